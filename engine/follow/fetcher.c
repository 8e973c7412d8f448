#include "engine/follow/fetcher.h"

#include <stdlib.h>
#include <uuid/uuid.h>

#include "base/text.h"
#include "engine/follow/aux_client.h"
#include "formats/cinema/cipher.h"
#include "formats/cinema/effects.h"
#include "formats/show/manifest_json.h"
#include "system/worker.h"

#define TICK (5 * SL_MILLISECOND)
#define RETRY (500 * SL_MILLISECOND)

/* Half of the slots are for what lies ahead; outputs that are delayed still need those behind. */
enum { SLOTS = 192, MOST_AHEAD = SLOTS / 2, SECONDS_AHEAD = 3, NONE = -1 };

typedef struct {
    sl_effects effects;   /* first, so that a chunk leads back to its slot */
    uuid_t show;          /* a digest of its manifest */
    int64_t index;        /* on the timeline, or NONE */
    _Atomic int64_t unit; /* in its show; NONE if it has no effects, or is being filled */
    atomic_int readers;
} slot;

struct sl_fetcher {
    sl_fetch_settings settings;
    sl_worker worker;

    pthread_mutex_t lock; /* for the goal and for changes to the slots */
    sl_fetch_goal goal;
    slot slots[SLOTS];
    atomic_int sharers; /* its programs, which may outlive it */
    uuid_t current;     /* these two change only while its own source has no readers */
    sl_samples duration;

    /* The thread's own. */
    sl_aux_client client;
    sl_effects spare;
    sl_buffer plain;
    sl_manifest manifest; /* of the last item */
    uuid_t digest;
    char complaint[sizeof((sl_error *)NULL)->text];
};

static int64_t reach(const sl_fetcher *fetcher)
{
    return sl_clamp(SECONDS_AHEAD * fetcher->goal.per_second, 1, MOST_AHEAD);
}

/* With the lock held. */
static slot *slot_of(sl_fetcher *fetcher, int64_t index)
{
    slot *found = &fetcher->slots[index % SLOTS];
    return found->index == index ? found : NULL;
}

static int64_t first_missing(sl_fetcher *fetcher, int64_t from)
{
    int64_t index = from;
    while (index < from + reach(fetcher) && slot_of(fetcher, index))
        index++;
    return index;
}

static bool unpack(sl_fetcher *fetcher, sl_aux_entry *entry, sl_error *err)
{
    sl_buffer_clear(&fetcher->plain);
    if (entry->context.left) {
        const sl_key *key = sl_context_key(fetcher->settings.keys, entry->context, err);
        if (!key || !sl_decrypt(&fetcher->plain, entry->item, key, err))
            return false;
        entry->item = sl_buffer_cursor(&fetcher->plain);
    }
    if (!sl_effects_unpack(&fetcher->spare, entry->item, err))
        return false;
    uuid_t digest;
    sl_cursor text = fetcher->spare.manifest;
    uuid_generate_sha1(digest, fetcher->settings.coding, (const char *)text.at, text.left);
    if (uuid_compare(digest, fetcher->digest) != 0) {
        sl_manifest_free(&fetcher->manifest);
        uuid_clear(fetcher->digest);
        if (!sl_manifest_from_text(text, true, &fetcher->manifest, err))
            return false;
        uuid_copy(fetcher->digest, digest);
    }
    return sl_effects_list(&fetcher->spare, &fetcher->manifest, err);
}

/* False if a scheduler still reads what the slot holds, or the playout has changed meanwhile. */
static bool store(sl_fetcher *fetcher, uint64_t playout, int64_t index, bool has_effects)
{
    slot *place = &fetcher->slots[index % SLOTS];
    pthread_mutex_lock(&fetcher->lock);
    int64_t unit = atomic_exchange(&place->unit, NONE);
    bool stored = place->readers == 0 && playout == fetcher->goal.playout;
    if (stored) {
        sl_effects old = place->effects;
        place->effects = fetcher->spare;
        fetcher->spare = old;
        place->index = index;
        uuid_copy(place->show, fetcher->digest);
        unit = has_effects ? place->effects.unit : NONE;
    }
    place->unit = unit;
    pthread_mutex_unlock(&fetcher->lock);
    return stored;
}

static void complain(sl_fetcher *fetcher, const char *text)
{
    if (!fetcher->complaint[0] && !fetcher->worker.stopping)
        sl_warn(fetcher->settings.log, "follow: %s", text);
    sl_format(fetcher->complaint, sizeof fetcher->complaint, "%s", text);
}

