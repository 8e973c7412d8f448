#include "system/avb/mrp.h"

#define JOIN_TIME (200 * SL_MILLISECOND)
#define PERIOD SL_SECOND
#define LEAVE_TIME SL_SECOND
#define LEAVE_ALL_TIME (10 * SL_SECOND)

static bool is_stream(const sl_mrp_attribute *attribute)
{
    return attribute->type <= SL_MRP_LISTENER;
}

static bool same_key(const sl_mrp_attribute *a, const sl_mrp_attribute *b)
{
    return a->type == b->type && a->key == b->key;
}

/* A listener's state may change in place; any other change makes another attribute. */
static bool same_value(const sl_mrp_attribute *a, const sl_mrp_attribute *b)
{
    return same_key(a, b) && a->destination == b->destination && a->vlan == b->vlan &&
           a->priority == b->priority;
}

static void declare(sl_mrp_participant *participant, const sl_mrp_attribute *attribute)
{
    sl_declared *at = participant->declared;
    sl_declared *end = at + participant->declared_count;
    while (at < end && !same_value(&at->attribute, attribute))
        at++;
    if (at == participant->declared + SL_MOST_DECLARED)
        return;
    if (at == end || at->attribute.state != attribute->state) {
        *at = (sl_declared){*attribute, .news = is_stream(attribute) ? 2 : 0};
        participant->declared_count += at == end;
        participant->pending = true;
    }
    at->wanted = true;
}

void sl_mrp_participant_declare(sl_mrp_participant *participant, const sl_mrp_attribute *attributes,
                                size_t count)
{
    for (size_t i = 0; i < participant->declared_count; i++)
        participant->declared[i].wanted = false;
    for (size_t i = 0; i < count; i++)
        declare(participant, &attributes[i]);
    for (size_t i = 0; i < participant->declared_count; i++)
        participant->pending |= !participant->declared[i].wanted;
}

const sl_mrp_attribute *sl_mrp_participant_find(const sl_mrp_participant *participant,
                                                sl_mrp_type type, uint64_t key)
{
    for (size_t i = 0; i < participant->registered_count; i++)
        if (same_key(&participant->registered[i].attribute, &(sl_mrp_attribute){type, .key = key}))
            return &participant->registered[i].attribute;
    return NULL;
}

static void put_off_leave_all(sl_mrp_participant *participant)
{
    participant->leave_all_at.ns = participant->now.ns + LEAVE_ALL_TIME +
                                   sl_random_below(&participant->random, LEAVE_ALL_TIME / 2);
}

static void let_lapse(sl_mrp_participant *participant, const sl_mrp_attribute *attribute, bool all)
{
    for (size_t i = 0; i < participant->registered_count; i++) {
        sl_registered *at = &participant->registered[i];
        if (all ? at->attribute.type == attribute->type : same_value(&at->attribute, attribute))
            at->expires.ns = sl_min(at->expires.ns, participant->now.ns + LEAVE_TIME);
    }
}

static void enter(sl_mrp_participant *participant, const sl_mrp_attribute *attribute)
{
    size_t index = 0;
    while (index < participant->registered_count &&
           !same_key(&participant->registered[index].attribute, attribute))
        index++;
    if (index == SL_MOST_REGISTERED ||
        (is_stream(attribute) && participant->stream && attribute->key != participant->stream))
        return;
    participant->registered[index] = (sl_registered){*attribute, {SL_NEVER}};
    participant->registered_count += index == participant->registered_count;
}

/* A sibling's leaving makes peers drop what this one declares too, unless it speaks up. */
static void hear_sibling(void *context, const sl_mrp_attribute *attribute, sl_mrp_event event)
{
    sl_mrp_participant *participant = context;
    participant->pending |= event >= SL_MRP_LEAVE;
    if (event == SL_MRP_LEAVE_ALL) {
        let_lapse(participant, attribute, true);
        put_off_leave_all(participant);
    }
}

