#include "base/table.h"

#include <stdlib.h>
#include <string.h>

void *sl_table_at(const sl_table *table, size_t index)
{
    return (uint8_t *)table->items + table->order[index] * table->item_size;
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
    uint32_t *order = sl_grow(table->order, table->count, sizeof *order, err);
    if (!order)
        return NULL;
    table->order = order;
    memmove(order + place + 1, order + place, (table->count - place) * sizeof *order);
    order[place] = (uint32_t)table->count++;
    void *item = sl_table_at(table, place);
    memcpy(item, &key, sizeof key);
    return item;
}

void sl_table_free(sl_table *table)
{
    free(table->items);
    free(table->order);
    table->items = table->order = NULL;
    table->count = 0;
}
