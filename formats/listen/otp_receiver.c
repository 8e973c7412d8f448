/* The consumer of OTP, in both dialects. At each address the highest priority wins, and among
 * equals the producer that was there first, until it is lost. */
#include <stdlib.h>

#include "base/table.h"
#include "base/text.h"
#include "formats/listen/receiver.h"
#include "formats/wire/otp.h"

#define DATA_LOSS (7500 * SL_MILLISECOND)
#define ADVERTISING (10 * SL_SECOND)
#define OLDEST_SAMPLE (100 * SL_MILLISECOND) /* a stamp further back is not believed */

enum { MOST_PRODUCERS = 64, MOST_POINTS = 65536, SEQUENCE_WINDOW = 20, FOLIO_WINDOW = 65535 };

/* A producer whose stale folios keep counting up has been restarted. */
enum { RESTARTED_AFTER = 5 };

typedef struct {
    bool seen;
    uint32_t folio;
    uint16_t pages_due;
    uint32_t stale_folio; /* the latest that was dropped, and how many have followed each other */
    int stale_run;
} system_count;

typedef struct {
    uint8_t cid[16];
    uint64_t serial; /* 0 for a free place */
    sl_nanos heard, asked;
    uint16_t sequence;
    bool counted, shares_folios;
    system_count systems[SL_OTP_LAST_SYSTEM + 1];
    uint32_t last_folio;
    uint64_t digest; /* of its latest message, in the draft */
} producer;

typedef struct {
    uint64_t address, owner;
    sl_nanos heard, placed;
    uint64_t micros;
    uint8_t priority;
    char name[SL_POINT_NAME_SIZE + 1];
    sl_buffer modules;
} point;

typedef struct {
    producer producers[MOST_PRODUCERS];
    uint64_t serials;
    sl_table points;
    sl_otp_source self;
    sl_nanos advertised;
    uint16_t sent[2][SL_OTP_SYSTEMS + 1]; /* for each dialect and type: folio and sequence alike */
} receiver;

static void open_receiver(sl_listener *listener)
{
    receiver *self = listener->state;
    self->points = SL_TABLE_OF(point);
    self->advertised.ns = -SL_NEVER;
    memcpy(self->self.cid, listener->setup.id, sizeof self->self.cid);
    sl_copy_name(self->self.name, sizeof self->self.name,
                 listener->setup.name ? listener->setup.name : "");
    for (int system = 0; system <= SL_OTP_LAST_SYSTEM; system++)
        for (sl_otp_dialect dialect = SL_OTP_2021; dialect <= SL_OTP_2019; dialect++)
            if (system == 0 || sl_listener_wants(listener, (uint16_t)system))
                sl_listener_join(listener, sl_otp_group(dialect, (uint8_t)system));
}

/* Sends to one producer, or with NULL to all. */
static void advertise(sl_listener *listener, sl_otp_dialect dialect, sl_otp_type type,
                      const sl_address *to)
{
    receiver *self = listener->state;
    uint8_t bytes[256];
    sl_buffer out = sl_buffer_over(bytes, sizeof bytes);
    uint16_t count = self->sent[dialect][type]++;
    /* OTPLib takes a first folio of 0 for one that it has had. */
    sl_otp_page page = {dialect, type, .sequence = count, .folio = count + 1U};
    sl_otp_begin(&out, &self->self, &page);
    for (uint16_t number = 1; type == SL_OTP_MODULES && number <= SL_OTP_LAST_MODULE; number++)
        if (sl_otp_dialect_has(dialect, &(sl_otp_module){.number = number}))
            sl_put_be(&out, number, 4);
    sl_otp_end(&out, &page);
    sl_group everyone = sl_otp_group(dialect, 0);
    if (to)
        sl_listener_reply(listener, to, &out);
    else if (listener->setup.multicast)
        listener->setup.multicast(listener->setup.context, &everyone, sl_buffer_cursor(&out));
}

static void tick(sl_listener *listener, sl_nanos now)
{
    receiver *self = listener->state;
    if (now.ns - self->advertised.ns < ADVERTISING)
        return;
    self->advertised = now;
    for (sl_otp_dialect dialect = SL_OTP_2021; dialect <= SL_OTP_2019; dialect++)
        for (sl_otp_type type = SL_OTP_MODULES; type <= SL_OTP_SYSTEMS; type++)
            advertise(listener, dialect, type, NULL);
}

