/* A set of numbers from 0 to 65535, such as universes. Zeroed, it is empty. */
#ifndef SL_BASE_NUMBERS_H
#define SL_BASE_NUMBERS_H

#include "base/error.h"

typedef struct {
    uint8_t bits[(UINT16_MAX + 1) / 8];
    size_t count;
} sl_numbers;

static inline bool sl_numbers_has(const sl_numbers *set, uint16_t number)
{
    return set->bits[number / 8] >> number % 8 & 1;
}

/* True if it was not there before. */
bool sl_numbers_add(sl_numbers *set, uint16_t number);

/* Reads "7" or "1-64". */
bool sl_parse_range(const char *text, int64_t *first, int64_t *last, sl_error *err);

/* Adds "1-64+100" to an sl_numbers. */
bool sl_numbers_parse(const char *text, void *set, sl_error *err);

#endif
