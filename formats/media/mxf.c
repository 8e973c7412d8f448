/* Aux data and immersive audio track files (SMPTE ST 429-14 and 429-18). The triplets are walked in
 * order, so the index is not needed. Encrypted items are kept as they are, with their context. */
#include <inttypes.h>

#include "base/text.h"
#include "formats/media/source.h"
#include "formats/show/manifest_json.h"

enum {
    KEY_SIZE = 16,
    LARGEST_SET = 60000,
    LARGEST_ITEM = 64 << 20,
    TAG_EDIT_RATE = 0x3001,
    TAG_DURATION = 0x3002,
    TAG_CODING = 0x3E01,
};

typedef struct {
    uint8_t key[KEY_SIZE];
    uint64_t offset, header_size, size; /* size: of the whole triplet */
} triplet;

typedef struct {
    uint8_t coding[KEY_SIZE];
    sl_buffer context, bytes;
    int64_t stated_duration;
    uint64_t offset;
    int64_t unit; /* counted through all passes */
} mxf;

/* Compares the start of a key after 06.0E.2B.34, but for the registry version, which varies. */
static bool key_is(const uint8_t *key, const char *rest, size_t size)
{
    return memcmp(key, "\x06\x0E\x2B\x34", 4) == 0 && memcmp(key + 4, rest, 3) == 0 &&
           memcmp(key + 8, rest + 4, size - 4) == 0;
}

#define KEY_IS(key, rest) key_is(key, rest, sizeof(rest) - 1)

static bool recognises(sl_cursor head)
{
    return head.left >= KEY_SIZE && KEY_IS(head.at, "\x02\x05\x01\x01\x0D\x01\x02\x01\x01\x02");
}

static bool is_encrypted(const triplet *triplet)
{
    return KEY_IS(triplet->key, "\x02\x04\x01\x01\x0D\x01\x03\x01\x02\x7E\x01");
}

static bool is_item(const triplet *triplet)
{
    return KEY_IS(triplet->key, "\x01\x02\x01\x01\x0D\x01\x03\x01\x17") ||
           KEY_IS(triplet->key, "\x01\x02\x01\x05\x0E\x09\x06\x01") || is_encrypted(triplet);
}

static bool is_descriptor(const triplet *triplet)
{
    return KEY_IS(triplet->key, "\x02\x53\x01\x01\x0D\x01\x01\x01\x01\x01\x73") ||
           KEY_IS(triplet->key, "\x02\x53\x01\x05\x0E\x09\x06\x03");
}

static bool read_triplet(const sl_source *source, uint64_t offset, triplet *triplet, sl_error *err)
{
    uint8_t header[KEY_SIZE + 9];
    uint64_t left = source->file.size - offset;
    sl_cursor in = sl_cursor_over(header, sl_min_size(left, sizeof header));
    if (!sl_infile_read(&source->file, offset, header, in.left, "a triplet", err))
        return false;
    sl_get(&in, triplet->key, KEY_SIZE);
    uint64_t length = sl_get_u8(&in);
    size_t length_size = length & 0x80 ? length & 0x7F : 0;
    if (!in.failed && (memcmp(triplet->key, "\x06\x0E\x2B\x34", 4) != 0 || length_size > 8))
        return sl_fail(err, "byte %" PRIu64 ": the file is damaged: no triplet starts here",
                       offset);
    if (length & 0x80)
        length = sl_get_be(&in, length_size);
    triplet->offset = offset;
    triplet->header_size = KEY_SIZE + 1 + length_size;
    if (in.failed || length > left - triplet->header_size)
        return sl_fail(err,
                       "byte %" PRIu64 ": the file is cut off inside this triplet; copy it "
                       "again",
                       offset);
    triplet->size = triplet->header_size + length;
    return true;
}

static bool load(const sl_source *source, const triplet *triplet, uint64_t limit, sl_buffer *into,
                 sl_error *err)
{
    if (triplet->size > limit)
        return sl_fail(err, "byte %" PRIu64 ": this triplet is larger than %" PRIu64 " bytes",
                       triplet->offset, limit);
    return sl_infile_load(&source->file, triplet->offset, into, triplet->size, "a triplet", err);
}