/* An item that is bad leaves its edit unit dark, and holds up no other. */
static bool take_body(sl_fetcher *fetcher, const sl_aux_query *query, uint64_t playout,
                      sl_cursor body, sl_error *err)
{
    uint32_t start = 0;
    uint32_t count = 0;
    if (!sl_aux_read_header(&body, &start, &count) || start != query->start)
        return sl_fail(err, "the aux data server's reply does not cover what was asked for");
    int64_t next = start;
    int64_t end = (int64_t)start + (count ? sl_min(count, query->count) : query->count);
    bool is_sound = true;
    sl_aux_entry entry;
    for (uint32_t index; sl_aux_read_block(&body, &index, &entry);) {
        if (index < next || index >= end ||
            memcmp(entry.coding, query->coding, sizeof entry.coding) != 0)
            continue;
        while (next < index)
            store(fetcher, playout, next++, false);
        bool has_effects =
            unpack(fetcher, &entry, err) || sl_fail_at(err, "the aux data of edit unit %u", index);
        if (!has_effects)
            complain(fetcher, err->text);
        is_sound &= has_effects;
        store(fetcher, playout, next++, has_effects);
    }
    if (body.failed)
        return sl_fail(err, "the aux data server's reply is malformed");
    /* Some servers count their blocks up to the first gap, so 0 speaks only of the first unit. */
    end = count ? end : sl_max(next, (int64_t)start + 1);
    while (next < end)
        store(fetcher, playout, next++, false);
    if (is_sound)
        fetcher->complaint[0] = '\0';
    return true;
}

/* Returns how long to wait before the next look. */
static int64_t fetch(sl_fetcher *fetcher)
{
    pthread_mutex_lock(&fetcher->lock);
    sl_fetch_goal goal = fetcher->goal;
    int64_t from = first_missing(fetcher, goal.index);
    int64_t count = sl_min(goal.index + reach(fetcher), UINT32_MAX) - from;
    bool is_worth_it = goal.server[0] && count > reach(fetcher) / 4;
    pthread_mutex_unlock(&fetcher->lock);
    if (!is_worth_it)
        return TICK;
    sl_aux_query query = {
        .start = (uint32_t)from, (uint32_t)count, true, fetcher->settings.keys->count > 0};
    memcpy(query.coding, fetcher->settings.coding, sizeof query.coding);
    sl_cursor body;
    sl_error why;
    if (sl_aux_client_get(&fetcher->client, goal.server, &query, &body, &why) &&
        take_body(fetcher, &query, goal.playout, body, &why))
        return TICK;
    complain(fetcher, why.text);
    return RETRY;
}

static void *run(void *context)
{
    sl_fetcher *fetcher = context;
    while (!fetcher->worker.stopping) {
        int64_t wait = fetch(fetcher);
        sl_worker_wait(&fetcher->worker, SL_NANOS(wait));
    }
    return NULL;
}

static void discard(sl_fetcher *fetcher)
{
    for (size_t i = 0; i < SLOTS; i++)
        fetcher->slots[i].unit = fetcher->slots[i].index = NONE;
}

sl_fetcher *sl_fetcher_open(const sl_fetch_settings *settings, sl_error *err)
{
    sl_fetcher *fetcher = sl_alloc_resident(1, sizeof *fetcher, err);
    if (!fetcher)
        return NULL;
    fetcher->settings = *settings;
    fetcher->client =
        (sl_aux_client){settings->ca, settings->old_tls, .cancelled = &fetcher->worker.stopping};
    pthread_mutex_init(&fetcher->lock, NULL);
    discard(fetcher);
    if (sl_worker_start(&fetcher->worker, "fetch", run, fetcher, err))
        return fetcher;
    sl_fetcher_close(fetcher);
    return NULL;
}

static void release_slots(sl_fetcher *fetcher)
{
    if (fetcher->sharers-- > 0)
        return;
    for (size_t i = 0; i < SLOTS; i++)
        sl_effects_free(&fetcher->slots[i].effects);
    free(fetcher);
}

void sl_fetcher_close(sl_fetcher *fetcher)
{
    if (!fetcher)
        return;
    sl_worker_stop(&fetcher->worker);
    sl_effects_free(&fetcher->spare);
    sl_buffer_free(&fetcher->plain);
    sl_manifest_free(&fetcher->manifest);
    sl_aux_client_close(&fetcher->client);
    pthread_mutex_destroy(&fetcher->lock);
    release_slots(fetcher);
}

