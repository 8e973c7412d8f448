#include "base/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void sl_error_set(sl_error *err, sl_error_kind kind, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    err->kind = kind;
    vsnprintf(err->text, sizeof err->text, format, args);
    va_end(args);
}

void sl_error_prefix(sl_error *err, const char *format, ...)
{
    sl_error cause = *err;
    char place[512];
    va_list args;
    va_start(args, format);
    vsnprintf(place, sizeof place, format, args);
    va_end(args);
    sl_error_set(err, cause.kind, "%s: %s", place, cause.text);
}

void sl_error_name_keys(sl_error *err)
{
    for (char *mark = err->text; (mark = strchr(mark, '`'));)
        *mark = '\'';
    err->kind = SL_ERROR_FAILED;
}

void *sl_alloc(size_t count, size_t size, sl_error *err)
{
    void *memory = calloc(sl_max_size(count, 1), sl_max_size(size, 1));
    if (!memory)
        sl_out_of_memory(err);
    return memory;
}

void *sl_alloc_resident(size_t count, size_t size, sl_error *err)
{
    uint8_t *memory = sl_alloc(count, size, err);
    for (size_t at = 0; memory && at < count * size; at += 4096)
        ((volatile uint8_t *)memory)[at] = 0;
    return memory;
}

void *sl_grow(void *array, size_t count, size_t size, sl_error *err)
{
    /* The capacity is implied: it doubles whenever the count reaches a power of two. */
    if ((count & (count - 1)) == 0) {
        array = reallocarray(array, count ? count * 2 : 1, size);
        if (!array) {
            sl_out_of_memory(err);
            return NULL;
        }
    }
    memset((uint8_t *)array + count * size, 0, size);
    return array;
}

char *sl_duplicate(const char *text, sl_error *err)
{
    char *copy = strdup(text);
    if (!copy)
        sl_out_of_memory(err);
    return copy;
}
