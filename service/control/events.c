#include "service/control/events.h"

#include <stdlib.h>

#include "base/text.h"
#include "service/status.h"
#include "system/thread.h"

#define HEARTBEAT (500 * SL_MILLISECOND)

static void put_event(sl_buffer *out, const char *head, const json_t *data)
{
    char *text = json_dumps(data, JSON_COMPACT | JSON_REAL_PRECISION(16));
    if (!text)
        return;
    sl_put(out, head, strlen(head));
    sl_put(out, "\ndata: ", 7);
    sl_put(out, text, strlen(text));
    sl_put(out, "\n\n", 2);
    free(text);
}

/* A copy without the keys that change all the time. */
static json_t *steady_part(const json_t *status)
{
    static const char *const restless[] = {"position", "time",  "local_time",
                                           "outputs",  "clock", "ticket"};
    json_t *steady = json_deep_copy(status);
    const json_t *zones = json_object_get(steady, "zones");
    for (size_t i = 0; i < SL_COUNT(restless); i++) {
        json_object_del(steady, restless[i]);
        for (size_t k = 0; k < json_array_size(zones); k++)
            json_object_del(json_array_get(zones, k), restless[i]);
    }
    return steady;
}

static void put_status(sl_events *events)
{
    sl_nanos now = sl_monotonic_now();
    json_t *status = sl_service_status(events->service);
    json_t *steady = steady_part(status);
    if (status && (events->text.size || !json_equal(steady, events->status) ||
                   now.ns - events->sent.ns >= HEARTBEAT)) {
        put_event(&events->text, "event: status", status);
        events->sent = now;
    }
    json_decref(events->status);
    json_decref(status);
    events->status = steady;
}

size_t sl_events_read(sl_events *events, char *to, size_t size)
{
    if (events->read == events->text.size) {
        sl_buffer_clear(&events->text);
        events->read = 0;
        json_t *entries = sl_journal_entries(events->journal, events->told);
        for (size_t i = 0; i < json_array_size(entries); i++) {
            char head[48];
            const json_t *entry = json_array_get(entries, i);
            events->told = json_integer_value(json_object_get(entry, "id"));
            sl_format(head, sizeof head, "event: log\nid: %lld", (long long)events->told);
            put_event(&events->text, head, entry);
        }
        json_decref(entries);
        put_status(events);
    }
    size = sl_min_size(size, events->text.size - events->read);
    if (size)
        memcpy(to, events->text.data + events->read, size);
    events->read += size;
    return size;
}

void sl_events_free(sl_events *events)
{
    sl_buffer_free(&events->text);
    json_decref(events->status);
}
