/* Sorts any number of equal-sized records in a few megabytes, by way of a scratch file. */
#ifndef SL_BASE_SORTER_H
#define SL_BASE_SORTER_H

#include "base/error.h"

/* The first member of every record. */
typedef struct {
    int64_t major, minor;
} sl_sort_key;

typedef struct sl_sorter sl_sorter;

sl_sorter *sl_sorter_open(size_t record_size, sl_error *err);
bool sl_sorter_add(sl_sorter *sorter, const void *record, sl_error *err);

/* Ends the adding, and starts or restarts the reading. */
bool sl_sorter_rewind(sl_sorter *sorter, sl_error *err);

/* The least record not yet dropped, or NULL at the end. It stays valid until it is dropped. */
const void *sl_sorter_peek(const sl_sorter *sorter);
bool sl_sorter_drop(sl_sorter *sorter, sl_error *err);

/* Takes NULL too. */
void sl_sorter_free(sl_sorter *sorter);

#endif
