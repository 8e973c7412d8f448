/* Reads a show file through its index. An open show is never changed, so any number of threads may
 * read it at once. Errors name the file. */
#ifndef SL_FORMATS_SHOW_READER_H
#define SL_FORMATS_SHOW_READER_H

#include <stdatomic.h>

#include "base/file.h"
#include "base/file_set.h"
#include "base/log.h"
#include "timeline/event.h"

typedef struct {
    sl_samples start; /* the first chunk starts at 0, and each ends where the next starts */
    uint64_t offset;  /* of its record in the file */
    uint32_t size;    /* of that record; 0 in a show with no events */
    uint32_t unpacked_size;
} sl_chunk_place;

typedef struct {
    char *name; /* for messages */
    sl_infile file;
    sl_manifest manifest;
    sl_chunk_place *chunks; /* at least one */
    size_t chunk_count;
    uint64_t summary_start;
    sl_file_set inputs; /* the files that it was opened from, which no job on it may write over */
    atomic_int sharers; /* beside its first owner */
} sl_show;

/* A chunk in memory. Starts zeroed, and reuses its memory for chunk after chunk. */
typedef struct {
    sl_chunk chunk;
    sl_buffer packed, records, events;
} sl_chunk_store;

/* Reads the index and the manifest. Takes over `file`, even on failure. */
sl_show *sl_show_read(sl_infile file, const char *name, const sl_log *log, sl_error *err);

/* Adds an owner. The show stays open until each has closed it. */
static inline sl_show *sl_show_share(sl_show *show)
{
    show->sharers++;
    return show;
}

/* Takes NULL too. */
void sl_show_close(sl_show *show);

/* The number of the chunk that holds a position. Real-time safe. */
size_t sl_show_chunk_at(const sl_show *show, sl_samples position);
sl_samples sl_show_chunk_end(const sl_show *show, size_t chunk);

/* Loading has two steps, so that waiting for the disk need not hold up unpacking. Unpacking checks
 * the CRC and every payload, and fills in store->chunk. sl_show_load() does both. */
bool sl_show_fetch(const sl_show *show, size_t chunk, sl_chunk_store *store, sl_error *err);
bool sl_show_unpack(const sl_show *show, size_t chunk, sl_chunk_store *store, sl_error *err);
bool sl_show_load(const sl_show *show, size_t chunk, sl_chunk_store *store, sl_error *err);

void sl_chunk_store_free(sl_chunk_store *store);

/* Gets an event; returns false, with `err` filled in, to end the walk. */
typedef bool sl_event_visitor(void *context, const sl_event *event, sl_error *err);

/* Visits the events from `from` up to `to` in order, leaving out restatements. */
bool sl_show_walk(const sl_show *show, sl_samples from, sl_samples to, sl_event_visitor *visit,
                  void *context, sl_error *err);

/* Verifies every CRC and payload in the file, and warns of each damaged chunk. */
bool sl_show_check(const sl_show *show, const sl_log *log, sl_error *err);

#endif
