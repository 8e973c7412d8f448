#include "formats/wire/csp.h"

#include "base/text.h"
#include "formats/wire/klv.h"

#define KEY "\x02\x05\x01\x01\x02\x07\x02"

enum { COMPOSITION_ID, COMPOSITION_POSITION, REEL_ID, REEL_POSITION };

int64_t sl_csp_size(sl_cursor in)
{
    sl_klv triplet;
    size_t had = in.left;
    if (!sl_klv_read(&in, &triplet))
        return in.failed && had < SL_LONGEST_KLV_HEADER ? 0 : -1;
    return triplet.length <= SL_CSP_LARGEST - SL_LONGEST_KLV_HEADER
               ? (int64_t)(had - in.left + triplet.length)
               : -1;
}

static void get_text(sl_cursor in, char *text, size_t size)
{
    char raw[sizeof((sl_csp_message *)NULL)->text] = "";
    sl_get(&in, raw, sl_min_size(in.left, sizeof raw - 1));
    sl_copy_name(text, size, raw);
}

static void read_timeline(sl_cursor *in, sl_csp_message *message)
{
    unsigned seen = 0;
    message->position = sl_get_be(in, 8);
    message->edit_rate.num = (int64_t)sl_get_be(in, 8);
    message->edit_rate.den = (int64_t)sl_get_be(in, 8);
    for (uint64_t count = sl_get_be(in, 4); count > 0 && !in->failed; count--) {
        uint64_t key = sl_get_be(in, 4);
        sl_cursor value = sl_take_ber(in);
        sl_csp_place *place = key < REEL_ID ? &message->composition : &message->reel;
        if (key == COMPOSITION_ID || key == REEL_ID)
            sl_get(&value, place->id, sizeof place->id);
        else if (key <= REEL_POSITION)
            place->position = sl_get_be(&value, 8);
        seen |= key <= REEL_POSITION && !value.failed ? 1U << key : 0;
    }
    message->composition.known = (seen & 3) == 3;
    message->reel.known = seen >> REEL_ID == 3;
}

static void read_request(sl_cursor *in, sl_csp_message *message)
{
    sl_csp_kind kind = message->kind;
    if (kind == SL_CSP_ANNOUNCE)
        message->time = (int64_t)sl_get_be(in, 8);
    if (kind == SL_CSP_LEASE || kind == SL_CSP_RPL || kind == SL_CSP_TIMELINE ||
        kind == SL_CSP_OUTPUT_MODE)
        message->number = (uint32_t)sl_get_be(in, kind == SL_CSP_OUTPUT_MODE ? 1 : 4);
    if (kind == SL_CSP_ANNOUNCE || kind == SL_CSP_RPL)
        get_text(*in, message->text, sizeof message->text);
    if (kind == SL_CSP_TIMELINE)
        read_timeline(in, message);
}

static void read_response(sl_cursor *in, sl_csp_message *message)
{
    if (message->kind == SL_CSP_ANNOUNCE)
        message->time = (int64_t)sl_get_be(in, 8);
    if (message->kind == SL_CSP_ANNOUNCE || message->kind == SL_CSP_LOG_EVENT)
        get_text(sl_take_ber(in), message->text, sizeof message->text);
    if (message->kind == SL_CSP_BAD_REQUEST)
        message->offence = sl_take_ber(in);
    if (message->kind == SL_CSP_LOG_LIST) {
        uint64_t count = sl_get_be(in, 4);
        sl_get_ber(in);
        sl_take(in, 4 * count);
    }
    message->status = sl_get_u8(in);
    get_text(sl_take_ber(in), message->status_text, sizeof message->status_text);
}

bool sl_csp_read(sl_cursor in, sl_csp_message *message)
{
    sl_klv triplet;
    *message = (sl_csp_message){0};
    if (!sl_klv_read(&in, &triplet) || !SL_KEY_IS(triplet.key, KEY))
        return false;
    uint8_t code = triplet.key[12] & 0xFE;
    message->is_response = triplet.key[12] & 1;
    if (triplet.key[11] == 1 && triplet.key[12] == 1)
        message->kind = SL_CSP_BAD_REQUEST;
    else if (triplet.key[11] == 2 &&
             (code <= SL_CSP_TERMINATE || code == SL_CSP_LOG_LIST || code == SL_CSP_LOG_EVENT))
        message->kind = (sl_csp_kind)code;
    else
        return false;
    message->id = (uint32_t)sl_get_be(&in, message->kind == SL_CSP_BAD_REQUEST ? 0 : 4);
    (message->is_response ? read_response : read_request)(&in, message);
    return !in.failed;
}

static void put_sized(sl_buffer *out, const void *bytes, size_t size)
{
    sl_put_ber(out, size, 4);
    sl_put(out, bytes, size);
}

static void put_place(sl_buffer *out, unsigned key, const sl_csp_place *place)
{
    if (!place->known)
        return;
    sl_put_be(out, key, 4);
    put_sized(out, place->id, sizeof place->id);
    sl_put_be(out, key + 1, 4);
    sl_put_ber(out, 8, 4);
    sl_put_be(out, place->position, 8);
}

static void write_request(sl_buffer *out, const sl_csp_message *message)
{
    sl_csp_kind kind = message->kind;
    if (kind == SL_CSP_ANNOUNCE)
        sl_put_be(out, (uint64_t)message->time, 8);
    if (kind == SL_CSP_LEASE || kind == SL_CSP_RPL || kind == SL_CSP_TIMELINE ||
        kind == SL_CSP_OUTPUT_MODE)
        sl_put_be(out, message->number, kind == SL_CSP_OUTPUT_MODE ? 1 : 4);
    if (kind == SL_CSP_ANNOUNCE || kind == SL_CSP_RPL)
        sl_put(out, message->text, strlen(message->text));
    if (kind != SL_CSP_TIMELINE)
        return;
    sl_put_be(out, message->position, 8);
    sl_put_be(out, (uint64_t)message->edit_rate.num, 8);
    sl_put_be(out, (uint64_t)message->edit_rate.den, 8);
    sl_put_be(out, 2 * ((uint64_t)message->composition.known + message->reel.known), 4);
    put_place(out, COMPOSITION_ID, &message->composition);
    put_place(out, REEL_ID, &message->reel);
}

static void write_response(sl_buffer *out, const sl_csp_message *message)
{
    if (message->kind == SL_CSP_ANNOUNCE)
        sl_put_be(out, (uint64_t)message->time, 8);
    if (message->kind == SL_CSP_ANNOUNCE || message->kind == SL_CSP_LOG_EVENT)
        put_sized(out, message->text, strlen(message->text));
    if (message->kind == SL_CSP_BAD_REQUEST)
        put_sized(out, message->offence.at, message->offence.left);
    if (message->kind == SL_CSP_LOG_LIST) {
        sl_put_be(out, 0, 4);
        sl_put_ber(out, 4, 4);
    }
    sl_put_u8(out, message->status);
    put_sized(out, message->status_text, strlen(message->status_text));
}

void sl_csp_write(sl_buffer *out, const sl_csp_message *message)
{
    bool is_bad = message->kind == SL_CSP_BAD_REQUEST;
    char key[SL_KEY_SIZE] = KEY;
    key[7] = is_bad ? 1 : 2;
    key[8] = (char)((message->kind & 0xFF) + message->is_response);
    sl_klv_write(out, key, 0);
    size_t value = out->size;
    sl_put_be(out, message->id, is_bad ? 0 : 4);
    (message->is_response ? write_response : write_request)(out, message);
    sl_patch_be(out, value - 3, out->size - value, 3);
}