static void hear_peer(void *context, const sl_mrp_attribute *attribute, sl_mrp_event event)
{
    sl_mrp_participant *participant = context;
    hear_sibling(context, attribute, event);
    if (event == SL_MRP_NEW || event == SL_MRP_JOIN_IN || event == SL_MRP_JOIN_EMPTY)
        enter(participant, attribute);
    if (event == SL_MRP_LEAVE)
        let_lapse(participant, attribute, false);
    for (size_t i = 0;
         (event == SL_MRP_JOIN_EMPTY || event == SL_MRP_EMPTY) && i < participant->declared_count;
         i++)
        participant->pending |= same_value(&participant->declared[i].attribute, attribute);
}

void sl_mrp_participant_hear(sl_mrp_participant *participant, sl_cursor pdu, bool own, sl_nanos now)
{
    participant->now = now;
    sl_mrp_read(pdu, participant->vlans, own ? hear_sibling : hear_peer, participant);
}

static void forget_what_has_lapsed(sl_mrp_participant *participant)
{
    for (size_t i = participant->registered_count; i-- > 0;)
        if (participant->now.ns >= participant->registered[i].expires.ns)
            participant->registered[i] = participant->registered[--participant->registered_count];
}

static void write_leave_all(sl_mrp_participant *participant, sl_buffer *out)
{
    for (sl_mrp_type type = SL_MRP_TALKER; type <= SL_MRP_VLAN; type++) {
        sl_mrp_attribute attribute = {.type = type};
        if ((type == SL_MRP_VLAN) != participant->vlans)
            continue;
        sl_mrp_write(out, &attribute, SL_MRP_LEAVE_ALL);
        let_lapse(participant, &attribute, true);
    }
    put_off_leave_all(participant);
}

static void write_declarations(sl_mrp_participant *participant, sl_buffer *out)
{
    size_t kept = 0;
    for (size_t i = 0; i < participant->declared_count; i++) {
        sl_declared at = participant->declared[i];
        bool known = sl_mrp_participant_find(participant, at.attribute.type, at.attribute.key);
        sl_mrp_event event = known ? SL_MRP_JOIN_IN : SL_MRP_JOIN_EMPTY;
        if (at.news > 0) {
            event = SL_MRP_NEW;
            participant->pending |= --at.news > 0;
        }
        sl_mrp_write(out, &at.attribute, at.wanted ? event : SL_MRP_LEAVE);
        if (at.wanted)
            participant->declared[kept++] = at;
    }
    participant->declared_count = kept;
}

bool sl_mrp_participant_speak(sl_mrp_participant *participant, sl_nanos now, sl_buffer *out)
{
    participant->now = now;
    if (!participant->started) {
        participant->started = true;
        participant->spoke.ns = now.ns - PERIOD;
        put_off_leave_all(participant);
    }
    forget_what_has_lapsed(participant);
    bool leaves_all = now.ns >= participant->leave_all_at.ns;
    if (now.ns - participant->spoke.ns <
            (participant->pending || leaves_all ? JOIN_TIME : PERIOD) ||
        (participant->declared_count == 0 && !leaves_all))
        return false;
    participant->spoke = now;
    participant->pending = false;
    sl_mrp_begin(out);
    if (leaves_all)
        write_leave_all(participant, out);
    write_declarations(participant, out);
    sl_mrp_end(out);
    return true;
}

bool sl_mrp_participant_leave(const sl_mrp_participant *participant, sl_buffer *out)
{
    sl_mrp_begin(out);
    size_t empty = out->size;
    for (size_t i = 0; i < participant->declared_count; i++)
        if (is_stream(&participant->declared[i].attribute))
            sl_mrp_write(out, &participant->declared[i].attribute, SL_MRP_LEAVE);
    bool any = out->size > empty;
    sl_mrp_end(out);
    return any;
}
