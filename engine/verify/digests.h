/* Boils the events of both sides of a comparison down to digests: a time and a hash for each
 * change of a universe or a point, and for each piece of laser light. They are sorted on disk,
 * channel by channel. */
#ifndef SL_ENGINE_VERIFY_DIGESTS_H
#define SL_ENGINE_VERIFY_DIGESTS_H

#include "base/sorter.h"
#include "base/table.h"
#include "formats/listen/listener.h"

typedef enum { SL_WANTED, SL_SEEN, SL_SIDES } sl_side;

typedef struct {
    sl_sort_key key; /* its channel and its time */
    uint64_t digest;
} sl_timed_digest;

/* A universe with a start code, a point, or a projector's graphics or effects. */
typedef struct {
    uint64_t key;
    sl_protocol protocol;
    sl_kind kind;
    uint64_t address; /* the universe, the point, or the stream's place in `lasers` */
    uint8_t part;     /* the start code; for lasers, 1 for effects; for DDP, the display */
    bool holds;       /* a digest is a state, which holds until the next */
    bool used[SL_SIDES];
    uint64_t last[SL_SIDES];
    const sl_track *track; /* for the caller to set */
} sl_digest_channel;

enum { SL_MOST_COMPARED_LASERS = 256, SL_MOST_COMPARED_DISPLAYS = 256 };

typedef struct {
    sl_sorter *sorters[SL_SIDES];
    sl_table channels;
    char lasers[SL_MOST_COMPARED_LASERS][SL_SIDES]
               [SL_NAME_SIZE]; /* each side's name for one projector */
    size_t laser_count;
    char displays[SL_MOST_COMPARED_DISPLAYS][SL_SIDES][SL_NAME_SIZE]; /* likewise, for DDP */
    size_t display_count;
    bool has_frames; /* lasers were seen as frames */
    bool failed;
    sl_error error;
} sl_digests;

/* Fills zeroed digests. Call sl_digests_close() whatever the result. */
bool sl_digests_open(sl_digests *digests, sl_error *err);
void sl_digests_close(sl_digests *digests);

/* All that was seen comes before all that is wanted. The event has one entry. Returns its
 * channel, valid until the next call; NULL if it leaves no digest, or with `failed` set. */
sl_digest_channel *sl_digests_add(sl_digests *digests, sl_side side, sl_protocol protocol,
                                  const sl_input_event *input_event);

/* One channel's digests on one side, in time order. Starts zeroed. */
typedef struct {
    sl_buffer bytes;
    const sl_timed_digest *items;
    size_t count;
} sl_digest_list;

/* Gets each channel that the show has; returns false, with `err` filled in, to end the walk. */
typedef bool sl_digest_visitor(void *context, const sl_digest_channel *channel,
                               const sl_digest_list lists[SL_SIDES], sl_error *err);

bool sl_digests_walk(sl_digests *digests, sl_digest_visitor *visit, void *context, sl_error *err);

/* "universe 7", "point 1/1/4" or "service 2". */
sl_label sl_digests_name(const sl_digests *digests, const sl_digest_channel *channel);

#endif
