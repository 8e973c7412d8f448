#include "formats/wire/mrp.h"

enum { LEAVE_ALL = 1 << 13, EVENTS = 6, USUAL_RANK = 0x10 };

static size_t value_size(sl_mrp_type type)
{
    static const size_t sizes[] = {[SL_MRP_TALKER] = 25,
                                   [SL_MRP_TALKER_FAILED] = 34,
                                   [SL_MRP_LISTENER] = 8,
                                   [SL_MRP_DOMAIN] = 4,
                                   [SL_MRP_VLAN] = 2};
    return sizes[type];
}

void sl_mrp_begin(sl_buffer *out)
{
    sl_put_u8(out, 0); /* the version */
}

void sl_mrp_end(sl_buffer *out)
{
    sl_put_be(out, 0, 2);
}

static void write_value(sl_buffer *out, const sl_mrp_attribute *attribute)
{
    if (attribute->type == SL_MRP_DOMAIN) {
        sl_put_u8(out, attribute->key);
        sl_put_u8(out, attribute->priority);
        sl_put_be(out, attribute->vlan, 2);
        return;
    }
    sl_put_be(out, attribute->key, attribute->type == SL_MRP_VLAN ? 2 : 8);
    if (attribute->type > SL_MRP_TALKER_FAILED)
        return;
    sl_put_be(out, attribute->destination, 6);
    sl_put_be(out, attribute->vlan, 2);
    sl_put_be(out, attribute->largest_frame, 2);
    sl_put_be(out, 1, 2); /* frames in each interval */
    sl_put_u8(out, (unsigned)attribute->priority << 5 | USUAL_RANK);
    sl_put_be(out, attribute->latency, 4);
    if (attribute->type == SL_MRP_TALKER_FAILED) {
        sl_put_zeros(out, 8); /* the bridge */
        sl_put_u8(out, attribute->state);
    }
}

void sl_mrp_write(sl_buffer *out, const sl_mrp_attribute *attribute, sl_mrp_event event)
{
    bool vlans = attribute->type == SL_MRP_VLAN;
    sl_put_u8(out, vlans ? 1 : attribute->type);
    sl_put_u8(out, value_size(attribute->type));
    sl_put_zeros(out, vlans ? 0 : 2);
    size_t list = out->size;
    sl_put_be(out, event == SL_MRP_LEAVE_ALL ? LEAVE_ALL : 1, 2);
    write_value(out, attribute);
    if (event != SL_MRP_LEAVE_ALL)
        sl_put_u8(out, (uint64_t)event * EVENTS * EVENTS);
    if (event != SL_MRP_LEAVE_ALL && attribute->type == SL_MRP_LISTENER)
        sl_put_u8(out, (uint64_t)attribute->state << 6);
    sl_mrp_end(out);
    if (!vlans)
        sl_patch_be(out, list - 2, out->size - list, 2);
}

static sl_mrp_attribute read_value(sl_cursor in, sl_mrp_type type)
{
    sl_mrp_attribute attribute = {.type = type};
    if (type == SL_MRP_DOMAIN) {
        attribute.key = sl_get_u8(&in);
        attribute.priority = sl_get_u8(&in);
        attribute.vlan = (uint16_t)sl_get_be(&in, 2);
        return attribute;
    }
    /* What a type lacks is read as zeros. */
    attribute.key = sl_get_be(&in, type == SL_MRP_VLAN ? 2 : 8);
    attribute.destination = sl_get_be(&in, 6);
    attribute.vlan = (uint16_t)sl_get_be(&in, 2);
    attribute.largest_frame = (uint16_t)(sl_get_be(&in, 4) >> 16);
    attribute.priority = sl_get_u8(&in) >> 5;
    attribute.latency = (uint32_t)sl_get_be(&in, 4);
    sl_take(&in, 8);
    attribute.state = sl_get_u8(&in);
    return attribute;
}

/* A vector's values count up from its first. */
static void step(sl_mrp_attribute *attribute)
{
    attribute->key++;
    attribute->destination += attribute->type <= SL_MRP_TALKER_FAILED;
    attribute->priority = (uint8_t)(attribute->priority + (attribute->type == SL_MRP_DOMAIN));
}

static bool read_vectors(sl_cursor *in, sl_mrp_type type, sl_mrp_heard *heard, void *context)
{
    static const unsigned places[] = {EVENTS * EVENTS, EVENTS, 1};
    for (size_t header; in->left >= 2 && (header = sl_get_be(in, 2));) {
        size_t count = header % LEAVE_ALL;
        sl_mrp_attribute attribute = read_value(sl_take(in, value_size(type)), type);
        sl_cursor events = sl_take(in, (count + 2) / 3);
        sl_cursor states = sl_take(in, type == SL_MRP_LISTENER ? (count + 3) / 4 : 0);
        if (in->failed)
            return false;
        if (header / LEAVE_ALL == 1)
            heard(context, &attribute, SL_MRP_LEAVE_ALL);
        unsigned three = 0;
        unsigned four = 0;
        for (size_t i = 0; i < count; i++, step(&attribute)) {
            three = i % 3 ? three : sl_get_u8(&events);
            four = i % 4 ? four : sl_get_u8(&states);
            if (three >= EVENTS * EVENTS * EVENTS)
                return false;
            if (type == SL_MRP_LISTENER)
                attribute.state = four >> (6 - 2 * (i % 4)) & 3;
            if (type != SL_MRP_LISTENER || attribute.state)
                heard(context, &attribute, (sl_mrp_event)(three / places[i % 3] % EVENTS));
        }
    }
    return !in->failed;
}

bool sl_mrp_read(sl_cursor in, bool vlans, sl_mrp_heard *heard, void *context)
{
    sl_take(&in, 1); /* a later version only adds to this one */
    for (uint8_t code; in.left >= 2 && (code = sl_get_u8(&in));) {
        size_t size = sl_get_u8(&in);
        sl_cursor list = vlans ? in : sl_take(&in, sl_get_be(&in, 2));
        if (!vlans && code > SL_MRP_DOMAIN)
            continue;
        sl_mrp_type type = vlans ? SL_MRP_VLAN : (sl_mrp_type)code;
        if ((vlans && code != 1) || size != value_size(type) ||
            !read_vectors(vlans ? &in : &list, type, heard, context))
            return false;
    }
    return !in.failed;
}
