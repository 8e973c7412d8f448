#include "outputs/cinema/aux_reply.h"

#include <uuid/uuid.h>

#include "base/text.h"
#include "formats/cinema/cipher.h"

enum { MOST_BYTES = 4 << 20, MOST_UNPACKED = 64 << 20 };

typedef struct {
    const sl_selection *selection;
    const sl_aux_query *query;
    const sl_keys *keys;
    const sl_key *sealing;
    sl_buffer *body;
    sl_buffer item, context; /* in the other form */
    size_t index;            /* in the playlist */
    int64_t end;             /* the timeline edit unit after the last that the reply covers */
    int64_t latest;          /* the unit of its last block */
    int64_t unpacked;
    bool full;
} reply;

static bool convert(reply *self, sl_aux_entry *entry, sl_error *err)
{
    bool encrypted = entry->context.left > 0;
    if (encrypted ? self->query->encrypted : self->query->plaintext)
        return true;
    const sl_key *key = encrypted ? sl_context_key(self->keys, entry->context, err) : self->sealing;
    if (!key)
        return !encrypted &&
               sl_fail(err, "it is plaintext, and no key is given to encrypt it with");
    sl_buffer_clear(&self->item);
    sl_buffer_clear(&self->context);
    if (!(encrypted ? sl_decrypt : sl_encrypt)(&self->item, entry->item, key, err))
        return false;
    if (!encrypted)
        sl_context_write(&self->context, key);
    entry->item = sl_buffer_cursor(&self->item);
    entry->context = sl_buffer_cursor(&self->context);
    return !self->context.failed || sl_out_of_memory(err);
}

static bool add_block(void *context, const sl_event *event, sl_error *err)
{
    reply *self = context;
    const sl_playlist_item *item = &self->selection->playlist->items[self->index];
    sl_timebase base = item->show->base;
    sl_aux_entry entry;
    if (self->selection->lanes[self->index][event->track] == SL_NO_LANE ||
        !sl_aux_read(sl_cursor_over(event->data, event->size), &entry) ||
        memcmp(entry.coding, self->query->coding, sizeof entry.coding) != 0)
        return true;
    int64_t unit = item->first_unit + sl_frame_at(event->position, base.edit_rate, base.rate);
    if (self->body->size > MOST_BYTES && unit > self->latest) {
        self->full = true;
        self->end = unit;
        return sl_fail(err, "the reply is full");
    }
    if (!convert(self, &entry, err))
        return sl_fail_at(err, "edit unit %lld cannot be given in the form asked for",
                          (long long)unit);
    self->latest = unit;
    sl_aux_write_block(self->body, (uint32_t)unit, base.edit_rate, &entry);
    return true;
}

/* Chunks hold the sound too, so even a reply with few items could take long. */
static void limit_work(reply *self, const sl_show *show, sl_samples from)
{
    const sl_playlist_item *item = &self->selection->playlist->items[self->index];
    sl_timebase base = item->show->base;
    for (size_t chunk = sl_show_chunk_at(show, from); chunk + 1 < show->chunk_count; chunk++) {
        int64_t reached = item->first_unit +
                          sl_frame_at(sl_show_chunk_end(show, chunk), base.edit_rate, base.rate);
        self->unpacked += show->chunks[chunk].unpacked_size;
        if (reached >= self->end ||
            (self->unpacked > MOST_UNPACKED && reached > self->query->start)) {
            self->end = sl_min(self->end, reached);
            return;
        }
    }
}

static bool add_blocks_of_item(reply *self, sl_error *err)
{
    const sl_playlist_item *item = &self->selection->playlist->items[self->index];
    const sl_show *show = item->file;
    sl_timebase base = item->show->base;
    sl_samples from =
        sl_frame_start(sl_max(self->query->start - item->first_unit, 0), base.edit_rate, base.rate);
    if (!show || from.n >= item->show->duration.n || self->end <= item->first_unit ||
        self->query->count == 0 || self->selection->count == 0)
        return true;
    limit_work(self, show, from);
    return sl_show_walk(show, from,
                        sl_frame_start(self->end - item->first_unit, base.edit_rate, base.rate),
                        add_block, self, err) ||
           self->full;
}

bool sl_aux_reply(const sl_selection *selection, const sl_aux_query *query, const sl_keys *keys,
                  const sl_key *sealing, sl_buffer *body, sl_error *err)
{
    reply self = {selection, query, keys,
                  sealing,   body,  .end = (int64_t)query->start + query->count};
    sl_aux_write_header(body, query->start, 0);
    bool ok = true;
    for (; ok && !self.full && self.index < selection->playlist->count; self.index++)
        ok = add_blocks_of_item(&self, err);
    sl_patch_be(body, SL_AUX_HEADER_SIZE - 4, (uint64_t)(self.end - query->start), 4);
    sl_buffer_free(&self.item);
    sl_buffer_free(&self.context);
    return ok && (!body->failed || sl_out_of_memory(err));
}

void sl_rpl_reply(const sl_playlist *playlist, uint32_t playout, sl_buffer *body)
{
    static const char ending[] = "</ResourcePresentationList>\n";
    char line[256];
    sl_format(line, sizeof line,
              "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<ResourcePresentationList "
              "xmlns=\"http://www.smpte-ra.org/schemas/430-11/2010/RPL\" PlayoutID=\"%u\">\n",
              playout);
    sl_put(body, line, strlen(line));
    for (const sl_playlist_item *item = playlist->items; item < playlist->items + playlist->count;
         item++) {
        const sl_manifest *show = item->show;
        for (size_t i = 0; i < sl_max_size(show->reel_count, 1); i++) {
            char id[UUID_STR_LEN];
            uuid_unparse_lower(show->reel_count ? show->reels[i].id : show->uuid, id);
            sl_format(line, sizeof line,
                      "  <ReelResources ReelID=\"urn:uuid:%s\" EditRate=\"%lld %lld\" "
                      "TimelineOffset=\"%lld\"/>\n",
                      id, (long long)show->base.edit_rate.num, (long long)show->base.edit_rate.den,
                      (long long)item->first_unit +
                          (show->reel_count ? show->reels[i].first_unit : 0));
            sl_put(body, line, strlen(line));
        }
    }
    sl_put(body, ending, strlen(ending));
}
