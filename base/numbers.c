#include "base/numbers.h"

#include <string.h>

#include "base/text.h"

bool sl_numbers_add(sl_numbers *set, uint16_t number)
{
    bool is_new = !sl_numbers_has(set, number);
    set->bits[number / 8] |= (uint8_t)(1U << number % 8);
    set->count += is_new;
    return is_new;
}

bool sl_parse_range(const char *text, int64_t *first, int64_t *last, sl_error *err)
{
    char start[32];
    const char *dash = strchr(text, '-');
    sl_format(start, sizeof start, "%.*s", (int)strcspn(text, "-"), text);
    return sl_parse_int(start, 0, UINT16_MAX, first, err) &&
           sl_parse_int(dash ? dash + 1 : start, *first, UINT16_MAX, last, err);
}

bool sl_numbers_parse(const char *text, void *set, sl_error *err)
{
    for (size_t length; *text; text += length + (text[length] != '\0')) {
        char range[64];
        int64_t first = 0;
        int64_t last = 0;
        length = strcspn(text, "+,");
        sl_format(range, sizeof range, "%.*s", (int)length, text);
        if (!sl_parse_range(sl_trim(range), &first, &last, err))
            return false;
        while (first <= last)
            sl_numbers_add(set, (uint16_t)first++);
    }
    return true;
}
