#include "outputs/otp/merge.h"

#include <stdlib.h>

/* The real-time thread may still use a list that is replaced, so each stays until the end. */
bool sl_point_merge_reserve(sl_point_merge *merge, size_t points, sl_error *err)
{
    if (merge->room && points <= merge->room->capacity)
        return true;
    sl_point_list *list = sl_alloc_resident(1, sizeof *list + 2 * points * sizeof(sl_point *), err);
    if (!list)
        return false;
    list->smaller = merge->room;
    list->capacity = 2 * points;
    merge->room = list;
    return true;
}

void sl_point_merge_free(sl_point_merge *merge)
{
    for (sl_point_list *list = merge->room, *smaller; list; list = smaller) {
        smaller = list->smaller;
        free(list);
    }
}

typedef struct {
    sl_point *next;
    const sl_table *points;
    size_t index; /* of `next` */
    int rank;
} cursor;

static bool comes_first(const cursor *a, const cursor *b)
{
    if (a->next->address != b->next->address)
        return a->next->address < b->next->address;
    return a->next->present != b->next->present ? a->next->present : a->rank > b->rank;
}

void sl_point_merge_list(sl_point_merge *merge)
{
    sl_point_list *list = merge->room;
    cursor cursors[SL_MOST_ZONES];
    size_t count = 0;
    for (size_t zone = 0; zone < SL_MOST_ZONES; zone++) {
        const sl_table *points = merge->states[zone] ? &merge->states[zone]->points : NULL;
        if (points && points->count)
            cursors[count++] = (cursor){sl_table_at(points, 0), points, 0, merge->ranks[zone]};
    }
    merge->points = list->points;
    merge->count = 0;
    while (count && merge->count < list->capacity) {
        cursor *first = cursors;
        for (cursor *other = cursors + 1; other < cursors + count; other++)
            first = comes_first(other, first) ? other : first;
        if (merge->count && list->points[merge->count - 1]->address == first->next->address)
            first->next->moved = true; /* it is news whenever the higher zone lets go */
        else
            list->points[merge->count++] = first->next;
        if (++first->index == first->points->count)
            *first = cursors[--count];
        else
            first->next = sl_table_at(first->points, first->index);
    }
}

bool sl_point_merge_has(const sl_point_merge *merge, uint64_t address)
{
    for (size_t zone = 0; zone < SL_MOST_ZONES; zone++)
        if (merge->states[zone] && sl_table_find(&merge->states[zone]->points, address))
            return true;
    return false;
}
