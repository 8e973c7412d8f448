#include "base/table.h"

#include <stdlib.h>
#include <string.h>

void *sl_table_at(const sl_table *table, size_t index)
{
    return (uint8_t *)table->items + index * table->item_size;
}

static uint64_t key_at(const sl_table *table, size_t index)
{
    const uint64_t *key = sl_table_at(table, index);
    return *key;
}

static size_t place_of(const sl_table *table, uint64_t key)
{
    size_t low = 0;
    for (size_t high = table->count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (key_at(table, middle) < key)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

void *sl_table_find(const sl_table *table, uint64_t key)
{
    size_t place = place_of(table, key);
    return place < table->count && key_at(table, place) == key ? sl_table_at(table, place) : NULL;
}

void *sl_table_get(sl_table *table, uint64_t key, sl_error *err)
{
    size_t place = place_of(table, key);
    if (place < table->count && key_at(table, place) == key)
        return sl_table_at(table, place);
    void *items = sl_grow(table->items, table->count, table->item_size, err);
    if (!items)
        return NULL;
    table->items = items;
    uint8_t *item = sl_table_at(table, place);
    memmove(item + table->item_size, item, (table->count++ - place) * table->item_size);
    memset(item, 0, table->item_size);
    memcpy(item, &key, sizeof key);
    return item;
}

void sl_table_free(sl_table *table)
{
    free(table->items);
    table->items = NULL;
    table->count = 0;
}
