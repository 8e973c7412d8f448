#include "engine/cache/prefetch.h"

#include <stdatomic.h>
#include <stdlib.h>

#include "system/thread.h"

#define NO_KEY UINT64_MAX
#define LOADING (-1)
#define RETRY_AFTER SL_SECOND

enum {
    READY_SLOTS = 512,
    PACKED_SLOTS = 768,
    READY_FOR_ONE = 64, /* so many are wanted at the most; each further zone adds some */
    PACKED_FOR_ONE = 255,
    SLOTS_A_ZONE = 12,
    MOST_DEMANDED = 12,
    MOST_STEPS = 1024, /* through a loop so short that it brings nothing new */
    READY_MS = 600,
    PACKED_MS = 4000,
    DEMAND_MS = 200,
    MOST_KEPT = 32,
};

typedef struct {
    sl_chunk_store store; /* first, so that a chunk leads back to its slot */
    _Atomic uint64_t key;
    atomic_int readers; /* LOADING unless it holds a sound chunk */
    bool failed;
    sl_nanos retry_at;
} ready_slot;

typedef struct {
    uint64_t key;
    sl_chunk_store store;
    bool loaded, failed;
} packed_slot;

/* Chunks in the order of need. */
typedef struct {
    uint64_t keys[PACKED_SLOTS - 1];
    size_t count, most;
} want_list;

struct sl_prefetch {
    const sl_log *log;
    ready_slot ready[READY_SLOTS];
    _Atomic size_t ready_used; /* the slots beyond have never been */
    _Atomic int64_t failures;

    pthread_mutex_t lock; /* for all that follows, and for a ready slot's `failed` */
    pthread_cond_t changed;
    pthread_t threads[2];
    size_t thread_count;
    bool closing;
    sl_transport_set transports;
    sl_zones loaded;    /* those that have a show, or had one lately */
    size_t packed_used; /* the slots beyond have never been */
    sl_samples now, behind, ahead;
    want_list demanded, kept;
    sl_show **shows; /* by key; NULL where one is free */
    size_t show_count;
    const sl_show *reading, *unpacking; /* that each thread is at without the lock */
    packed_slot packed[PACKED_SLOTS];
    sl_error read_error;
    uint64_t last_failed; /* the unpacking thread's own */
};

static uint64_t key_of(const sl_playlist_item *item, sl_samples position)
{
    return (uint64_t)item->key << 32 | sl_show_chunk_at(item->file, position);
}

static const sl_chunk *acquire(void *context, const sl_playlist_item *item, sl_samples position)
{
    sl_prefetch *prefetch = context;
    uint64_t key = key_of(item, position);
    for (ready_slot *slot = prefetch->ready; slot < prefetch->ready + prefetch->ready_used;
         slot++) {
        int readers = slot->key == key ? slot->readers : LOADING;
        while (readers != LOADING &&
               !atomic_compare_exchange_weak(&slot->readers, &readers, readers + 1)) {
        }
        if (readers == LOADING)
            continue;
        if (slot->key == key) /* it may have been refilled before it was pinned */
            return &slot->store.chunk;
        slot->readers--;
    }
    return NULL;
}

static void release(void *context, const sl_chunk *chunk)
{
    ((ready_slot *)chunk)->readers--;
}

sl_chunk_source sl_prefetch_source(sl_prefetch *prefetch)
{
    return (sl_chunk_source){prefetch, acquire, release};
}

/* What is wanted */

static bool wanted_for(const want_list *list, uint64_t key)
{
    for (size_t i = 0; i < list->count; i++)
        if (list->keys[i] == key)
            return true;
    return false;
}

static void want(want_list *list, uint64_t key)
{
    if (list->count < list->most && !wanted_for(list, key))
        list->keys[list->count++] = key;
}

/* Adds the chunk at a position, and returns how much of it lies from there on. */
static int64_t want_at(const sl_playlist *playlist, want_list *list, sl_samples position)
{
    const sl_playlist_item *item = &playlist->items[sl_playlist_item_at(playlist, position)];
    if (!item->file || item->source)
        return SL_NEVER / 2;
    sl_samples within = {position.n - item->start.n};
    uint64_t key = key_of(item, within);
    want(list, key);
    int64_t end = sl_show_chunk_end(item->file, (uint32_t)key).n;
    return sl_max(sl_min(end, item->length.n) - within.n, 1);
}