static producer *find_producer(receiver *self, const uint8_t cid[16], sl_nanos now)
{
    producer *spare = NULL;
    for (producer *at = self->producers; at < self->producers + MOST_PRODUCERS; at++) {
        bool alive = at->serial && now.ns - at->heard.ns < DATA_LOSS;
        if (alive && memcmp(at->cid, cid, 16) == 0)
            return at;
        spare = alive || spare ? spare : at;
    }
    if (spare) {
        *spare = (producer){.serial = ++self->serials, .heard = now, .asked = {-SL_NEVER}};
        memcpy(spare->cid, cid, sizeof spare->cid);
    }
    return spare;
}

/* The draft has one count for all systems, so where only some are joined a gap is no loss. */
static bool is_in_sequence(sl_listener *listener, producer *from, const sl_otp_page *page,
                           sl_cursor body)
{
    sl_listener_stats *stats = &listener->stats;
    bool hears_all = !listener->setup.numbers || listener->setup.numbers->count == 0;
    int step = (page->sequence - from->sequence + 32768 + 65536) % 65536 - 32768;
    if (from->counted && step <= 0 && step > -SEQUENCE_WINDOW) {
        stats->stale += step < 0;
        if (step == 0)
            sl_listener_count_repeat(listener, from->digest == sl_digest(body));
        return false;
    }
    from->digest = sl_digest(body);
    stats->lost += hears_all && from->counted && step > 1 ? step - 1 : 0;
    from->sequence = page->sequence;
    return from->counted = true;
}

/* Some producers count the folios of all systems together, and then a gap in one is no loss. */
static bool is_fresh(sl_listener *listener, producer *from, const sl_otp_page *page)
{
    sl_listener_stats *stats = &listener->stats;
    system_count *count = &from->systems[page->system];
    uint32_t behind = count->folio - page->folio;
    uint32_t ahead = page->folio - count->folio;
    if (count->seen && behind > 0 && behind <= FOLIO_WINDOW) {
        count->stale_run +=
            page->folio - count->stale_folio - 1 < FOLIO_WINDOW || count->stale_run == 0;
        count->stale_folio = page->folio;
        count->seen = count->stale_run < RESTARTED_AFTER;
        stats->stale += count->seen;
        if (count->seen)
            return false;
    }
    count->stale_run = 0;
    from->shares_folios |= count->seen && ahead > 1 && page->folio == from->last_folio + 1;
    if (count->seen && ahead > 0)
        stats->lost += count->pages_due +
                       (ahead <= FOLIO_WINDOW && !from->shares_folios ? (int64_t)ahead - 1 : 0);
    if (!count->seen || ahead > 0) /* the standard's own examples count pages from 1 */
        count->pages_due =
            (uint16_t)(count->seen && page->page < page->last_page ? page->last_page
                                                                   : page->last_page - page->page);
    else
        count->pages_due = (uint16_t)sl_max(count->pages_due - 1, 0);
    count->seen = true;
    count->folio = from->last_folio = page->folio;
    return true;
}

static point *find_point(sl_listener *listener, uint8_t system, const sl_otp_point *which)
{
    receiver *self = listener->state;
    uint64_t address = sl_point_address((sl_point_id){system, which->group, which->point});
    point *found = sl_table_find(&self->points, address);
    sl_error ignored;
    if (!found && self->points.count < MOST_POINTS)
        listener->out_of_memory |= !(found = sl_table_get(&self->points, address, &ignored));
    listener->stats.refused += !found;
    listener->stats.addresses = self->points.count;
    return found;
}

static void emit(const sl_listener *listener, point *moved, sl_nanos time)
{
    uint8_t bytes[SL_MOST_MODULE_BYTES + 64];
    sl_buffer payload = sl_buffer_over(bytes, sizeof bytes);
    sl_transform_entry entry = {sl_point_at(moved->address), moved->priority,
                                .modules = sl_buffer_cursor(&moved->modules)};
    memcpy(entry.name, moved->name, sizeof entry.name);
    sl_transform_write(&payload, &entry);
    moved->placed = time;
    sl_listener_emit(listener, (sl_input_event){.kind = SL_KIND_TRANSFORM,
                                                .time = time,
                                                .payload = sl_buffer_cursor(&payload)});
}

static bool has_module(sl_cursor modules, const sl_otp_module *wanted)
{
    for (sl_otp_module module; sl_otp_read_module(&modules, &module);)
        if (sl_otp_module_id(&module) == sl_otp_module_id(wanted))
            return true;
    return false;
}

/* A point's modules may come in several messages, so those that are not mentioned hold. */
static void merge_modules(sl_buffer *merged, sl_cursor old, sl_cursor fresh)
{
    for (sl_otp_module module; sl_otp_read_module(&old, &module);)
        if (!has_module(fresh, &module))
            sl_otp_write_module(merged, &module);
    sl_put(merged, fresh.at, fresh.left);
}

