#include "formats/cinema/track_file.h"

#include <inttypes.h>
#include <stdlib.h>

#include "formats/cinema/cipher.h"

enum { LARGEST_SET = 1 << 20, LARGEST_ITEM = 64 << 20 };
enum {
    TAG_EDIT_RATE = 0x3001,
    TAG_DURATION = 0x3002,
    TAG_BITS = 0x3D01,
    TAG_SAMPLE_RATE = 0x3D03,
    TAG_CHANNELS = 0x3D07,
    TAG_CODING = 0x3E01,
    TAG_ENTRIES = 0x3F0A,
    TAG_PACKAGE = 0x4401,
};

typedef struct {
    sl_track_file *track;
    const sl_infile *file;
    sl_buffer bytes;
    uint64_t offset, header_size; /* of the triplet in hand */
    sl_klv triplet;
    sl_buffer starts; /* of uint64_t: where the index says each edit unit starts in the essence */
} reader;

bool sl_track_file_recognises(sl_cursor head)
{
    return head.left >= SL_KEY_SIZE &&
           SL_KEY_IS(head.at, "\x02\x05\x01\x01\x0D\x01\x02\x01\x01\x02");
}

static bool is_item(const uint8_t *key)
{
    return SL_KEY_IS(key, "\x01\x02\x01\x01\x0D\x01\x03\x01") ||
           SL_KEY_IS(key, "\x01\x02\x01\x05\x0E\x09\x06\x01") ||
           SL_KEY_IS(key, SL_ENCRYPTED_TRIPLET);
}

static bool read_header(reader *self, sl_error *err)
{
    uint8_t header[SL_LONGEST_KLV_HEADER] = {0};
    uint64_t left = self->file->size - self->offset;
    size_t size = sl_min_size(left, sizeof header);
    sl_cursor in = sl_cursor_over(header, size);
    if (!sl_infile_read(self->file, self->offset, header, size, "a triplet", err))
        return false;
    bool read = sl_klv_read(&in, &self->triplet);
    self->header_size = size - in.left;
    if (!read && size == sizeof header)
        return sl_fail(err, "the file is damaged: no triplet starts here");
    return (read && self->triplet.length <= left - self->header_size) ||
           sl_fail(err, "the file is cut off inside this triplet; copy it again");
}

static sl_ratio get_ratio(sl_cursor value)
{
    int32_t num = (int32_t)sl_get_be(&value, 4);
    int32_t den = (int32_t)sl_get_be(&value, 4);
    return num > 0 && den > 0 ? sl_ratio_reduced(num, den) : (sl_ratio){0, 1};
}

static void read_entries(reader *self, sl_cursor value)
{
    uint64_t size = sl_get_be(&value, 8) & UINT32_MAX;
    while (size && value.left >= size) {
        sl_cursor entry = sl_take(&value, size);
        sl_take(&entry, 3);
        uint64_t start = sl_get_be(&entry, 8);
        sl_put(&self->starts, &start, sizeof start);
    }
}

static void read_property(reader *self, uint64_t tag, sl_cursor value)
{
    sl_track_file *track = self->track;
    if (tag == TAG_EDIT_RATE)
        track->edit_rate = get_ratio(value);
    else if (tag == TAG_DURATION)
        track->units = (int64_t)sl_get_be(&value, 8);
    else if (tag == TAG_CODING)
        sl_get(&value, track->coding, sizeof track->coding);
    else if (tag == TAG_SAMPLE_RATE)
        track->rate = get_ratio(value).num / get_ratio(value).den;
    else if (tag == TAG_CHANNELS)
        track->channels = (int64_t)sl_get_be(&value, 4);
    else if (tag == TAG_BITS)
        track->sample_size = (int64_t)(sl_get_be(&value, 4) + 7) / 8;
    else if (tag == TAG_ENTRIES)
        read_entries(self, value);
    else if (tag == TAG_PACKAGE && sl_take(&value, 16).left)
        sl_get(&value, track->id, sizeof track->id);
}

