/* What a show holds, apart from its events: enough to size every buffer before playing. */
#ifndef SL_TIMELINE_MANIFEST_H
#define SL_TIMELINE_MANIFEST_H

#include "base/table.h"
#include "timeline/slot_set.h"
#include "timeline/timetext.h"

typedef enum {
    SL_KIND_LASER,
    SL_KIND_DMX,
    SL_KIND_TRANSFORM,
    SL_KIND_AUDIO,
    SL_KIND_AUX,
    SL_KIND_VIDEO,
    SL_KIND_UNKNOWN, /* written by a later version; its events are skipped */
} sl_kind;

#define SL_KIND_BIT(kind) (1U << (kind))

/* Whether a track of this kind gives control data, of which the last holds until the next comes. */
static inline bool sl_kind_is_control(sl_kind kind)
{
    return kind == SL_KIND_LASER || kind == SL_KIND_DMX || kind == SL_KIND_TRANSFORM;
}

enum {
    SL_NAME_SIZE = 128,
    SL_MESSAGE_SIZE = 256,
    SL_MOST_TRACKS = 1024,
    SL_MOST_CUES = 10000,
    SL_MOST_ADDRESSES = 1 << 20, /* universes and points, in all tracks */
    SL_MOST_CHANNELS = 64,
    SL_MOST_LASER_POINTS = 65536,
    SL_SLOWEST_SCAN = 1000, /* points a second */
    SL_FASTEST_SCAN = 200000,
};

/* Before a name that would be taken for a time. */
#define SL_CUE_PREFIX "cue:"

/* How the origin of a recorded track begins. */
#define SL_RECORDED_FROM "recorded from "

/* The channels of a universe that a table names. It sends the others as 0, but does not drive them.
 */
typedef struct {
    uint64_t universe;
    sl_slot_set slots;
} sl_named_channels;

/* Channels are counted through all universes from 1, as pixel controllers count them. */
#define SL_LAST_CHANNEL (UINT16_MAX * 512)

/* How the channels of an FSEQ were cut into universes. Zeros for any other track. */
typedef struct {
    int64_t universe, slots; /* that has channel 1; and how many each has */
    int64_t channels;        /* in all; 0 if the file was sparse, or it is not known */
} sl_channel_layout;

typedef struct {
    char name[SL_NAME_SIZE];
    sl_kind kind;
    char origin[256]; /* for people: the files it was made from and how they were mapped */
    int64_t events;

    /* dmx and transform */
    uint64_t *addresses; /* its universes or its points, ascending */
    size_t address_count;
    sl_samples shortest_step; /* between two changes at one address; 0 if none changes twice */
    sl_samples usual_step;    /* the commonest, which a recording's jitter leaves alone */
    int64_t largest;          /* transform: a point's module bytes; laser: a frame's points */

    bool other_start_codes; /* dmx: it holds more than levels */
    sl_table named; /* dmx: of sl_named_channels. A universe that it lacks is driven whole. */
    sl_channel_layout layout; /* dmx */

    /* laser */
    bool effects;
    int64_t slowest, fastest; /* points a second; video has the latter, in packets */

    /* audio */
    int64_t channels, first_channel; /* the latter from 0, among the programme channels */

    /* aux */
    uint8_t coding[16];
} sl_track;

typedef enum { SL_CUE_PASSES, SL_CUE_WAITS, SL_CUE_LOOPS, SL_CUE_COMMANDS } sl_cue_action;

typedef struct {
    char name[SL_NAME_SIZE];
    sl_samples at;
    char osc[SL_MESSAGE_SIZE], text[SL_MESSAGE_SIZE]; /* what it sends, as written; or empty */
    sl_cue_action action;
    char target[SL_MESSAGE_SIZE]; /* the cue that a loop goes back to; or the command */
} sl_cue;

/* The part of a track file that a reel plays, in edit units. */
typedef struct {
    uint8_t id[16];
    int64_t entry, units; /* no units if the reel has none */
} sl_reel_asset;

typedef struct {
    uint8_t id[16];
    int64_t first_unit, units;
    sl_reel_asset picture, sound;
} sl_reel;

typedef struct {
    uint8_t uuid[16];
    char title[256];
    sl_timebase base;
    sl_samples duration;
    sl_track *tracks;
    size_t track_count;
    sl_cue *cues; /* in time order */
    size_t cue_count;
    sl_reel *reels; /* of the cinema composition that it was made from, in order */
    size_t reel_count;
} sl_manifest;

typedef struct {
    int64_t first, end; /* from 0; the latter is beyond the last */
} sl_channel_span;

/* The channels that a universe of a DMX track holds: those that it had in its FSEQ, or else 512
 * from universe 1 on. Empty for one that has none. Real-time safe. */
sl_channel_span sl_track_channels(const sl_track *track, uint16_t universe);

/* Takes one more clip's layout into that of a track, which has one only if all agree. */
void sl_channel_layout_join(sl_channel_layout *layout, sl_channel_layout more, bool is_first);

const char *sl_kind_name(sl_kind kind);
sl_kind sl_kind_named(const char *name);

/* Appends a track, which is zeroed but for its name and kind. Names must differ. */
sl_track *sl_manifest_add_track(sl_manifest *manifest, const char *name, sl_kind kind,
                                sl_error *err);

/* Inserts a cue in time order. It is valid until the next is added. */
sl_cue *sl_manifest_add_cue(sl_manifest *manifest, const char *name, sl_samples at, sl_error *err);

bool sl_manifest_add_reel(sl_manifest *manifest, const sl_reel *reel, sl_error *err);

/* The reel that holds an edit unit of the show, or NULL. Real-time safe. */
const sl_reel *sl_manifest_reel_at(const sl_manifest *manifest, int64_t unit);

/* The track of that name, or NULL. */
const sl_track *sl_manifest_track(const sl_manifest *manifest, const char *name);

void sl_manifest_free(sl_manifest *manifest);

/* The rate must be 48000 or 96000, and an edit unit must fit the sync signal. */
bool sl_timebase_check(sl_timebase base, sl_error *err);

#endif
