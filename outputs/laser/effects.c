#include "outputs/laser/effects.h"

#include "formats/wire/idn.h"

void sl_laser_effects_blank(sl_laser_effects *effects, sl_samples at)
{
    static const uint8_t zeros[1 + SL_DMX_SLOTS];
    if (effects->size)
        effects->config.emit(effects->config.context, effects->config.lane, at,
                             sl_cursor_over(zeros, effects->size));
}

static void send_levels(sl_laser_effects *effects, sl_samples at)
{
    if (effects->live && effects->size)
        effects->config.emit(effects->config.context, effects->config.lane, at,
                             sl_cursor_over(effects->packet, effects->size));
    else
        sl_laser_effects_blank(effects, at);
    effects->sent = at;
    effects->due = false;
}

static void take_event(sl_laser_effects *effects, const sl_cycle *cycle, const sl_cycle_event *due)
{
    sl_laser_entry entry;
    sl_laser_read(sl_cursor_over(due->event->data, due->event->size), &entry);
    bool is_effects = entry.type == SL_LASER_EFFECTS &&
                      entry.data.left <= SL_DMX_SLOTS + (entry.chunk_type == SL_IDN_CHUNK_STRING);
    if (is_effects && entry.chunk_type == SL_IDN_CHUNK_STRING && effects->live &&
        due->event->position.n >= cycle->position.n && !(due->event->flags & SL_EVENT_RESTATED))
        effects->config.emit(effects->config.context, effects->config.lane, due->at, entry.data);
    if (!(is_effects && entry.chunk_type == SL_IDN_CHUNK_LEVELS) &&
        !(entry.type == SL_LASER_DARK && entry.once))
        return;
    if (effects->due && due->at.n > cycle->start.n)
        send_levels(effects, cycle->start);
    memset(effects->packet, 0, sizeof effects->packet);
    effects->size = is_effects ? sl_max_size(effects->size, 1 + entry.data.left) : effects->size;
    sl_get(&entry.data, effects->packet + 1, is_effects ? entry.data.left : 0);
    effects->due = true;
    if (due->at.n > cycle->start.n)
        send_levels(effects, due->at);
}

void sl_laser_effects_process(sl_laser_effects *effects, const sl_cycle *cycle)
{
    int64_t keep_alive = cycle->show->base.rate / 10;
    /* Their levels are not brightnesses, so the master can only switch them off. */
    bool live = sl_cycle_live(cycle) && sl_mix_level(&cycle->mix, SL_MASTER_LASERS) > 0;
    effects->due |= cycle->jump || cycle->interrupted || effects->live != live;
    effects->live = live;
    if (cycle->jump)
        memset(effects->packet, 0, sizeof effects->packet);
    for (sl_cycle_event due = {0}; sl_cycle_next(cycle, &due);)
        if (due.track->kind == SL_KIND_LASER && due.lane == effects->config.lane)
            take_event(effects, cycle, &due);
    if (effects->due)
        send_levels(effects, cycle->start);
    if (effects->sent.n + keep_alive < cycle->end.n)
        send_levels(effects, SL_SAMPLES(sl_max(effects->sent.n + keep_alive, cycle->start.n)));
}