static void take_point(sl_listener *listener, const producer *from, const sl_otp_page *page,
                       const sl_otp_point *sample, sl_nanos now)
{
    point *moved = find_point(listener, page->system, sample);
    if (!moved || (moved->owner && moved->owner != from->serial &&
                   now.ns - moved->heard.ns < DATA_LOSS && sample->priority <= moved->priority))
        return;
    bool same_owner = moved->owner == from->serial;
    uint8_t bytes[SL_MOST_MODULE_BYTES];
    sl_buffer merged = sl_buffer_over(bytes, sizeof bytes);
    merge_modules(&merged,
                  sl_cursor_over(moved->modules.data, same_owner ? moved->modules.size : 0),
                  sample->modules);
    listener->stats.refused += merged.failed;
    moved->heard = now;
    if (merged.failed ||
        (same_owner && sample->micros == moved->micros && sample->priority == moved->priority &&
         merged.size == moved->modules.size &&
         sl_starts_with(sl_buffer_cursor(&moved->modules), bytes, merged.size)))
        return;
    uint64_t age = page->micros - sample->micros;
    sl_nanos time = {now.ns -
                     (age <= OLDEST_SAMPLE / SL_MICROSECOND ? (int64_t)age * SL_MICROSECOND : 0)};
    time.ns = moved->owner ? sl_max(time.ns, moved->placed.ns) : time.ns;
    moved->owner = from->serial;
    moved->priority = sample->priority;
    moved->micros = sample->micros;
    sl_buffer_clear(&moved->modules);
    sl_put(&moved->modules, bytes, merged.size);
    listener->out_of_memory |= moved->modules.failed;
    emit(listener, moved, time);
}

static bool take_transforms(sl_listener *listener, const sl_datagram *datagram,
                            const sl_otp_source *source, const sl_otp_page *page, sl_cursor body)
{
    uint8_t bytes[SL_OTP_LARGEST];
    sl_buffer modules = sl_buffer_over(bytes, sizeof bytes);
    sl_otp_point sample;
    sl_cursor trial = body;
    while (sl_otp_read_point(&trial, page->dialect, &sample, &modules)) {
    }
    producer *from =
        trial.failed ? NULL : find_producer(listener->state, source->cid, datagram->time);
    listener->stats.refused += !from && !trial.failed;
    if (!from)
        return !trial.failed;
    if (!listener->setup.ignores_sequence &&
        !(page->dialect == SL_OTP_2019 ? is_in_sequence(listener, from, page, body)
                                       : is_fresh(listener, from, page)))
        return true;
    from->heard = datagram->time;
    /* A producer that sends by unicast may hear no multicast. */
    if (datagram->time.ns - from->asked.ns >= ADVERTISING) {
        from->asked = datagram->time;
        sl_copy_name(listener->stats.source, sizeof listener->stats.source, source->name);
        advertise(listener, page->dialect, SL_OTP_NAMES, &datagram->from);
        if (!sl_address_is_multicast(&datagram->to))
            advertise(listener, page->dialect, SL_OTP_MODULES, &datagram->from);
    }
    bool wanted = sl_listener_admits(listener, page->system);
    while (wanted && sl_otp_read_point(&body, page->dialect, &sample, &modules))
        take_point(listener, from, page, &sample, datagram->time);
    return true;
}

static void take_names(sl_listener *listener, sl_cursor body, sl_nanos now)
{
    uint8_t system = 0;
    sl_otp_point which;
    for (char raw[SL_OTP_NAME_SIZE + 1]; sl_otp_read_name(&body, &system, &which, raw);) {
        char name[SL_POINT_NAME_SIZE + 1] = "";
        sl_copy_name(name, sizeof name, raw);
        point *named = name[0] && sl_listener_wants(listener, system)
                           ? find_point(listener, system, &which)
                           : NULL;
        if (!named || strcmp(named->name, name) == 0)
            continue;
        memcpy(named->name, name, sizeof name);
        if (named->owner)
            emit(listener, named, now);
    }
}

static bool take(sl_listener *listener, const sl_datagram *datagram)
{
    sl_otp_source source;
    sl_otp_page page;
    sl_cursor body;
    if (!sl_otp_read(datagram->bytes, &source, &page, &body))
        return false;
    if (page.type == SL_OTP_NAMES && page.response)
        take_names(listener, body, datagram->time);
    return page.type != SL_OTP_TRANSFORM ||
           take_transforms(listener, datagram, &source, &page, body);
}

static void close_receiver(sl_listener *listener)
{
    receiver *self = listener->state;
    for (size_t i = 0; i < self->points.count; i++)
        sl_buffer_free(&((point *)sl_table_at(&self->points, i))->modules);
    sl_table_free(&self->points);
}

const sl_receiver sl_otp_receiver = {sizeof(receiver), open_receiver, take, tick, close_receiver};