void sl_fetcher_set_goal(sl_fetcher *fetcher, const sl_fetch_goal *goal)
{
    pthread_mutex_lock(&fetcher->lock);
    if (goal->playout != fetcher->goal.playout)
        discard(fetcher);
    fetcher->goal = *goal;
    pthread_mutex_unlock(&fetcher->lock);
}

static const slot *first_with_effects(sl_fetcher *fetcher, int64_t from)
{
    const slot *found = NULL;
    for (int64_t index = from; index < from + SLOTS && (found = slot_of(fetcher, index)); index++)
        if (found->unit != NONE)
            return found;
    return NULL;
}

sl_fetched sl_fetcher_get(sl_fetcher *fetcher, int64_t index)
{
    pthread_mutex_lock(&fetcher->lock);
    int64_t held = first_missing(fetcher, index) - index;
    const slot *first = first_with_effects(fetcher, index);
    sl_fetched found = {held > 0, held > reach(fetcher) / SECONDS_AHEAD, .end = fetcher->duration};
    found.wants_show = first && uuid_compare(first->show, fetcher->current) != 0;
    found.is_current = first && first->index == index && !found.wants_show;
    if (found.is_current)
        found.position = first->effects.chunk.start;
    pthread_mutex_unlock(&fetcher->lock);
    return found;
}

bool sl_fetcher_take_show(sl_fetcher *fetcher, int64_t index, sl_show **show, sl_error *err)
{
    pthread_mutex_lock(&fetcher->lock);
    const slot *first = first_with_effects(fetcher, index);
    sl_show *made = first ? sl_alloc(1, sizeof *made, err) : NULL;
    if (made)
        *made = (sl_show){.file.fd = -1, .chunk_count = 1};
    bool ok =
        !first || (made && (made->name = sl_duplicate("the fetched effects", err)) &&
                   (made->chunks = sl_alloc(1, sizeof *made->chunks, err)) &&
                   sl_manifest_from_text(first->effects.manifest, true, &made->manifest, err));
    if (ok && first) {
        uuid_copy(fetcher->current, first->show);
        fetcher->duration = made->manifest.duration;
    }
    pthread_mutex_unlock(&fetcher->lock);
    if (!ok)
        sl_show_close(made);
    *show = ok ? made : NULL;
    return ok;
}

static const sl_chunk *acquire_of(sl_fetcher *fetcher, const uuid_t show,
                                  const sl_playlist_item *item, sl_samples position)
{
    int64_t unit = sl_frame_at(position, item->show->base.edit_rate, item->show->base.rate);
    for (slot *at = fetcher->slots; at < fetcher->slots + SLOTS; at++) {
        if (at->unit != unit)
            continue;
        at->readers++;
        if (at->unit == unit && memcmp(at->show, show, sizeof at->show) == 0)
            return &at->effects.chunk;
        at->readers--;
    }
    return NULL;
}

static const sl_chunk *acquire(void *context, const sl_playlist_item *item, sl_samples position)
{
    sl_fetcher *fetcher = context;
    return acquire_of(fetcher, fetcher->current, item, position);
}

static void release(void *context, const sl_chunk *chunk)
{
    ((slot *)chunk)->readers--;
}

sl_chunk_source sl_fetcher_source(sl_fetcher *fetcher)
{
    return (sl_chunk_source){fetcher, acquire, release};
}

typedef struct {
    sl_chunk_source source; /* first, so that a program leads back to it */
    sl_fetcher *fetcher;
    uuid_t show;
} program_source;

static const sl_chunk *acquire_for_program(void *context, const sl_playlist_item *item,
                                           sl_samples position)
{
    const program_source *self = context;
    return acquire_of(self->fetcher, self->show, item, position);
}

static void free_program_source(const sl_chunk_source *source)
{
    program_source *self = source->context;
    release_slots(self->fetcher);
    free(self);
}

sl_program *sl_fetcher_take_program(sl_fetcher *fetcher, int64_t index)
{
    sl_error ignored;
    sl_show *show = NULL;
    program_source *source = sl_alloc(1, sizeof *source, &ignored);
    sl_program *program = source && sl_fetcher_take_show(fetcher, index, &show, &ignored) && show
                              ? sl_program_make(show->manifest.title, &show, 1, false, &ignored)
                              : NULL;
    sl_show_close(show);
    if (!program) {
        free(source);
        return NULL;
    }
    *source = (program_source){{source, acquire_for_program, release}, .fetcher = fetcher};
    uuid_copy(source->show, fetcher->current);
    fetcher->sharers++;
    program->playlist.items[0].source = &source->source;
    program->free_source = free_program_source;
    return program;
}
