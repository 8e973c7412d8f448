#include "outputs/laser/chain.h"
#include "outputs/laser/travel.h"

void sl_chain_init(sl_chain *chain, const sl_projector *projector)
{
    *chain = (sl_chain){.projector = projector,
                        .guard = sl_projector_guard(projector),
                        .spot_guard = sl_projector_spot_guard(projector)};
}

static sl_beam coloured_as(sl_beam beam, sl_beam other)
{
    return (sl_beam){beam.x, beam.y, other.red, other.green, other.blue};
}

static void darken(sl_beam *beam)
{
    beam->red = beam->green = beam->blue = 0;
}

/* Projectors differ in whether a sample's colour shows on the way to it or on the way from it, so
 * both paths have to be clear. `before` and `after` are the neighbours of the first and the last.
 */
static void mask(const sl_masks *masks, sl_beam before, sl_beam *beams, size_t count, sl_beam after)
{
    for (size_t i = 0; masks->count && i < count; i++) {
        if (!sl_beam_lit(beams[i]))
            continue;
        int64_t level =
            sl_min(sl_masks_level(masks, i ? beams[i - 1] : before, beams[i]),
                   sl_masks_level(masks, beams[i], i + 1 < count ? beams[i + 1] : after));
        beams[i] = sl_beam_dimmed(beams[i], (uint16_t)level);
    }
    /* What is too faint for an 8-bit colour must not pass for movement with the guard. */
    for (size_t i = 0; i < count; i++)
        if ((beams[i].red | beams[i].green | beams[i].blue) >> 8 == 0)
            darken(&beams[i]);
}

static sl_beam delayed(sl_chain *chain, const sl_scan_point *point, int64_t delay)
{
    chain->history[chain->written++ % SL_CHAIN_HISTORY] = *point;
    if (chain->written - chain->delayed > SL_CHAIN_HISTORY)
        chain->delayed = chain->written - SL_CHAIN_HISTORY;
    int64_t wanted = (point[0].tick + point[1].tick) / 2 - delay;
    while (chain->delayed + 1 < chain->written &&
           chain->history[(chain->delayed + 1) % SL_CHAIN_HISTORY].tick <= wanted)
        chain->delayed++;
    const sl_scan_point *source = &chain->history[chain->delayed % SL_CHAIN_HISTORY];
    return source->tick <= wanted && source->live ? coloured_as(point->beam, source->beam)
                                                  : sl_beam_dark(point->beam);
}

bool sl_chain_wave(sl_chain *chain, const sl_scan_point *points, size_t count, sl_beam *beams)
{
    const sl_projector *projector = chain->projector;
    int64_t delay = projector->colour_delay.n * projector->sample_ticks;
    bool cut = false;
    for (size_t i = 0; i < count; i++) {
        beams[i] = points[i].beam;
        if (delay)
            beams[i] = delayed(chain, &points[i], delay);
        if (!points[i].live)
            darken(&beams[i]);
    }
    sl_beam after = points[count].beam;
    /* The scanner adds points to keep the limit. This keeps it where there is no time for them. */
    for (size_t i = 0; projector->max_step && i <= count; i++) {
        sl_beam *beam = i < count ? &beams[i] : &after;
        *beam = sl_step_towards(i ? beams[i - 1] : chain->previous, *beam, projector->max_step);
    }
    mask(&projector->masks, chain->previous, beams, count, after);
    for (size_t i = 0; projector->guard && i < count; i++) {
        if (!sl_beam_lit(beams[i]))
            continue;
        int64_t tick = points[i].tick;
        bool stands = sl_guard_cuts(&chain->guard, tick, beams[i]);
        sl_spot_guard_take(&chain->spot_guard, tick, points[i + 1].tick - tick, beams[i], stands);
        if (stands || sl_spot_guard_cuts(&chain->spot_guard, tick)) {
            darken(&beams[i]);
            cut = true;
        }
    }
    if (count)
        chain->previous = beams[count - 1];
    return cut;
}

bool sl_chain_guard_frame(const sl_projector *projector, sl_beam *beams, size_t count, int64_t rate)
{
    sl_guard guard = sl_projector_guard(projector);
    int64_t points = (int64_t)count;
    bool cut = false;
    if (!projector->guard)
        return false;
    /* A beam that lingers at the end may linger on at the start, so go round once beforehand. A
     * frame shorter than the limit cannot hold a beam that long unless the whole of it stands. */
    for (int64_t i = -points; points * SL_TICKS_A_SECOND >= guard.limit * rate && i < points; i++) {
        sl_beam *beam = &beams[sl_mod(i, points)];
        if (sl_guard_cuts(&guard, (i + points) * SL_TICKS_A_SECOND / rate, *beam) && i >= 0) {
            *beam = sl_beam_dark(*beam);
            cut = true;
        }
    }
    return cut;
}

void sl_chain_frame(const sl_projector *projector, sl_beam *beams, size_t count, int64_t rate)
{
    size_t delay = (size_t)sl_scale_round(projector->colour_delay.n * projector->sample_ticks, rate,
                                          SL_TICKS_A_SECOND);
    for (size_t i = count; delay && i-- > 0;)
        beams[i] = i >= delay ? coloured_as(beams[i], beams[i - delay]) : sl_beam_dark(beams[i]);
    if (count)
        mask(&projector->masks, beams[count - 1], beams, count, beams[0]);
}
