/* A cinema track file as a clip. Encrypted aux items are kept as they are, with their context;
 * sound has to be decrypted. */
#include <inttypes.h>

#include "base/text.h"
#include "formats/cinema/cipher.h"
#include "formats/cinema/integrity.h"
#include "formats/cinema/track_file.h"
#include "formats/media/source.h"

typedef struct {
    sl_track_file track;
    const sl_key *key;
    sl_buffer bytes, plain;
    int64_t entry, units;
    size_t next;
    int64_t units_before; /* of earlier passes */
    int64_t frames;       /* of sound, through all passes */
} mxf;

static bool check_sound(sl_source *source, sl_error *err)
{
    mxf *self = source->state;
    source->channels = self->track.channels;
    if (self->track.rate != source->base.rate)
        return sl_fail(
            err, "its sound is at %" PRId64 " Hz and the show at %d Hz; they must be the same",
            self->track.rate, source->base.rate);
    if (self->track.context.size == 0 ||
        (self->key = sl_context_key(source->keys, sl_buffer_cursor(&self->track.context), err)))
        return true;
    sl_append(err->text, sizeof err->text, "; give it with `keys` FILE");
    return false;
}

static bool open_mxf(sl_source *source, sl_error *err)
{
    mxf *self = source->state;
    const sl_track_file *track = &self->track;
    if (!sl_track_file_read(&self->track, &source->file, false, err) ||
        !sl_timebase_check((sl_timebase){source->base.rate, track->edit_rate}, err))
        return false;
    self->entry = source->settings.entry;
    self->units = source->settings.units ? source->settings.units : track->units - self->entry;
    if (self->entry + self->units > track->units)
        return sl_fail(
            err, "it has %" PRId64 " edit units, but %" PRId64 " are wanted from number %" PRId64,
            track->units, self->units, self->entry);
    source->kind = track->kind;
    source->edit_rate = track->edit_rate;
    source->length = sl_frame_start(self->units, track->edit_rate, source->base.rate);
    sl_format(source->mapping, sizeof source->mapping, "%" PRId64 " %sedit unit%s", self->units,
              track->context.size && track->kind == SL_KIND_AUX ? "encrypted " : "",
              sl_plural(self->units));
    if (self->entry)
        sl_append(source->mapping, sizeof source->mapping, " from %" PRId64, self->entry);
    return track->kind == SL_KIND_AUX || check_sound(source, err);
}

static bool take_sound(sl_source *source, const sl_track_item *item, sl_event *event, sl_error *err)
{
    mxf *self = source->state;
    sl_buffer_clear(&self->plain);
    sl_cursor in = sl_buffer_cursor(&self->bytes);
    sl_klv triplet;
    sl_klv_read(&in, &triplet);
    if (item->encrypted) {
        if (!sl_decrypt(&self->plain, sl_buffer_cursor(&self->bytes), self->key, err) ||
            !sl_integrity_check_place(in, self->track.id, item->unit, err))
            return false;
        in = sl_buffer_cursor(&self->plain);
        sl_klv_read(&in, &triplet);
    }
    size_t frame_size = (size_t)(self->track.channels * self->track.sample_size);
    if (in.left == 0 || in.left % frame_size)
        return sl_fail(err, "this edit unit does not hold whole samples");
    event->length = (uint32_t)(in.left / frame_size);
    self->frames += event->length;
    while (self->track.sample_size == 2 && in.left)
        sl_put_le(&source->payload, sl_get_le(&in, 2) << 8, 3);
    sl_put(&source->payload, in.at, in.left);
    return true;
}

static bool next_item(sl_source *source, sl_event *event, sl_error *err)
{
    mxf *self = source->state;
    const sl_track_file *track = &self->track;
    while (self->next < track->count && track->items[self->next].unit < self->entry)
        self->next++;
    int64_t unit = self->next < track->count
                       ? sl_min(track->items[self->next].unit - self->entry, self->units)
                       : self->units;
    event->position =
        track->kind == SL_KIND_AUDIO
            ? SL_SAMPLES(self->frames)
            : sl_frame_start(self->units_before + unit, track->edit_rate, source->base.rate);
    if (unit == self->units)
        return true;
    const sl_track_item *item = &track->items[self->next++];
    if (!sl_infile_load(&source->file, item->offset, &self->bytes, item->size, "a triplet", err))
        return false;
    if (track->kind == SL_KIND_AUDIO)
        return take_sound(source, item, event, err) ||
               sl_fail_at(err, "byte %" PRIu64, item->offset);
    sl_aux_entry entry = {.item = sl_buffer_cursor(&self->bytes)};
    if (item->encrypted)
        entry.context = sl_buffer_cursor(&track->context);
    memcpy(entry.coding, track->coding, sizeof entry.coding);
    sl_aux_write(&source->payload, &entry);
    return true;
}

static bool rewind_mxf(sl_source *source, sl_error *err)
{
    mxf *self = source->state;
    self->next = 0;
    self->units_before += self->units;
    return true;
}

static void close_mxf(sl_source *source)
{
    mxf *self = source->state;
    sl_track_file_free(&self->track);
    sl_buffer_free(&self->bytes);
    sl_buffer_free(&self->plain);
}

const sl_importer sl_mxf_importer = {
    sizeof(mxf), sl_track_file_recognises, open_mxf, next_item, rewind_mxf, close_mxf};
