#include "engine/follow/locator.h"

#include <stdlib.h>

enum { LOST_PACKETS = 2 }; /* around the start of a composition, which is then that uncertain */

static void enter_playout(sl_locator *locator, uint32_t playout)
{
    if (playout == locator->playout)
        return;
    locator->playout = playout;
    locator->start_count = 0;
    locator->has_foreign = false;
}

static size_t place_of(const sl_locator *locator, const uint8_t composition[16])
{
    size_t place = 0;
    while (place < locator->start_count &&
           memcmp(locator->starts[place].composition, composition, 16) != 0)
        place++;
    return place;
}

void sl_locator_learn(sl_locator *locator, uint32_t playout, const uint8_t composition[16],
                      int64_t start)
{
    enter_playout(locator, playout);
    size_t place = sl_min_size(place_of(locator, composition), SL_KNOWN_STARTS - 1);
    memcpy(locator->starts[place].composition, composition, 16);
    locator->starts[place].index = start;
    locator->start_count = sl_max_size(locator->start_count, place + 1);
}

/* The edit unit of the show at which a reel plays that of a track file; or -1. A file that is
 * played twice is taken where it is `expected`. */
static int64_t unit_by_track_file(const sl_manifest *show, const sl_sync_packet *packet,
                                  int64_t expected)
{
    int64_t found = -1;
    for (size_t i = 0; i < show->reel_count; i++) {
        const sl_reel *reel = &show->reels[i];
        const sl_reel_asset *asset = reel->picture.units ? &reel->picture : &reel->sound;
        const sl_sync_track_file *file = reel->picture.units ? &packet->picture : &packet->sound;
        int64_t into = (int64_t)file->edit_unit - asset->entry;
        if (file->edit_unit != SL_SYNC_NO_TRACK_FILE &&
            memcmp(asset->id, file->uuid, sizeof asset->id) == 0 && into >= 0 &&
            into < reel->units && (found < 0 || reel->first_unit + into == expected))
            found = reel->first_unit + into;
    }
    return found;
}

static bool has_just_begun(const sl_locator *locator, const sl_sync_frame *frame)
{
    const sl_sync_packet *before = &locator->last.packet;
    return locator->has_last && before->playout == frame->packet.playout &&
           frame->packet.edit_unit - before->edit_unit - 1 <= LOST_PACKETS &&
           memcmp(before->composition, frame->packet.composition, sizeof before->composition) != 0;
}

/* With nothing better to go by, the local shows are taken to be the server's, in its order. Some
 * servers put the timeline's index where a track file's belongs, so a start that is known overrules
 * that, as long as the composition can still be running from it. */
static int64_t unit_in(sl_locator *locator, const sl_playlist_item *item,
                       const sl_sync_packet *packet)
{
    size_t place = place_of(locator, packet->composition);
    bool known = place < locator->start_count;
    int64_t counted = packet->edit_unit - (known ? locator->starts[place].index : item->first_unit);
    int64_t stated = unit_by_track_file(item->show, packet, counted);
    if (known && stated >= 0 && llabs(stated - counted) > LOST_PACKETS && counted >= 0 &&
        sl_frame_start(counted, item->show->base.edit_rate, item->show->base.rate).n <
            item->length.n) {
        locator->disagreement = stated - counted;
        return counted;
    }
    if (stated >= 0 || (!known && locator->has_foreign))
        return stated;
    return counted < 0 && !known ? packet->edit_unit : counted;
}

/* The packet's own length is only good to a sample at fractional rates. */
static sl_samples start_of_unit(int64_t unit, sl_timebase base, const sl_sync_packet *packet)
{
    int64_t length = sl_scale_round(packet->rate, base.edit_rate.den, base.edit_rate.num);
    return sl_frame_start(unit,
                          llabs(length - packet->duration) <= 1
                              ? base.edit_rate
                              : (sl_ratio){packet->rate, packet->duration},
                          base.rate);
}

static bool locate_in(sl_locator *locator, const sl_playlist *playlist,
                      const sl_sync_packet *packet, sl_sync_position *place)
{
    for (const sl_playlist_item *item = playlist->items; item < playlist->items + playlist->count;
         item++) {
        if (memcmp(item->show->uuid, packet->composition, sizeof packet->composition) != 0)
            continue;
        locator->is_local = true;
        sl_samples position =
            start_of_unit(unit_in(locator, item, packet), item->show->base, packet);
        place->playlist = playlist;
        place->position.n = item->start.n + position.n;
        place->end.n = item->start.n + item->length.n;
        if (position.n >= 0 && position.n < item->length.n)
            return true;
    }
    return false;
}

bool sl_locate_packet(sl_locator *locator, sl_followed_shows shows, const sl_sync_frame *frame,
                      sl_sync_position *place)
{
    const sl_sync_packet *packet = &frame->packet;
    enter_playout(locator, packet->playout);
    if (has_just_begun(locator, frame) || packet->edit_unit == 0)
        sl_locator_learn(locator, packet->playout, packet->composition, packet->edit_unit);
    locator->has_last = true;
    locator->last = *frame;
    locator->is_local = false;
    for (size_t i = 0; i < shows.count; i++)
        if (locate_in(locator, shows.shows[i].playlist, packet, place))
            return true;
    locator->has_foreign |= !locator->is_local;
    return false;
}

bool sl_locate_timecode(sl_locator *locator, sl_followed_shows shows, const sl_sync_frame *frame,
                        int choice, sl_sync_position *place, bool *sure)
{
    sl_timecode_rate rate = choice ? sl_timecode_rate_at(choice) : sl_sync_frame_rate(frame);
    int64_t day = sl_timecode_frame((sl_timecode){.hours = 24}, rate);
    int64_t number = sl_timecode_frame(frame->label, rate);
    *sure = locator->has_last &&
            sl_mod(number - sl_timecode_frame(locator->last.label, rate), day) == 1 &&
            frame->time.ns - locator->last.time.ns < 2 * frame->length.ns;
    locator->has_last = true;
    locator->last = *frame;
    /* Counted the wrong way, the labels would be 3.6 s out after an hour. */
    locator->has_other_counting =
        rate.count == sl_sync_frame_rate(frame).count && rate.drop != frame->drop;
    if (rate.count != sl_sync_frame_rate(frame).count || locator->has_other_counting)
        return false;
    place->position.n = SL_NEVER;
    for (const sl_followed_show *show = shows.shows; show < shows.shows + shows.count; show++) {
        int64_t first = 0;
        if (!sl_timecode_parse(show->start, rate, &first, &(sl_error){0}))
            continue;
        sl_samples position =
            sl_frame_start(sl_mod(number - first, day), rate.rate, show->playlist->rate);
        if (position.n < sl_min(show->playlist->length.n, place->position.n)) {
            place->playlist = show->playlist;
            place->position = position;
            place->end = show->playlist->length;
        }
    }
    return place->position.n != SL_NEVER;
}