static void want_from(const sl_playlist *playlist, want_list *list, int64_t position)
{
    int64_t end = sl_min(position + DEMAND_MS * playlist->rate / 1000, playlist->length.n);
    for (int step = 0; position < end && step < MOST_DEMANDED; step++)
        position += want_at(playlist, list, SL_SAMPLES(position));
}

static void want_along(const sl_transport *transport, bool is_outgoing, want_list *list,
                       int64_t run, int64_t end)
{
    for (int step = 0; run < end && step < MOST_STEPS; step++) {
        sl_segment segment = (is_outgoing ? sl_transport_outgoing
                                          : sl_transport_segment)(transport, SL_SAMPLES(run));
        const sl_playlist *playlist = sl_transport_playlist(transport, &segment.move);
        sl_samples shown = sl_transport_shown(transport, segment, SL_SAMPLES(run));
        int64_t rest = is_outgoing && !segment.move.playlist ? 0 : want_at(playlist, list, shown);
        if (segment.move.state != SL_PLAYING && !is_outgoing) /* it may play at any moment */
            want_from(playlist, list, shown.n);
        run = segment.move.state == SL_PLAYING ? sl_min(run + rest, segment.end.n) : segment.end.n;
    }
}

static bool has_outgoing(const sl_transport *transport)
{
    for (size_t i = 0; i < transport->count; i++)
        if (transport->moves[i].outgoing.playlist)
            return true;
    return false;
}

static void want_in_zones(const sl_prefetch *prefetch, want_list *list, int64_t run, int64_t end)
{
    for (sl_zones zones = prefetch->loaded; zones;) {
        const sl_transport *transport = &prefetch->transports.zones[sl_zones_take(&zones)];
        want_along(transport, false, list, run, end);
        if (has_outgoing(transport))
            want_along(transport, true, list, run, end);
    }
}

static void want_all(want_list *list, const want_list *others)
{
    for (size_t i = 0; i < others->count; i++)
        want(list, others->keys[i]);
}

static void list_wanted(const sl_prefetch *prefetch, int64_t millis, size_t most, want_list *list)
{
    const sl_transport *transport = prefetch->transports.zones;
    int64_t now = prefetch->now.n;
    int64_t soon = now + prefetch->ahead.n + READY_MS * transport->playlist->rate / 1000;
    list->count = 0;
    list->most = most + SLOTS_A_ZONE * (size_t)(__builtin_popcount(prefetch->loaded) - 1);
    want_in_zones(prefetch, list, now, now + prefetch->ahead.n + 1);
    want_all(list, &prefetch->demanded);
    want_in_zones(prefetch, list, now - prefetch->behind.n, now);
    want_in_zones(prefetch, list, now, soon);
    want_in_zones(prefetch, list, soon,
                  now + prefetch->ahead.n + millis * transport->playlist->rate / 1000);
    want_from(transport->playlist, list, transport->from.n);
    want_all(list, &prefetch->kept);
}

/* The threads. Each holds the lock, except while it reads or unpacks. */

static packed_slot *find_packed(sl_prefetch *prefetch, uint64_t key)
{
    for (size_t i = 0; i < prefetch->packed_used; i++)
        if (prefetch->packed[i].key == key)
            return &prefetch->packed[i];
    return NULL;
}

static ready_slot *find_ready(sl_prefetch *prefetch, uint64_t key)
{
    for (size_t i = 0; i < prefetch->ready_used; i++)
        if (prefetch->ready[i].key == key)
            return &prefetch->ready[i];
    return NULL;
}

static bool needs_loading(sl_prefetch *prefetch, uint64_t key)
{
    const ready_slot *slot = find_ready(prefetch, key);
    return !slot || (slot->failed && sl_monotonic_now().ns >= slot->retry_at.ns);
}

