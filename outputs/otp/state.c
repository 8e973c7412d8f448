#include "outputs/otp/state.h"

#include <stdlib.h>

bool sl_point_state_init(sl_point_state *state, const sl_selection *selection, sl_error *err)
{
    *state = (sl_point_state){.points = SL_TABLE_OF(sl_point)};
    for (size_t i = 0; i < selection->count; i++) {
        const sl_track *track = selection->tracks[i].track;
        if (track->kind != SL_KIND_TRANSFORM)
            continue;
        state->most_module_bytes = sl_max_size(state->most_module_bytes, (size_t)track->largest);
        for (size_t a = 0; a < track->address_count; a++)
            if (!sl_table_get(&state->points, track->addresses[a], err))
                return false;
    }
    size_t room = state->most_module_bytes;
    state->storage = sl_alloc_resident(state->points.count, room + 1, err);
    for (size_t i = 0; state->storage && i < state->points.count; i++)
        ((sl_point *)sl_table_at(&state->points, i))->modules =
            sl_buffer_over(state->storage + i * room, room);
    return state->storage != NULL;
}

void sl_point_state_free(sl_point_state *state)
{
    sl_table_free(&state->points);
    free(state->storage);
    state->storage = NULL;
}

void sl_point_state_forget(sl_point_state *state)
{
    for (size_t i = 0; i < state->points.count; i++)
        ((sl_point *)sl_table_at(&state->points, i))->present = false;
}

void sl_point_state_take(sl_point_state *state, const sl_cycle_event *due)
{
    sl_cursor in = sl_cursor_over(due->event->data, due->event->size);
    sl_transform_entry entry;
    while (sl_transform_read(&in, &entry)) {
        sl_point *point = sl_table_find(&state->points, sl_point_address(entry.id));
        if (!point || (point->present && point->lane > due->lane) ||
            entry.modules.left > point->modules.capacity)
            continue;
        point->present = point->moved = true;
        point->renamed |= strcmp(point->name, entry.name) != 0;
        state->renamed |= point->renamed;
        point->lane = due->lane;
        point->priority = entry.priority;
        point->sampled = due->at;
        memcpy(point->name, entry.name, sizeof point->name);
        sl_buffer_clear(&point->modules);
        sl_put(&point->modules, entry.modules.at, entry.modules.left);
    }
}
