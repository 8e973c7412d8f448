/* Structs whose first member is a uint64_t key, in the order of their keys. */
#ifndef SL_BASE_TABLE_H
#define SL_BASE_TABLE_H

#include "base/error.h"

typedef struct {
    void *items;     /* as they were added */
    uint32_t *order; /* their numbers, by key; only these move when one is put between others */
    size_t count, item_size;
} sl_table;

#define SL_TABLE_OF(type) ((sl_table){.item_size = sizeof(type)})

/* Real-time safe. Finding gives NULL if there is no such key. */
void *sl_table_at(const sl_table *table, size_t index);
void *sl_table_find(const sl_table *table, uint64_t key);

/* The item with that key, which is added, zeroed, if it is new. Other items may move. */
void *sl_table_get(sl_table *table, uint64_t key, sl_error *err);

void sl_table_free(sl_table *table);

#endif
