#include "outputs/otp/merge.h"

#include <stdlib.h>

/* The real-time thread may still use a list that is replaced, so each stays until the end. */
enum { BUILD_AHEAD_MS = 10 };

/* A selection's own. */
typedef struct {
    sl_point_state *_Atomic states[SL_MOST_ZONES]; /* of each zone that plays it */
    sl_samples interval;
} content;

static bool reserve(sl_point_merge *merge, size_t points, sl_error *err)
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

static void list_points(sl_point_merge *merge)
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

static sl_samples interval_for(const sl_point_merge *merge, const sl_output *output,
                               const sl_selection *selection)
{
    sl_steps steps = sl_selection_steps(selection, SL_KIND_TRANSFORM);
    /* In a recording, a packet that was held up leaves one short step. */
    sl_samples step =
        steps.shortest.n < sl_output_millis(output, 5).n ? steps.usual : steps.shortest;
    bool fits = step.n >= sl_output_millis(output, 5).n && step.n <= sl_output_millis(output, 50).n;
    if (merge->given_interval.n)
        return merge->given_interval;
    return fits ? step : merge->usual_interval;
}

static void free_state(sl_point_state *state)
{
    if (state)
        sl_point_state_free(state);
    free(state);
}

static bool add_zone(sl_point_merge *merge, sl_output *output, const sl_selection *selection,
                     size_t zone, sl_point_check *check, sl_error *err)
{
    content *own = selection->own;
    sl_point_state *state = sl_alloc_resident(1, sizeof *state, err);
    size_t packets = 0;
    if (!state || !sl_point_state_init(state, selection, err) ||
        !check(output, state, &packets, err)) {
        free_state(state);
        return false;
    }
    size_t sendings = (size_t)(sl_output_millis(output, BUILD_AHEAD_MS).n / own->interval.n + 2);
    merge->most_packets[zone] = sl_max_size(merge->most_packets[zone], packets * sendings);
    merge->most_points[zone] = sl_max_size(merge->most_points[zone], state->points.count);
    own->states[zone] = state;
    return true;
}

bool sl_point_merge_prepare(sl_point_merge *merge, sl_output *output, sl_selection *selection,
                            sl_point_check *check, size_t *packets, sl_error *err)
{
    content *own = selection->own;
    size_t points = 0;
    if (!own) {
        if (!(own = selection->own = sl_alloc_resident(1, sizeof *own, err)))
            return false;
        own->interval = interval_for(merge, output, selection);
    }
    for (size_t zone = 0; zone < SL_MOST_ZONES; zone++) {
        if (selection->decks & sl_deck_bit(sl_deck_of(zone, false)) && !own->states[zone] &&
            !add_zone(merge, output, selection, zone, check, err))
            return false;
        *packets += merge->most_packets[zone];
        points += merge->most_points[zone];
    }
    return reserve(merge, points, err);
}

void sl_point_merge_release(sl_selection *selection)
{
    content *own = selection->own;
    for (size_t zone = 0; zone < SL_MOST_ZONES; zone++)
        free_state(own->states[zone]);
    free(own);
}

/* Returns the interval. Zones share their messages, so there no show chooses it. */
static sl_samples follow_shows(sl_point_merge *merge, const sl_cycle *cycles)
{
    assert(cycles);
    for (const sl_cycle *cycle = cycles; cycle; cycle = cycle->next) {
        const content *own = cycle->selection->own;
        if (cycle->is_outgoing)
            continue;
        sl_point_state *state = own ? own->states[cycle->zone] : NULL;
        merge->states[cycle->zone] = state;
        merge->ranks[cycle->zone] = sl_cycle_rank(cycle);
        if (state && cycle->jump && !cycle->closing)
            sl_point_state_forget(state);
    }
    const sl_point_state *first = merge->states[cycles->zone];
    const content *own = cycles->selection->own;
    if (!cycles->is_zoned && own && first && first->points.count)
        return own->interval;
    if (!cycles->is_zoned && merge->interval.n)
        return merge->interval;
    return merge->given_interval.n ? merge->given_interval : merge->usual_interval;
}

static void send_before(sl_point_merge *merge, sl_output *output, sl_samples until,
                        void (*send)(sl_output *output, sl_samples at))
{
    for (; merge->next.n < until.n; merge->next.n += merge->interval.n) {
        list_points(merge);
        send(output, merge->next);
    }
}

void sl_point_merge_play(sl_point_merge *merge, sl_output *output, const sl_cycle *cycles,
                         void (*send)(sl_output *output, sl_samples at))
{
    sl_samples interval = follow_shows(merge, cycles);
    if (merge->closed)
        return;
    if (cycles->interrupted || interval.n != merge->interval.n)
        merge->next.n = cycles->start.n + sl_mod(output->first.n - cycles->start.n, interval.n);
    merge->interval = interval;
    if (cycles->closing) { /* one more, so that a show's last row is not lost */
        merge->closed = true;
        send_before(merge, output, SL_SAMPLES(merge->next.n + 1), send);
        return;
    }
    sl_cycle_walk_start(&merge->events, cycles, SL_KIND_TRANSFORM);
    for (const sl_cycle_event *due; (due = sl_cycle_walk_peek(&merge->events));
         sl_cycle_walk_step(&merge->events)) {
        sl_point_state *state = merge->states[due->cycle->zone];
        send_before(merge, output, due->at, send);
        if (state && !due->cycle->is_outgoing)
            sl_point_state_take(state, due);
    }
    send_before(merge, output, cycles->end, send);
}
