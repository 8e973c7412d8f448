#include "formats/cinema/effects.h"

#include <zstd.h>

#include "formats/cinema/track_file.h"
#include "formats/show/payload.h"

#define MARK "SLFX"

enum { VERSION = 1, HEADER = 5, LARGEST = 4 << 20 };

void sl_effects_begin(sl_buffer *content, uint32_t unit, const char *manifest)
{
    sl_put_le(content, unit, 4);
    sl_put_le(content, strlen(manifest), 4);
    sl_put(content, manifest, strlen(manifest));
}

void sl_effects_add(sl_buffer *content, const sl_event *event, sl_samples start)
{
    sl_put_le(content, event->track, 2);
    sl_put_u8(content, event->flags);
    sl_put_le(content, (uint64_t)(event->position.n - start.n), 4);
    sl_put_le(content, event->length, 4);
    sl_put_le(content, event->age, 4);
    sl_put_le(content, event->size, 4);
    sl_put(content, event->data, event->size);
}

bool sl_effects_pack(sl_buffer *out, sl_cursor content, sl_error *err)
{
    if (content.left > LARGEST)
        return sl_fail(err, "an edit unit would hold more than %d MB; choose fewer tracks",
                       LARGEST >> 20);
    ZSTD_CCtx *packer = ZSTD_createCCtx();
    size_t room = ZSTD_compressBound(content.left);
    sl_klv_write(out, SL_AUX_ELEMENT, 0);
    size_t value = out->size;
    sl_put(out, MARK, 4);
    sl_put_u8(out, VERSION);
    uint8_t *packed = packer ? sl_extend(out, room) : NULL;
    size_t size = 0;
    if (packed) {
        ZSTD_CCtx_setParameter(packer, ZSTD_c_checksumFlag, 1);
        size = ZSTD_compress2(packer, packed, room, content.at, content.left);
    }
    ZSTD_freeCCtx(packer);
    if (!packed || ZSTD_isError(size))
        return sl_out_of_memory(err);
    out->size -= room - size;
    sl_patch_be(out, value - 3, HEADER + size, 3);
    return true;
}

bool sl_effects_unpack(sl_effects *effects, sl_cursor triplet, sl_error *err)
{
    sl_klv header;
    bool is_triplet = sl_klv_read(&triplet, &header);
    sl_cursor in = sl_take(&triplet, header.length);
    if (!is_triplet || !sl_starts_with(sl_take(&in, 4), MARK, 4))
        return sl_fail(err, "it is not showlock's effects; check the coding");
    if (sl_get_u8(&in) != VERSION)
        return sl_fail(err, "its effects are of a later version; update showlock");
    unsigned long long size = ZSTD_getFrameContentSize(in.at, in.left);
    sl_buffer_clear(&effects->content);
    uint8_t *content = size <= LARGEST ? sl_extend(&effects->content, size) : NULL;
    if (!content || ZSTD_decompress(content, size, in.at, in.left) != size)
        return sl_fail(err, "it is damaged");
    in = sl_buffer_cursor(&effects->content);
    effects->unit = (int64_t)sl_get_le(&in, 4);
    effects->manifest = sl_take(&in, sl_get_le(&in, 4));
    return !in.failed || sl_fail(err, "it is cut off");
}

bool sl_effects_list(sl_effects *effects, const sl_manifest *manifest, sl_error *err)
{
    sl_timebase base = manifest->base;
    sl_chunk *chunk = &effects->chunk;
    *chunk = (sl_chunk){sl_frame_start(effects->unit, base.edit_rate, base.rate),
                        .end = sl_frame_start(effects->unit + 1, base.edit_rate, base.rate)};
    if (chunk->start.n >= manifest->duration.n)
        return sl_fail(err, "it lies beyond the end of its show");
    sl_buffer_clear(&effects->events);
    sl_cursor in = sl_buffer_cursor(&effects->content);
    sl_take(&in, 8 + effects->manifest.left);
    for (sl_samples earliest = chunk->start; in.left;) {
        sl_event event = {.track = (uint16_t)sl_get_le(&in, 2)};
        event.flags = sl_get_u8(&in);
        event.position.n = chunk->start.n + (int64_t)sl_get_le(&in, 4);
        event.length = (uint32_t)sl_get_le(&in, 4);
        event.age = (uint32_t)sl_get_le(&in, 4);
        sl_cursor data = sl_take(&in, sl_get_le(&in, 4));
        event.data = data.at;
        event.size = data.left;
        if (in.failed || event.track >= manifest->track_count || event.position.n < earliest.n ||
            event.position.n >= chunk->end.n)
            return sl_fail(err, "event %zu is malformed or out of order", chunk->count + 1);
        if (!sl_payload_check(&manifest->tracks[event.track], &event, err))
            return false;
        sl_put(&effects->events, &event, sizeof event);
        earliest = event.position;
        chunk->longest = (uint32_t)sl_max(chunk->longest, event.length);
        chunk->count++;
    }
    chunk->events = (const void *)effects->events.data;
    return !effects->events.failed || sl_out_of_memory(err);
}

void sl_effects_free(sl_effects *effects)
{
    sl_buffer_free(&effects->content);
    sl_buffer_free(&effects->events);
}
