#include "base/text.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>
#include <unicase.h>

void sl_format(char *to, size_t size, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    vsnprintf(to, size, format, args);
    va_end(args);
}

void sl_append(char *to, size_t size, const char *format, ...)
{
    size_t used = strlen(to);
    va_list args;
    va_start(args, format);
    vsnprintf(to + used, size - used, format, args);
    va_end(args);
}

size_t sl_utf8_length(const char *text)
{
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    const uint8_t *bytes = (const uint8_t *)text;
    if (bytes[0] < 0x80)
        return 1;
    if (bytes[0] < 0xC0 || bytes[0] > 0xF4)
        return 0;
    size_t length = 2U + (bytes[0] >= 0xE0) + (bytes[0] >= 0xF0);
    uint32_t code = bytes[0] & (0x7FU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xC0) != 0x80)
            return 0;
        code = code << 6 | (bytes[i] & 0x3FU);
    }
    bool surrogate = code >= 0xD800 && code <= 0xDFFF;
    return code < least[length] || code > 0x10FFFF || surrogate ? 0 : length;
}

void sl_copy_name(char *to, size_t size, const char *from)
{
    size_t used = 0;
    while (*from) {
        size_t length = sl_utf8_length(from);
        uint8_t first = (uint8_t)from[0];
        bool control = first < 0x20 || first == 0x7F || (first == 0xC2 && (uint8_t)from[1] < 0xA0);
        bool replaced = length == 0 || control;
        size_t kept = replaced ? 1 : length;
        if (used + kept >= size)
            break;
        memcpy(to + used, replaced ? "?" : from, kept);
        used += kept;
        from += sl_max_size(length, 1);
    }
    to[used] = '\0';
}

static size_t blank_length(const char *text)
{
    if (isspace((unsigned char)*text))
        return 1;
    return strncmp(text, "\xC2\xA0", 2) == 0 ? 2 : 0;
}

char *sl_trim(char *text)
{
    while (blank_length(text))
        text += blank_length(text);
    char *end = text;
    for (char *at = text; *at;) {
        size_t blank = blank_length(at);
        at += sl_max_size(blank, 1);
        if (!blank)
            end = at;
    }
    *end = '\0';
    return text;
}

bool sl_looks_like_formula(const char *text)
{
    return strspn(text + strspn(text, "' "), "=+-@") > 0;
}

const char *sl_plural(int64_t count)
{
    return count == 1 ? "" : "s";
}

static const char *scan_exponent(const char *text, int *exponent)
{
    if (*text != 'e' && *text != 'E')
        return text;
    const char *at = text + 1 + (text[1] == '-' || text[1] == '+');
    if (!isdigit((unsigned char)*at))
        return text;
    int value = 0;
    for (; isdigit((unsigned char)*at); at++)
        value = (int)sl_min(value * 10 + (*at - '0'), 9999);
    *exponent += text[1] == '-' ? -value : value;
    return at;
}

const char *sl_scan_decimal(const char *text, int places, int64_t *value)
{
    bool negative = *text == '-';
    text += *text == '-' || *text == '+';
    uint64_t digits = 0;
    int exponent = places;
    bool any = false;
    bool fraction = false;
    for (; isdigit((unsigned char)*text) || (*text == '.' && !fraction); text++) {
        if (*text == '.') {
            fraction = true;
            continue;
        }
        any = true;
        if (digits < UINT64_MAX / 10) {
            digits = digits * 10 + (uint64_t)(*text - '0');
            exponent -= fraction;
        } else {
            exponent += !fraction;
        }
    }
    if (!any)
        return NULL;
    text = scan_exponent(text, &exponent);
    for (; exponent > 0 && digits; exponent--)
        if (__builtin_mul_overflow(digits, 10, &digits))
            return NULL;
    for (; exponent < 0 && digits; exponent++)
        digits = digits / 10 + (exponent == -1 && digits % 10 >= 5);
    if (digits > INT64_MAX)
        return NULL;
    *value = negative ? -(int64_t)digits : (int64_t)digits;
    return text;
}