static bool read_one(sl_prefetch *prefetch)
{
    want_list list;
    list_wanted(prefetch, PACKED_MS, PACKED_FOR_ONE, &list);
    size_t next = 0;
    while (next < list.count &&
           (find_packed(prefetch, list.keys[next]) || !needs_loading(prefetch, list.keys[next])))
        next++;
    if (next == list.count)
        return false;
    packed_slot *slot = prefetch->packed; /* the first spare one, so that few ever hold memory */
    while (wanted_for(&list, slot->key))
        slot++;
    uint64_t key = slot->key = list.keys[next];
    prefetch->packed_used =
        sl_max_size(prefetch->packed_used, (size_t)(slot - prefetch->packed) + 1);
    slot->loaded = false;
    const sl_show *show = prefetch->reading = prefetch->shows[key >> 32];
    pthread_mutex_unlock(&prefetch->lock);
    sl_error error;
    bool ok = sl_show_fetch(show, (uint32_t)key, &slot->store, &error);
    pthread_mutex_lock(&prefetch->lock);
    prefetch->reading = NULL;
    if (!ok)
        prefetch->read_error = error;
    slot->failed = !ok;
    slot->loaded = true;
    return true;
}

static ready_slot *claim_ready(sl_prefetch *prefetch, const want_list *list, uint64_t key)
{
    ready_slot *slot = find_ready(prefetch, key);
    for (size_t i = 0; !slot && i < READY_SLOTS; i++) {
        ready_slot *spare = &prefetch->ready[i];
        int readers = 0;
        if (!wanted_for(list, spare->key) &&
            (atomic_compare_exchange_strong(&spare->readers, &readers, LOADING) ||
             readers == LOADING))
            slot = spare;
        if (slot && i >= prefetch->ready_used)
            prefetch->ready_used = i + 1;
    }
    return slot;
}

static void unpack(sl_prefetch *prefetch, ready_slot *slot, packed_slot *packed)
{
    uint64_t key = packed->key;
    sl_buffer spare = slot->store.packed;
    slot->store.packed = packed->store.packed;
    packed->store.packed = spare;
    packed->key = NO_KEY;
    slot->key = key;
    slot->failed = false;
    bool ok = !packed->failed;
    sl_error error = prefetch->read_error;
    const sl_show *show = prefetch->unpacking = prefetch->shows[key >> 32];
    pthread_mutex_unlock(&prefetch->lock);
    ok = ok && sl_show_unpack(show, (uint32_t)key, &slot->store, &error);
    if (!ok && key != prefetch->last_failed) {
        sl_warn(prefetch->log, "%s; there lasers go dark, sound is silent and levels hold",
                error.text);
        prefetch->last_failed = key;
        prefetch->failures++;
    }
    pthread_mutex_lock(&prefetch->lock);
    prefetch->unpacking = NULL;
    slot->failed = !ok;
    slot->retry_at.ns = sl_monotonic_now().ns + RETRY_AFTER;
    if (ok)
        slot->readers = 0;
}

static bool unpack_one(sl_prefetch *prefetch)
{
    want_list list;
    list_wanted(prefetch, READY_MS, READY_FOR_ONE, &list);
    for (size_t i = 0; i < list.count; i++) {
        packed_slot *packed = find_packed(prefetch, list.keys[i]);
        if (!packed || !packed->loaded || !needs_loading(prefetch, list.keys[i]))
            continue;
        ready_slot *slot = claim_ready(prefetch, &list, list.keys[i]);
        if (slot)
            unpack(prefetch, slot, packed);
        return slot != NULL;
    }
    return false;
}

static void *work(sl_prefetch *prefetch, bool (*step)(sl_prefetch *prefetch))
{
    pthread_mutex_lock(&prefetch->lock);
    while (!prefetch->closing) {
        if (step(prefetch))
            pthread_cond_broadcast(&prefetch->changed);
        else
            pthread_cond_wait(&prefetch->changed, &prefetch->lock);
    }
    pthread_mutex_unlock(&prefetch->lock);
    return NULL;
}

static void *read_ahead(void *prefetch)
{
    return work(prefetch, read_one);
}

static void *unpack_ahead(void *prefetch)
{
    return work(prefetch, unpack_one);
}

