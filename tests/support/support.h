/* What the C tests share: cmocka, seeded chance, and shows made event by event. */
#ifndef SL_TESTS_SUPPORT_SUPPORT_H
#define SL_TESTS_SUPPORT_SUPPORT_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "formats/show/payload.h"
#include "formats/show/reader.h"
#include "formats/show/writer.h"

/* Fails the test with the error's text. */
void expect(bool ok, const sl_error *err);

/* Fails the test unless the buffer holds those bytes, and frees it. Blanks are passed over. */
void assert_hex(sl_buffer *got, const char *hex);

/* A whole number from `low` to `high`. */
int64_t chance(uint64_t *seed, int64_t low, int64_t high);

extern const sl_log silent_log;

typedef struct {
    sl_manifest manifest;
    sl_outfile file;
    sl_writer *writer;
    sl_buffer payload; /* of the next event */
} draft;

/* One track of each kind given, named after its number; audio has one channel. */
void draft_begin(draft *show, sl_timebase base, const sl_kind *kinds, size_t count);

/* Adds the payload as that event, and empties it. */
void draft_add(draft *show, sl_event event);

/* For DMX, laser, transform and audio tracks, in that order. Each says which unit it is, and the
 * sound which sample, from 1. */
void draft_add_numbered_unit(draft *show, int unit, int length);

sl_show *draft_finish(draft *show, sl_samples duration);

#endif