bool sl_parse_int(const char *text, int64_t low, int64_t high, int64_t *value, sl_error *err)
{
    int64_t millionths = 0;
    const char *end = sl_scan_decimal(text, 6, &millionths);
    *value = millionths / 1000000;
    if (!end || *end || millionths % 1000000 || *value < low || *value > high)
        return sl_fail(err, "'%s' is not a whole number from %" PRId64 " to %" PRId64, text, low,
                       high);
    return true;
}

bool sl_parse_real(const char *text, double low, double high, double *value, sl_error *err)
{
    int64_t millionths = 0;
    const char *end = sl_scan_decimal(text, 6, &millionths);
    *value = (double)millionths / 1e6;
    if (!end || *end || *value < low || *value > high)
        return sl_fail(err, "'%s' is not a number from %g to %g", text, low, high);
    return true;
}

bool sl_parse_bool(const char *text, bool *value, sl_error *err)
{
    static const char *const words[] = {"off", "on", "false", "true", "no", "yes", "0", "1"};
    for (size_t i = 0; i < SL_COUNT(words); i++) {
        if (strcasecmp(text, words[i]) == 0) {
            *value = i % 2;
            return true;
        }
    }
    return sl_fail(err, "'%s' is neither on nor off (true or false)", text);
}

bool sl_parse_hex(const char *text, uint8_t *bytes, size_t size)
{
    size_t digits = 0;
    memset(bytes, 0, size);
    for (; *text; text++) {
        int letter = tolower((unsigned char)*text);
        if (letter == '.' || letter == '-')
            continue;
        if (!isxdigit(letter) || digits == size * 2)
            return false;
        int nibble = isdigit(letter) ? letter - '0' : letter - 'a' + 10;
        bytes[digits / 2] = (uint8_t)(bytes[digits / 2] << 4 | nibble);
        digits++;
    }
    return digits == size * 2;
}

static size_t edit_distance(const char *a, const char *b)
{
    size_t row[64];
    size_t width = sl_min_size(strlen(b), SL_COUNT(row) - 1);
    for (size_t j = 0; j < SL_COUNT(row); j++)
        row[j] = j;
    for (; *a; a++) {
        size_t diagonal = row[0]++;
        for (size_t j = 1; j <= width; j++) {
            size_t swap =
                diagonal + (tolower((unsigned char)*a) != tolower((unsigned char)b[j - 1]));
            diagonal = row[j];
            row[j] = sl_min_size(swap, sl_min_size(row[j], row[j - 1]) + 1);
        }
    }
    return row[width];
}

sl_hint sl_hint_for(const char *word)
{
    return (sl_hint){.word = word, .distance = sl_min_size(strlen(word) / 2 + 1, 3)};
}

void sl_hint_offer(sl_hint *hint, const char *known)
{
    size_t length = strlen(known);
    for (const char *at = hint->known; length && (at = strstr(at, known)); at += length)
        if ((at == hint->known || (at > hint->known + 1 && at[-2] == ',')) &&
            strchr(",", at[length]))
            return; /* it has been offered before */
    size_t distance = edit_distance(hint->word, known);
    if (distance < hint->distance) {
        hint->distance = distance;
        hint->nearest = known;
    }
    sl_append(hint->known, sizeof hint->known, "%s%s", hint->known[0] ? ", " : "", known);
}

const char *sl_hint_advice(sl_hint *hint)
{
    if (hint->nearest)
        sl_format(hint->advice, sizeof hint->advice, "did you mean '%s'?", hint->nearest);
    else if (hint->known[0])
        sl_format(hint->advice, sizeof hint->advice, "choose from: %s", hint->known);
    else
        sl_format(hint->advice, sizeof hint->advice, "there are none");
    return hint->advice;
}

void sl_make_printable(char *text)
{
    for (unsigned char *at = (unsigned char *)text; *at; at++) {
        if (at[0] == 0xC2 && at[1] >= 0x80 && at[1] < 0xA0)
            at[0] = at[1] = '?';
        else if (*at < ' ' || *at == 0x7F)
            *at = *at == '\t' ? ' ' : '?';
    }
}

bool sl_names_are_alike(const char *a, const char *b)
{
    int order = 1;
    u8_casecmp((const uint8_t *)a, strlen(a), (const uint8_t *)b, strlen(b), NULL, UNINORM_NFC,
               &order);
    return order == 0;
}