/* With the lock held. */
static bool add_show(sl_prefetch *prefetch, sl_playlist_item *item, sl_error *err)
{
    size_t key = 0;
    size_t spare = prefetch->show_count;
    for (; key < prefetch->show_count && prefetch->shows[key] != item->file; key++)
        spare = prefetch->shows[key] ? spare : key;
    if (key == prefetch->show_count) {
        sl_show **shows =
            spare < key ? prefetch->shows : sl_grow(prefetch->shows, key, sizeof(sl_show *), err);
        if (!shows)
            return false;
        prefetch->shows = shows;
        prefetch->show_count += spare == key;
        key = spare;
        shows[key] = sl_show_share(item->file);
    }
    if (item->key != key) /* a real-time thread may be reading the right one */
        item->key = (uint32_t)key;
    return true;
}

bool sl_prefetch_add(sl_prefetch *prefetch, sl_playlist *playlist, sl_error *err)
{
    bool ok = true;
    pthread_mutex_lock(&prefetch->lock);
    for (size_t i = 0; ok && i < playlist->count; i++)
        ok = !playlist->items[i].file || playlist->items[i].source ||
             add_show(prefetch, &playlist->items[i], err);
    pthread_mutex_unlock(&prefetch->lock);
    return ok;
}

static void drop_wanted(want_list *list, size_t show)
{
    size_t kept = 0;
    for (size_t i = 0; i < list->count; i++)
        if (list->keys[i] >> 32 != show)
            list->keys[kept++] = list->keys[i];
    list->count = kept;
}

/* With the lock held. Returns a show that nobody else has, after forgetting its chunks; or NULL. */
static sl_show *take_unused(sl_prefetch *prefetch)
{
    for (size_t key = 0; key < prefetch->show_count; key++) {
        sl_show *show = prefetch->shows[key];
        if (!show || show->sharers > 0 || show == prefetch->reading || show == prefetch->unpacking)
            continue;
        for (ready_slot *slot = prefetch->ready; slot < prefetch->ready + READY_SLOTS; slot++)
            if (slot->key >> 32 == key)
                slot->key = NO_KEY;
        for (packed_slot *slot = prefetch->packed; slot < prefetch->packed + PACKED_SLOTS; slot++)
            if (slot->key >> 32 == key)
                slot->key = NO_KEY;
        drop_wanted(&prefetch->demanded, key);
        drop_wanted(&prefetch->kept, key);
        prefetch->shows[key] = NULL;
        return show;
    }
    return NULL;
}

void sl_prefetch_collect(sl_prefetch *prefetch)
{
    for (bool more = true; more;) {
        pthread_mutex_lock(&prefetch->lock);
        sl_show *show = take_unused(prefetch);
        pthread_mutex_unlock(&prefetch->lock);
        more = show != NULL;
        sl_show_close(show); /* outside the lock, since it may free a deleted file's blocks */
    }
}

sl_prefetch *sl_prefetch_open(sl_playlist *playlist, const sl_transport_set *transports,
                              const sl_log *log, sl_error *err)
{
    sl_prefetch *prefetch = sl_alloc_resident(1, sizeof *prefetch, err);
    if (!prefetch)
        return NULL;
    prefetch->log = log;
    prefetch->loaded = 1;
    prefetch->now = transports->zones->from;
    prefetch->last_failed = NO_KEY;
    for (size_t i = 0; i < READY_SLOTS; i++) {
        prefetch->ready[i].key = NO_KEY;
        prefetch->ready[i].readers = LOADING;
    }
    for (size_t i = 0; i < PACKED_SLOTS; i++)
        prefetch->packed[i].key = NO_KEY;
    pthread_mutex_init(&prefetch->lock, NULL);
    sl_condition_init(&prefetch->changed);
    if (!sl_transport_set_init(&prefetch->transports, transports->count, err) ||
        !sl_prefetch_add(prefetch, playlist, err)) {
        sl_prefetch_close(prefetch);
        return NULL;
    }
    sl_transport_set_copy(&prefetch->transports, transports);
    void *(*const jobs[])(void *) = {read_ahead, unpack_ahead};
    for (size_t i = 0; i < SL_COUNT(jobs); i++, prefetch->thread_count++) {
        if (!sl_thread_start(&prefetch->threads[i], "prefetch", 0, jobs[i], prefetch, NULL, err)) {
            sl_prefetch_close(prefetch);
            return NULL;
        }
    }
    return prefetch;
}

