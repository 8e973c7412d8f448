#include "formats/wire/messages.h"

#include <lo/lo.h>
#include <math.h>
#include <stdlib.h>

#include "base/text.h"

enum { LONGEST_WORD = 256, DEEPEST_BUNDLE = 8, LARGEST_MESSAGE = 2048 };

static void put_message(sl_buffer *out, const char *address, lo_message message)
{
    size_t size = 0;
    void *bytes = message ? lo_message_serialise(message, address, NULL, &size) : NULL;
    sl_put(out, bytes, size);
    out->failed |= !bytes;
    free(bytes);
}

static bool add_word(lo_message message, const char *word)
{
    int64_t millionths = 0;
    const char *end = sl_scan_decimal(word, 6, &millionths);
    int64_t whole = millionths / 1000000;
    if (strcmp(word, "true") == 0)
        return lo_message_add_true(message) == 0;
    if (strcmp(word, "false") == 0)
        return lo_message_add_false(message) == 0;
    if (!end || *end)
        return lo_message_add_string(message, word) == 0;
    if (strpbrk(word, ".eE"))
        return lo_message_add_float(message, (float)((double)millionths / 1e6)) == 0;
    if (whole < INT32_MIN || whole > INT32_MAX)
        return lo_message_add_int64(message, whole) == 0;
    return lo_message_add_int32(message, (int32_t)whole) == 0;
}

static bool add_arguments(lo_message message, const char *at, sl_error *err)
{
    while (*(at += strspn(at, " "))) {
        char word[LONGEST_WORD];
        bool quoted = *at == '"';
        size_t length = strcspn(at + quoted, quoted ? "\"" : " ");
        if (quoted && !at[1 + length])
            return sl_fail(err, "a quotation mark is not closed");
        sl_format(word, sizeof word, "%.*s", (int)length, at + quoted);
        at += length + (quoted ? 2 : 0);
        if (!(quoted ? lo_message_add_string(message, word) == 0 : add_word(message, word)))
            return sl_out_of_memory(err);
    }
    return true;
}

bool sl_osc_write(sl_buffer *out, const char *text, sl_error *err)
{
    char address[LONGEST_WORD];
    size_t length = strcspn(text, " ");
    sl_format(address, sizeof address, "%.*s", (int)length, text);
    if (*text != '/')
        return sl_fail(err, "a message starts with its address, such as /cue/5/go");
    lo_message message = lo_message_new();
    if (!message)
        return sl_out_of_memory(err);
    bool ok = add_arguments(message, text + length, err);
    if (ok)
        put_message(out, address, message);
    lo_message_free(message);
    return ok && (!out->failed || sl_out_of_memory(err));
}

void sl_osc_write_texts(sl_buffer *out, const char *address, const char *const *texts)
{
    lo_message message = lo_message_new();
    for (; message && *texts; texts++)
        out->failed |= lo_message_add_string(message, *texts) != 0;
    put_message(out, address, message);
    if (message)
        lo_message_free(message);
}

bool sl_text_write(sl_buffer *out, const char *text, sl_error *err)
{
    static const char letters[] = "rnt\\";
    for (const char *at = text; *at; at++) {
        uint8_t byte = (uint8_t)*at;
        const char *letter = *at == '\\' && at[1] ? strchr(letters, at[1]) : NULL;
        if (letter) {
            byte = (uint8_t) "\r\n\t\\"[letter - letters];
            at++;
        } else if (*at == '\\') {
            if (at[1] != 'x' || !at[2] || !sl_parse_hex((char[]){at[2], at[3], '\0'}, &byte, 1))
                return sl_fail(err, "a backslash starts one of \\r, \\n, \\t, \\\\ or \\xHH");
            at += 3;
        }
        sl_put_u8(out, byte);
    }
    return !out->failed || sl_out_of_memory(err);
}

/* liblo's arguments lie on any 4-byte edge, so they are copied out. */
static double number_of(char type, const void *argument)
{
    union {
        int32_t i;
        int64_t h;
        float f;
        double d;
    } value = {0};
    if (type == LO_TRUE || type == LO_FALSE)
        return type == LO_TRUE;
    memcpy(&value, argument, type == LO_INT32 || type == LO_FLOAT ? 4 : 8);
    if (type == LO_INT32 || type == LO_INT64)
        return type == LO_INT32 ? value.i : (double)value.h;
    return type == LO_FLOAT ? value.f : value.d;
}

/* With a point, whatever the locale. */
static bool write_number(char *text, size_t size, double number)
{
    if (!(fabs(number) < 1e12))
        return false;
    long long millionths = llround(fabs(number) * 1e6);
    sl_format(text, size, "%s%lld", number < 0 && millionths ? "-" : "", millionths / 1000000);
    if (millionths % 1000000)
        sl_append(text, size, ".%06lld", millionths % 1000000);
    return true;
}

static bool read_message(sl_cursor in, sl_osc_taker *take, void *context)
{
    _Alignas(8) char bytes[LARGEST_MESSAGE + 1] = "";
    size_t size = in.left;
    if (size > LARGEST_MESSAGE || !sl_starts_with(in, "/", 1))
        return false;
    sl_get(&in, bytes, size);
    sl_osc_message read = {.address = bytes};
    if (size - strlen(bytes) <= 4) { /* old senders leave out the type tags */
        take(context, &read);
        return true;
    }
    lo_message message = lo_message_deserialise(bytes, size, NULL);
    if (!message)
        return false;
    const char *types = lo_message_get_types(message);
    lo_arg **arguments = lo_message_get_argv(message);
    bool ok = true;
    for (size_t i = 0; arguments && types[i] && read.count < SL_OSC_ARGUMENTS; i++) {
        char *text = read.arguments[read.count].text;
        size_t room = sizeof read.arguments[0].text;
        if (types[i] == LO_STRING || types[i] == LO_SYMBOL) {
            sl_copy_name(text, room, (const char *)arguments[i]);
            read.count++;
        } else if (strchr("ihfdTF", types[i])) {
            ok &= write_number(text, room, number_of(types[i], arguments[i]));
            read.arguments[read.count++].is_number = true;
        }
    }
    lo_message_free(message);
    if (ok)
        take(context, &read);
    return ok;
}

bool sl_osc_read(sl_cursor packet, sl_osc_taker *take, void *context)
{
    sl_cursor bundles[DEEPEST_BUNDLE];
    size_t depth = 0;
    for (;;) {
        if (sl_starts_with(packet, "#bundle", 8)) {
            if (depth == DEEPEST_BUNDLE || sl_take(&packet, 16).failed)
                return false;
            bundles[depth++] = packet;
        } else if (!read_message(packet, take, context)) {
            return false;
        }
        while (depth > 0 && bundles[depth - 1].left == 0)
            depth--;
        if (depth == 0)
            return true;
        uint64_t size = sl_get_be(&bundles[depth - 1], 4);
        packet = sl_take(&bundles[depth - 1], size);
    }
}
