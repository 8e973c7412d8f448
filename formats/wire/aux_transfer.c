#include "formats/wire/aux_transfer.h"

#include <ctype.h>
#include <stdlib.h>

#include "base/text.h"
#include "formats/wire/klv.h"

#define LETTERS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"
#define PACK "\x02\x7F\x01\x01\x0C\x03\x01"

enum { CODING, START, COUNT, ACCEPT, PARAMETERS };

static const char *const names[PARAMETERS] = {"coding_UL", "start", "count", "accept"};

static bool read_number(const char *text, uint32_t *number, sl_error *err)
{
    int64_t value = 0;
    if (text[strspn(text, "0123456789")] || !sl_parse_int(text, 0, UINT32_MAX, &value, err))
        return sl_fail(err, "not a whole number from 0 to 4294967295");
    *number = (uint32_t)value;
    return true;
}

static bool read_accept(const char *text, sl_aux_query *query, sl_error *err)
{
    do {
        text += strspn(text, " ");
        size_t length = 0;
        while (isalpha((unsigned char)text[length]))
            length++;
        bool *kind = NULL;
        if (length == 9 && strncmp(text, "plaintext", 9) == 0)
            kind = &query->plaintext;
        else if (length == 9 && strncmp(text, "encrypted", 9) == 0)
            kind = &query->encrypted;
        text += length + strspn(text + length, " ");
        if (length == 0 || (*text && *text != ',') || (kind && *kind))
            return sl_fail(err, "not a list of different words");
        if (kind)
            *kind = true;
    } while (*text++);
    return query->plaintext || query->encrypted ||
           sl_fail(err, "it names neither plaintext nor encrypted");
}

static bool read_value(sl_aux_query *query, unsigned parameter, const char *value, sl_error *err)
{
    if (parameter == ACCEPT)
        return read_accept(value, query, err);
    if (parameter != CODING)
        return read_number(value, parameter == START ? &query->start : &query->count, err);
    return sl_parse_label(value, query->coding) ||
           sl_fail(err, "not a universal label of 16 bytes");
}

/* As a form encodes it. */
static bool decode(const char *text, size_t length, char *value, size_t size, sl_error *err)
{
    size_t used = 0;
    for (size_t i = 0; i < length; i++) {
        uint8_t byte = text[i] == '+' ? ' ' : (uint8_t)text[i];
        if (byte == '%') {
            if (length - i < 3 || !isxdigit((unsigned char)text[i + 1]) ||
                !isxdigit((unsigned char)text[i + 2]))
                return sl_fail(err, "'%%' is not followed by two hex digits");
            byte = (uint8_t)strtol((char[]){text[i + 1], text[i + 2], '\0'}, NULL, 16);
            i += 2;
        } else if (!isalnum((unsigned char)text[i]) && !strchr("-._~!$'()*+,;:@/", text[i])) {
            return sl_fail(err, "it has a character that must be written with '%%'");
        }
        if (used + 1 < size)
            value[used++] = (char)(byte ? byte : '?');
    }
    value[used] = '\0';
    return true;
}

static bool comes_again(const char *name, size_t length, const char *end)
{
    for (const char *at = name; (at = memchr(at, '&', (size_t)(end - at)));)
        if (strncmp(++at, name, length + 1) == 0)
            return true;
    return false;
}

