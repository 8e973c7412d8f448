#include "formats/wire/idn_hello.h"

#include "base/text.h"

enum {
    SCAN_REPLY_SIZE = 40,
    MAP_HEADER_SIZE = 4,
    MAP_ENTRY_SIZE = 24,
    VERSION = 0x01,
    DEFAULT_SERVICE = 0x01
};

void sl_idn_write_hello(sl_buffer *out, sl_idn_hello hello)
{
    sl_put_u8(out, hello.command);
    sl_put_u8(out, hello.group);
    sl_put_be(out, hello.sequence, 2);
}

sl_idn_hello sl_idn_read_hello(sl_cursor *in)
{
    sl_idn_hello hello = {.command = sl_get_u8(in)};
    hello.group = sl_get_u8(in) & 0x0F;
    hello.sequence = (uint16_t)sl_get_be(in, 2);
    return hello;
}

static void put_name(sl_buffer *out, const char *name)
{
    size_t length = strnlen(name, SL_IDN_NAME_SIZE);
    sl_put(out, name, length);
    sl_put_zeros(out, SL_IDN_NAME_SIZE - length);
}

static void get_name(sl_cursor *in, char name[SL_IDN_NAME_SIZE + 1])
{
    char raw[SL_IDN_NAME_SIZE + 1] = "";
    sl_get(in, raw, SL_IDN_NAME_SIZE);
    sl_copy_name(name, sizeof raw, raw);
}

void sl_idn_write_scan_reply(sl_buffer *out, const sl_idn_unit *unit)
{
    sl_put(out, (uint8_t[]){SCAN_REPLY_SIZE, VERSION, unit->status, 0}, 4);
    sl_put(out, unit->id, sizeof unit->id);
    put_name(out, unit->name);
}

bool sl_idn_read_scan_reply(sl_cursor in, sl_idn_unit *unit)
{
    size_t size = sl_get_u8(&in);
    sl_take(&in, 1);
    unit->status = sl_get_u8(&in);
    sl_take(&in, 1);
    sl_get(&in, unit->id, sizeof unit->id);
    get_name(&in, unit->name);
    return size >= SCAN_REPLY_SIZE && !in.failed;
}

void sl_idn_write_service_map(sl_buffer *out, const sl_idn_unit *unit)
{
    sl_put(out, (uint8_t[]){MAP_HEADER_SIZE, MAP_ENTRY_SIZE, 0, (uint8_t)unit->service_count}, 4);
    for (size_t i = 0; i < unit->service_count; i++) {
        const sl_idn_service *service = &unit->services[i];
        bool first_of_its_type = i == 0 || service[-1].type != service->type;
        sl_put(out,
               (uint8_t[]){service->id, service->type, first_of_its_type ? DEFAULT_SERVICE : 0, 0},
               4);
        put_name(out, service->name);
    }
}

bool sl_idn_read_service_map(sl_cursor in, sl_idn_unit *unit)
{
    uint8_t header[MAP_HEADER_SIZE];
    sl_cursor entries = in;
    sl_get(&in, header, sizeof header);
    sl_take(&entries, header[0] + (size_t)header[1] * header[2]); /* relays come first */
    unit->service_count = sl_min_size(header[3], SL_IDN_MOST_SERVICES);
    for (size_t i = 0; i < unit->service_count; i++) {
        sl_cursor entry = sl_take(&entries, header[1]);
        unit->services[i].id = sl_get_u8(&entry);
        unit->services[i].type = sl_get_u8(&entry);
        sl_take(&entry, 2);
        get_name(&entry, unit->services[i].name);
        in.failed |= entry.failed;
    }
    if (in.failed)
        unit->service_count = 0;
    return !in.failed;
}

sl_idn_id_label sl_idn_id_text(const sl_idn_unit *unit)
{
    sl_idn_id_label label = {""};
    for (size_t i = 1; i <= unit->id[0] && i < sizeof unit->id; i++)
        sl_append(label.text, sizeof label.text, "%s%02X", i == 2 ? "-" : "", unit->id[i]);
    return label;
}
