/* The one error convention: a function that can fail takes an sl_error last, and returns false or
 * NULL after filling it in. The text names the file and place, the cause, and what to do.
 *
 * Errors and log lines name a setting in backticks, as in `lead_in`. A program that takes its
 * settings under other names, such as flags, puts those in their place. */
#ifndef SL_BASE_ERROR_H
#define SL_BASE_ERROR_H

#include "base/util.h"

typedef enum {
    SL_ERROR_FAILED,    /* bad input, or the system refused */
    SL_ERROR_USAGE,     /* the caller asked for something that makes no sense */
    SL_ERROR_CANCELLED, /* a progress callback said stop */
} sl_error_kind;

typedef struct {
    sl_error_kind kind;
    char text[1024];
} sl_error;

void sl_error_set(sl_error *err, sl_error_kind kind, const char *format, ...) SL_PRINTF(3);

/* Puts "PLACE: " in front of the text, as the error travels up to a caller that knows the place. */
void sl_error_prefix(sl_error *err, const char *format, ...) SL_PRINTF(2);

/* For settings that came from a file: puts their names in plain quotes, so that they stay keys, and
 * makes it no error of usage. */
void sl_error_name_keys(sl_error *err);

static inline bool sl_failed(void)
{
    return false;
}

/* Each of these is false, so that failing is one statement: return sl_fail(err, ...). */
#define sl_fail(err, ...) (sl_error_set(err, SL_ERROR_FAILED, __VA_ARGS__), sl_failed())
#define sl_misuse(err, ...) (sl_error_set(err, SL_ERROR_USAGE, __VA_ARGS__), sl_failed())
#define sl_fail_at(err, ...) (sl_error_prefix(err, __VA_ARGS__), sl_failed())
#define sl_out_of_memory(err) sl_fail(err, "out of memory")

/* Zeroed memory for `count` items (0 is fine), for free(). */
void *sl_alloc(size_t count, size_t size, sl_error *err);

/* As sl_alloc(), with every page touched, so that a real-time thread meets no page fault. */
void *sl_alloc_resident(size_t count, size_t size, sl_error *err);

/* Makes room for item number `count` in an array that only ever grows through this function, and
 * zeroes it. Returns the array, which may have moved; on failure the old one stands. */
void *sl_grow(void *array, size_t count, size_t size, sl_error *err);

/* A copy of `text`, for free(). */
char *sl_duplicate(const char *text, sl_error *err);

#endif