/* The grammar's names are letters alone, but its own coding_UL is not. */
bool sl_aux_query_parse(const char *text, sl_aux_query *query, sl_error *err)
{
    const char *end = text + strcspn(text, "#");
    unsigned seen = 0;
    *query = (sl_aux_query){0};
    for (const char *at = text; at <= end && end > text; at += strcspn(at, "&#") + 1) {
        char value[1024];
        size_t length = strspn(at, LETTERS "_");
        if (length == 0 || at[length] != '=')
            return sl_fail(err, "a parameter is not of the form name=value");
        unsigned parameter = 0;
        while (parameter < PARAMETERS &&
               (strlen(names[parameter]) != length || strncmp(at, names[parameter], length) != 0))
            parameter++;
        seen |= 1U << parameter;
        if (!((!comes_again(at, length, end) || sl_fail(err, "it is given twice")) &&
              decode(at + length + 1, strcspn(at + length + 1, "&#"), value, sizeof value, err) &&
              (parameter == PARAMETERS || read_value(query, parameter, value, err))))
            return sl_fail_at(err, "%.*s", (int)sl_min_size(length, 64), at);
    }
    for (unsigned parameter = 0; parameter < PARAMETERS; parameter++)
        if (!(seen & 1U << parameter))
            return sl_fail(err, "%s is missing", names[parameter]);
    return true;
}

void sl_aux_query_append(char *url, size_t size, const sl_aux_query *query)
{
    sl_append(url, size, "coding_UL=urn:smpte:ul:");
    for (size_t i = 0; i < sizeof query->coding; i++)
        sl_append(url, size, "%s%02x", i && i % 4 == 0 ? "." : "", query->coding[i]);
    sl_append(url, size, "&start=%u&count=%u&accept=%s%s%s", query->start, query->count,
              query->encrypted ? "encrypted" : "", query->encrypted && query->plaintext ? "," : "",
              query->plaintext ? "plaintext" : "");
}

bool sl_aux_read_header(sl_cursor *in, uint32_t *start, uint32_t *count)
{
    sl_klv triplet;
    bool is_header = sl_klv_read(in, &triplet) && SL_KEY_IS(triplet.key, PACK "\x01");
    sl_cursor value = sl_take(in, triplet.length);
    *start = (uint32_t)sl_get_be(&value, 4);
    *count = (uint32_t)sl_get_be(&value, 4);
    return is_header && !value.failed;
}

bool sl_aux_read_block(sl_cursor *in, uint32_t *edit_unit, sl_aux_entry *entry)
{
    for (sl_klv triplet; in->left;) {
        bool is_triplet = sl_klv_read(in, &triplet);
        in->failed |= !is_triplet;
        sl_cursor value = sl_take(in, triplet.length);
        if (!SL_KEY_IS(triplet.key, PACK "\x02"))
            continue;
        *edit_unit = (uint32_t)sl_get_be(&value, 4);
        sl_take(&value, 8); /* the edit rate */
        sl_get(&value, entry->coding, sizeof entry->coding);
        entry->item = sl_take(&value, sl_get_be(&value, 8));
        entry->context = sl_take(&value, sl_get_be(&value, 8));
        in->failed |= value.failed;
        return !in->failed;
    }
    return false;
}

static void begin_pack(sl_buffer *out, uint8_t kind, size_t length)
{
    sl_put(out, SL_UL_PREFIX PACK, 11);
    sl_put_u8(out, kind);
    sl_put_zeros(out, 4);
    sl_put_u8(out, 0x84);
    sl_put_be(out, length, 4);
}

void sl_aux_write_header(sl_buffer *out, uint32_t start, uint32_t count)
{
    begin_pack(out, 1, 8);
    sl_put_be(out, start, 4);
    sl_put_be(out, count, 4);
}

void sl_aux_write_block(sl_buffer *out, uint32_t edit_unit, sl_ratio edit_rate,
                        const sl_aux_entry *entry)
{
    begin_pack(out, 2, 44 + entry->item.left + entry->context.left);
    sl_put_be(out, edit_unit, 4);
    sl_put_be(out, (uint64_t)edit_rate.num, 4);
    sl_put_be(out, (uint64_t)edit_rate.den, 4);
    sl_put(out, entry->coding, sizeof entry->coding);
    sl_put_be(out, entry->item.left, 8);
    sl_put(out, entry->item.at, entry->item.left);
    sl_put_be(out, entry->context.left, 8);
    sl_put(out, entry->context.at, entry->context.left);
}