static bool read_descriptor(sl_source *source, const triplet *triplet, sl_error *err)
{
    mxf *mxf = source->state;
    if (!load(source, triplet, LARGEST_SET, &mxf->bytes, err))
        return false;
    sl_cursor in = sl_buffer_cursor(&mxf->bytes);
    sl_ratio rate = {0};
    sl_take(&in, triplet->header_size);
    while (in.left) {
        uint64_t tag = sl_get_be(&in, 2);
        sl_cursor value = sl_take(&in, sl_get_be(&in, 2));
        if (tag == TAG_EDIT_RATE) {
            rate.num = (int32_t)sl_get_be(&value, 4);
            rate.den = (int32_t)sl_get_be(&value, 4);
        } else if (tag == TAG_DURATION) {
            mxf->stated_duration = (int64_t)sl_get_be(&value, 8);
        } else if (tag == TAG_CODING) {
            sl_get(&value, mxf->coding, KEY_SIZE);
        }
    }
    if (in.failed || rate.num <= 0 || rate.den <= 0)
        return sl_fail(err, "byte %" PRIu64 ": the descriptor has no edit rate", triplet->offset);
    source->edit_rate = sl_ratio_reduced(rate.num, rate.den);
    return sl_timebase_check((sl_timebase){source->base.rate, source->edit_rate}, err) ||
           sl_fail_at(err, "byte %" PRIu64, triplet->offset);
}

static bool open_mxf(sl_source *source, sl_error *err)
{
    mxf *mxf = source->state;
    int64_t items = 0;
    triplet triplet;
    for (uint64_t offset = 0; offset < source->file.size; offset += triplet.size) {
        if (!read_triplet(source, offset, &triplet, err) ||
            (is_descriptor(&triplet) && !read_descriptor(source, &triplet, err)) ||
            (KEY_IS(triplet.key, "\x02\x53\x01\x01\x0D\x01\x04\x01\x02\x02") &&
             !load(source, &triplet, LARGEST_SET, &mxf->context, err)))
            return false;
        items += is_item(&triplet);
    }
    if (source->edit_rate.num == 0)
        return sl_fail(err,
                       "this MXF file has no aux data descriptor; it may be a sound or picture "
                       "track file, and only aux data and immersive audio can be imported");
    if (items == 0 || items < mxf->stated_duration)
        return sl_fail(err,
                       "byte %" PRIu64 ": the file is cut off: it has %" PRId64 " of its %" PRId64
                       " edit units; copy it again",
                       source->file.size, items, mxf->stated_duration);
    if (mxf->stated_duration > 0 && items > mxf->stated_duration)
        return sl_fail(err,
                       "it has %" PRId64 " items in %" PRId64 " edit units; only one in each "
                       "can be imported",
                       items, mxf->stated_duration);
    source->kind = SL_KIND_AUX;
    source->length = sl_frame_start(items, source->edit_rate, source->base.rate);
    sl_format(source->mapping, sizeof source->mapping, "%" PRId64 " %sedit unit%s", items,
              mxf->context.size ? "encrypted " : "", sl_plural(items));
    return true;
}

static bool next_item(sl_source *source, sl_event *event, sl_error *err)
{
    mxf *mxf = source->state;
    event->position = sl_frame_start(mxf->unit, source->edit_rate, source->base.rate);
    while (mxf->offset < source->file.size) {
        triplet triplet;
        if (!read_triplet(source, mxf->offset, &triplet, err))
            return false;
        mxf->offset += triplet.size;
        if (!is_item(&triplet))
            continue;
        if (is_encrypted(&triplet) && mxf->context.size == 0)
            return sl_fail(err,
                           "byte %" PRIu64 ": this item is encrypted, but the file has no "
                           "cryptographic context",
                           triplet.offset);
        if (!load(source, &triplet, LARGEST_ITEM, &mxf->bytes, err))
            return false;
        sl_aux_entry entry = {.item = sl_buffer_cursor(&mxf->bytes)};
        if (is_encrypted(&triplet))
            entry.context = sl_buffer_cursor(&mxf->context);
        memcpy(entry.coding, mxf->coding, KEY_SIZE);
        sl_aux_write(&source->payload, &entry);
        mxf->unit++;
        break;
    }
    return true;
}

static bool rewind_mxf(sl_source *source, sl_error *err)
{
    mxf *mxf = source->state;
    mxf->offset = 0;
    return true;
}

static void close_mxf(sl_source *source)
{
    mxf *mxf = source->state;
    sl_buffer_free(&mxf->context);
    sl_buffer_free(&mxf->bytes);
}

const sl_importer sl_mxf_importer = {sizeof(mxf), recognises, open_mxf,
                                     next_item,   rewind_mxf, close_mxf};
