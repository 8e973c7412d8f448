/* Boils the happenings of both sides of a comparison down to marks: a time and a digest for each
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
} sl_mark;

/* A universe with a start code, a point, or a projector's graphics or effects. */
typedef struct {
    uint64_t key;
    sl_protocol protocol;
    sl_kind kind;
    uint64_t address; /* the universe, the point, or the stream's place in `lasers` */
    uint8_t part;     /* the start code; for lasers, 1 for effects */
    bool holds;       /* a mark is a state, which holds until the next */
    bool used[SL_SIDES];
    uint64_t last[SL_SIDES];
    const sl_track *track; /* for the caller to set */
} sl_mark_channel;

enum { SL_MOST_MARKED_LASERS = 256 };

typedef struct {
    sl_sorter *sorters[SL_SIDES];
    sl_table channels;
    char lasers[SL_MOST_MARKED_LASERS][SL_SIDES]
               [SL_NAME_SIZE]; /* each side's name for one projector */
    size_t laser_count;
    bool has_frames; /* lasers were seen as frames */
    bool failed;
    sl_error error;
} sl_marks;

/* Fills zeroed marks. Call sl_marks_close() whatever the result. */
bool sl_marks_open(sl_marks *marks, sl_error *err);
void sl_marks_close(sl_marks *marks);

/* All that was seen comes before all that is wanted. The happening has one entry. Returns its
 * channel, valid until the next call; NULL if it leaves no mark, or with `failed` set. */
sl_mark_channel *sl_marks_add(sl_marks *marks, sl_side side, sl_protocol protocol,
                              const sl_happening *happening);

/* One channel's marks on one side, in time order. Starts zeroed. */
typedef struct {
    sl_buffer bytes;
    const sl_mark *items;
    size_t count;
} sl_mark_list;

/* Gets each channel that the show has; returns false, with `err` filled in, to end the walk. */
typedef bool sl_mark_visitor(void *context, const sl_mark_channel *channel,
                             const sl_mark_list lists[SL_SIDES], sl_error *err);

bool sl_marks_walk(sl_marks *marks, sl_mark_visitor *visit, void *context, sl_error *err);

/* "universe 7", "point 1/1/4" or "service 2". */
sl_label sl_marks_name(const sl_marks *marks, const sl_mark_channel *channel);

#endif
