#include "service/group/message.h"

#include "base/text.h"

enum { VERSION = 2 };

char *sl_partner_message_text(const sl_partner_message *message)
{
    const sl_stop_ids *stops = &message->stops;
    json_t *json = json_pack(
        "{si sI ss ss sb sb sb sb sI so* s[IIII] ss ss sO* sO*}", "version", VERSION, "sent",
        (json_int_t)message->sent.ns, "run", message->run, "name", message->name, "backup",
        message->is_backup, "leaving", message->is_leaving, "covering", message->is_covering, "ptp",
        message->is_ptp, "wall_offset", (json_int_t)message->wall_offset.ns, "sends_from",
        message->sends_from.ns == SL_NEVER ? NULL : json_integer(message->sends_from.ns), "stops",
        (json_int_t)stops->blackout, (json_int_t)stops->all_stop, (json_int_t)stops->lifted,
        (json_int_t)stops->reset, "shows", message->shows, "schedule", message->schedule,
        "versions", message->versions, "zones", message->zones);
    char *text = json ? json_dumps(json, JSON_COMPACT) : NULL;
    json_decref(json);
    return text;
}

static bool is_time(json_int_t time)
{
    return time > -SL_FURTHEST_TIME && time < SL_FURTHEST_TIME;
}

static bool read_fields(json_t *json, sl_partner_message *message, sl_error *err)
{
    const char *texts[4];
    int flags[4];
    json_int_t ids[4];
    json_int_t offset = 0;
    json_int_t from = 0;
    json_int_t sent = json_integer_value(json_object_get(json, "sent"));
    if (json_integer_value(json_object_get(json, "version")) != VERSION)
        return sl_fail(err, "it is not of version %d", VERSION);
    if (json_unpack(json, "{ss ss sb sb sb sb sI s?I s[IIII] ss ss}", "run", &texts[0], "name",
                    &texts[1], "backup", &flags[0], "leaving", &flags[1], "covering", &flags[2],
                    "ptp", &flags[3], "wall_offset", &offset, "sends_from", &from, "stops", &ids[0],
                    &ids[1], &ids[2], &ids[3], "shows", &texts[2], "schedule", &texts[3]) != 0)
        return sl_fail(err, "a key is missing or wrong");
    if (!is_time(offset) || !is_time(from) || !is_time(sent))
        return sl_fail(err, "a time is out of range");
    *message =
        (sl_partner_message){.is_backup = flags[0],
                             .is_leaving = flags[1],
                             .is_covering = flags[2],
                             .is_ptp = flags[3],
                             .sent = {sent},
                             .wall_offset = {offset},
                             .sends_from = {json_object_get(json, "sends_from") ? from : SL_NEVER},
                             .stops = {ids[0], ids[1], ids[2], ids[3]},
                             .versions = json_incref(json_object_get(json, "versions")),
                             .zones = json_incref(json_object_get(json, "zones"))};
    sl_copy_name(message->run, sizeof message->run, texts[0]);
    sl_copy_name(message->name, sizeof message->name, texts[1]);
    sl_copy_name(message->shows, sizeof message->shows, texts[2]);
    sl_copy_name(message->schedule, sizeof message->schedule, texts[3]);
    return true;
}

bool sl_partner_message_read(const char *text, size_t size, sl_partner_message *message,
                             sl_error *err)
{
    json_t *json = json_loadb(text, size, 0, NULL);
    bool ok = json ? read_fields(json, message, err) : sl_fail(err, "it is not JSON");
    json_decref(json);
    return ok;
}

void sl_partner_message_free(sl_partner_message *message)
{
    json_decref(message->versions);
    json_decref(message->zones);
    message->versions = message->zones = NULL;
}

int sl_version_compare(const json_t *a, const json_t *b)
{
    for (size_t i = 0; i < sl_max_size(json_array_size(a), json_array_size(b)); i++) {
        int order = sl_compare(json_integer_value(json_array_get(a, i)),
                               json_integer_value(json_array_get(b, i)));
        if (order)
            return order;
    }
    return 0;
}
