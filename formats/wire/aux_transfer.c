#include "formats/wire/aux_transfer.h"

#include <ctype.h>
#include <strings.h>

#include "base/text.h"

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
    static const char urn[] = "urn:smpte:ul:";
    if (parameter == ACCEPT)
        return read_accept(value, query, err);
    if (parameter != CODING)
        return read_number(value, parameter == START ? &query->start : &query->count, err);
    if (strncasecmp(value, urn, strlen(urn)) == 0)
        value += strlen(urn);
    return sl_parse_hex(value, query->coding, sizeof query->coding) ||
           sl_fail(err, "not a universal label of 16 bytes");
}

bool sl_aux_query_add(sl_aux_query *query, const char *name, const char *value, sl_error *err)
{
    if (!value)
        return sl_fail(err, "a parameter has no '='");
    for (unsigned parameter = 0; parameter < PARAMETERS; parameter++) {
        if (strcmp(name, names[parameter]) != 0)
            continue;
        if (query->seen & 1U << parameter)
            return sl_fail(err, "%s is given twice", name);
        query->seen |= 1U << parameter;
        return read_value(query, parameter, value, err) || sl_fail_at(err, "%s", name);
    }
    return true;
}

bool sl_aux_query_check(const sl_aux_query *query, sl_error *err)
{
    for (unsigned parameter = 0; parameter < PARAMETERS; parameter++)
        if (!(query->seen & 1U << parameter))
            return sl_fail(err, "%s is missing", names[parameter]);
    return true;
}

static void begin_pack(sl_buffer *out, uint8_t kind, size_t length)
{
    sl_put(out, "\x06\x0E\x2B\x34\x02\x7F\x01\x01\x0C\x03\x01", 11);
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
