#include "outputs/laser/chain.h"

void sl_chain_init(sl_chain *chain, const sl_projector *projector)
{
    *chain = (sl_chain){.projector = projector, .guard = sl_projector_guard(projector)};
}

static sl_beam coloured_as(sl_beam beam, sl_beam other)
{
    return (sl_beam){beam.x, beam.y, other.red, other.green, other.blue};
}

/* Projectors differ in whether a sample's colour shows on the way to it or on the way from it, so
 * both paths have to be clear. */
static sl_beam masked(const sl_masks *masks, sl_beam before, sl_beam beam, sl_beam after)
{
    if (masks->count && sl_beam_lit(beam))
        beam = sl_beam_dimmed(beam, (uint16_t)sl_min(sl_masks_level(masks, before, beam),
                                                     sl_masks_level(masks, beam, after)));
    /* What is too faint for an 8-bit colour must not pass for movement with the guard. */
    return (beam.red | beam.green | beam.blue) >> 8 ? beam : sl_beam_dark(beam);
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
        sl_beam beam = delay ? delayed(chain, &points[i], delay) : points[i].beam;
        if (!points[i].live)
            beam = sl_beam_dark(beam);
        beam = masked(&projector->masks, chain->previous, beam, points[i + 1].beam);
        if (projector->guard && sl_guard_cuts(&chain->guard, points[i].tick, beam)) {
            beam = sl_beam_dark(beam);
            cut = true;
        }
        chain->previous = beams[i] = beam;
    }
    return cut;
}

static bool guard_frame(const sl_projector *projector, sl_beam *beams, size_t count, int64_t rate)
{
    sl_guard guard = sl_projector_guard(projector);
    int64_t points = (int64_t)count;
    bool cut = false;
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

bool sl_chain_frame(const sl_projector *projector, sl_beam *beams, size_t count, int64_t rate)
{
    size_t delay = (size_t)sl_scale_round(projector->colour_delay.n * projector->sample_ticks, rate,
                                          SL_TICKS_A_SECOND);
    for (size_t i = count; delay && i-- > 0;)
        beams[i] = i >= delay ? coloured_as(beams[i], beams[i - delay]) : sl_beam_dark(beams[i]);
    for (size_t i = 0; i < count; i++)
        beams[i] = masked(&projector->masks, beams[(i + count - 1) % count], beams[i],
                          beams[(i + 1) % count]);
    return projector->guard && guard_frame(projector, beams, count, rate);
}