void sl_prefetch_stop(sl_prefetch *prefetch)
{
    if (!prefetch)
        return;
    pthread_mutex_lock(&prefetch->lock);
    prefetch->closing = true;
    pthread_cond_broadcast(&prefetch->changed);
    pthread_mutex_unlock(&prefetch->lock);
    while (prefetch->thread_count > 0)
        pthread_join(prefetch->threads[--prefetch->thread_count], NULL);
}

void sl_prefetch_close(sl_prefetch *prefetch)
{
    if (!prefetch)
        return;
    sl_prefetch_stop(prefetch);
    for (size_t i = 0; i < READY_SLOTS; i++)
        sl_chunk_store_free(&prefetch->ready[i].store);
    for (size_t i = 0; i < PACKED_SLOTS; i++)
        sl_chunk_store_free(&prefetch->packed[i].store);
    for (size_t i = 0; i < prefetch->show_count; i++)
        sl_show_close(prefetch->shows[i]);
    free(prefetch->shows);
    sl_transport_set_free(&prefetch->transports);
    pthread_cond_destroy(&prefetch->changed);
    pthread_mutex_destroy(&prefetch->lock);
    free(prefetch);
}

void sl_prefetch_follow(sl_prefetch *prefetch, const sl_transport_set *transports, sl_samples now,
                        sl_samples behind, sl_samples ahead)
{
    pthread_mutex_lock(&prefetch->lock);
    sl_transport_set_copy(&prefetch->transports, transports);
    prefetch->loaded = 1;
    for (size_t zone = 1; zone < transports->count; zone++)
        for (size_t i = 0; i < transports->zones[zone].count; i++)
            prefetch->loaded |= transports->zones[zone].moves[i].playlist ? sl_zone_bit(zone) : 0;
    prefetch->now = now;
    prefetch->behind = behind;
    prefetch->ahead = ahead;
    pthread_cond_broadcast(&prefetch->changed);
    pthread_mutex_unlock(&prefetch->lock);
}

sl_serials sl_prefetch_oldest(sl_prefetch *prefetch)
{
    pthread_mutex_lock(&prefetch->lock);
    sl_samples earliest = {prefetch->now.n - prefetch->behind.n};
    sl_serials oldest = sl_transport_set_serials(&prefetch->transports, earliest);
    pthread_mutex_unlock(&prefetch->lock);
    return oldest;
}

void sl_prefetch_forget(sl_prefetch *prefetch, const sl_serials *oldest)
{
    pthread_mutex_lock(&prefetch->lock);
    sl_transport_set_forget(&prefetch->transports, oldest);
    pthread_mutex_unlock(&prefetch->lock);
}

void sl_prefetch_keep(sl_prefetch *prefetch, sl_playlist *const *playlists, size_t count)
{
    want_list kept = {.most = SL_COUNT(kept.keys)};
    for (size_t i = 0; i < sl_min_size(count, MOST_KEPT); i++)
        if (sl_prefetch_add(prefetch, playlists[i], &(sl_error){0}))
            want_from(playlists[i], &kept, 0);
    pthread_mutex_lock(&prefetch->lock);
    prefetch->kept = kept;
    pthread_cond_broadcast(&prefetch->changed);
    pthread_mutex_unlock(&prefetch->lock);
}

static bool has_arrived(sl_prefetch *prefetch, const want_list *list)
{
    for (size_t i = 0; i < list->count; i++) {
        const ready_slot *slot = find_ready(prefetch, list->keys[i]);
        if (!slot || (slot->readers == LOADING && !slot->failed))
            return false;
    }
    return true;
}

void sl_prefetch_demand(sl_prefetch *prefetch, const sl_playlist *playlist, sl_samples position,
                        sl_nanos timeout)
{
    sl_nanos limit = {sl_monotonic_now().ns + timeout.ns};
    want_list list = {.most = READY_SLOTS};
    pthread_mutex_lock(&prefetch->lock);
    want_from(playlist, &list, position.n);
    prefetch->demanded = list;
    pthread_cond_broadcast(&prefetch->changed);
    while (!has_arrived(prefetch, &list) && sl_monotonic_now().ns < limit.ns)
        sl_condition_wait(&prefetch->changed, &prefetch->lock, limit);
    pthread_mutex_unlock(&prefetch->lock);
}

int64_t sl_prefetch_failures(const sl_prefetch *prefetch)
{
    return prefetch->failures;
}