static bool read_set(reader *self, sl_error *err)
{
    const uint8_t *key = self->triplet.key;
    bool is_context = SL_KEY_IS(key, SL_CRYPTOGRAPHIC_CONTEXT);
    if (SL_KEY_IS(key, SL_AUX_DESCRIPTOR) || SL_KEY_IS(key, "\x02\x53\x01\x05\x0E\x09\x06\x03"))
        self->track->kind = SL_KIND_AUX;
    else if (SL_KEY_IS(key, "\x02\x53\x01\x01\x0D\x01\x01\x01\x01\x01\x48"))
        self->track->kind = SL_KIND_AUDIO;
    else if (!is_context && !SL_KEY_IS(key, SL_SOURCE_PACKAGE) && !SL_KEY_IS(key, SL_INDEX_SEGMENT))
        return true;
    if (self->triplet.length > LARGEST_SET)
        return sl_fail(err, "this set is larger than %d bytes", LARGEST_SET);
    if (!sl_infile_load(self->file, self->offset, is_context ? &self->track->context : &self->bytes,
                        self->header_size + self->triplet.length, "a set", err))
        return false;
    if (is_context)
        return self->track->context.size <= UINT16_MAX ||
               sl_fail(err, "the cryptographic context is too large");
    sl_cursor in = sl_buffer_cursor(&self->bytes);
    for (sl_take(&in, self->header_size); in.left;) {
        uint64_t tag = sl_get_be(&in, 2);
        read_property(self, tag, sl_take(&in, sl_get_be(&in, 2)));
    }
    return true;
}

static bool add_item(reader *self, sl_error *err)
{
    sl_track_file *track = self->track;
    bool encrypted = SL_KEY_IS(self->triplet.key, SL_ENCRYPTED_TRIPLET);
    if (self->triplet.length > LARGEST_ITEM)
        return sl_fail(err, "this triplet is larger than %d bytes", LARGEST_ITEM);
    if (encrypted && track->context.size == 0)
        return sl_fail(err, "this item is encrypted, but the file has no cryptographic context");
    sl_track_item *items = sl_grow(track->items, track->count, sizeof *items, err);
    if (!items)
        return false;
    track->items = items;
    items[track->count] = (sl_track_item){self->offset, self->header_size + self->triplet.length,
                                          (int64_t)track->count, encrypted};
    track->count++;
    return true;
}

static bool number_units(const reader *self, sl_error *err)
{
    sl_track_file *track = self->track;
    int64_t count = (int64_t)track->count;
    track->units = track->units > 0 ? track->units : count;
    if (count == 0 || count < track->units)
        return sl_fail(err,
                       "byte %" PRIu64 ": the file is cut off: it has %" PRId64 " of its %" PRId64
                       " edit units; copy it again",
                       self->file->size, count, track->units);
    bool is_indexed =
        count > track->units && self->starts.size == (size_t)track->units * sizeof(uint64_t);
    if (!is_indexed && count % track->units)
        return sl_fail(err,
                       "it has %" PRId64 " items in %" PRId64
                       " edit units, and no index to say which go together",
                       count, track->units);
    const uint64_t *starts = (const void *)self->starts.data;
    for (int64_t i = 0, unit = 0; i < count; i++) {
        while (is_indexed && unit + 1 < track->units &&
               starts[unit + 1] <= track->items[i].offset - track->items[0].offset)
            unit++;
        track->items[i].unit = is_indexed ? unit : i / (count / track->units);
    }
    return true;
}

static bool check_descriptor(const sl_track_file *track, sl_error *err)
{
    if (track->kind == SL_KIND_UNKNOWN)
        return sl_fail(err, "this MXF file is not sound, aux data or immersive audio; it may be a "
                            "picture track file");
    if (track->edit_rate.num == 0)
        return sl_fail(err, "its descriptor has no edit rate");
    return track->kind == SL_KIND_AUX ||
           (track->channels >= 1 && track->channels <= SL_MOST_CHANNELS &&
            track->sample_size >= 2 && track->sample_size <= 3 &&
            (track->rate == 48000 || track->rate == 96000)) ||
           sl_fail(err, "its sound is not 1 to %d channels of 16 or 24 bits at 48 or 96 kHz",
                   SL_MOST_CHANNELS);
}

bool sl_track_file_read(sl_track_file *track, const sl_infile *file, bool header_only,
                        sl_error *err)
{
    reader self = {track, .file = file};
    track->kind = SL_KIND_UNKNOWN;
    bool ok = true;
    while (ok && self.offset < file->size &&
           !(track->count && (header_only || track->kind == SL_KIND_UNKNOWN))) {
        ok = (read_header(&self, err) &&
              (is_item(self.triplet.key) ? add_item : read_set)(&self, err)) ||
             sl_fail_at(err, "byte %" PRIu64, self.offset);
        self.offset += self.header_size + self.triplet.length;
    }
    ok = ok && check_descriptor(track, err) && (header_only || number_units(&self, err));
    sl_buffer_free(&self.bytes);
    sl_buffer_free(&self.starts);
    return ok;
}

void sl_track_file_free(sl_track_file *track)
{
    sl_buffer_free(&track->context);
    free(track->items);
    *track = (sl_track_file){0};
}
