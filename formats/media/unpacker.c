#include "formats/media/unpacker.h"

#include <inttypes.h>
#include <stdlib.h>
#include <zlib.h>
#include <zstd.h>

enum { BLOCK_BYTES = 128 << 10 };

struct sl_unpacker {
    const sl_infile *file;
    sl_packing packing;
    uint64_t offset; /* of the bytes after `block` */
    sl_buffer block;
    size_t used;
    ZSTD_DCtx *zstd;
    z_stream zlib;
};

sl_unpacker *sl_unpacker_open(const sl_infile *file, uint64_t offset, sl_packing packing,
                              sl_error *err)
{
    sl_unpacker *unpacker = sl_alloc(1, sizeof *unpacker, err);
    if (!unpacker)
        return NULL;
    *unpacker = (sl_unpacker){.file = file, .packing = packing, .offset = offset};
    if (packing == SL_PACKING_ZSTD)
        unpacker->zstd = ZSTD_createDCtx();
    if ((packing == SL_PACKING_ZSTD && !unpacker->zstd) ||
        (packing == SL_PACKING_ZLIB && inflateInit(&unpacker->zlib) != Z_OK)) {
        sl_out_of_memory(err);
        free(unpacker);
        return NULL;
    }
    return unpacker;
}

/* Each step unpacks what it can into `out`, and returns the fault if there is one. */
static const char *step_zstd(sl_unpacker *unpacker, ZSTD_outBuffer *out)
{
    ZSTD_inBuffer in = {unpacker->block.data, unpacker->block.size, unpacker->used};
    size_t status = ZSTD_decompressStream(unpacker->zstd, out, &in);
    unpacker->used = in.pos;
    return ZSTD_isError(status) ? ZSTD_getErrorName(status) : NULL;
}

static const char *step_zlib(sl_unpacker *unpacker, ZSTD_outBuffer *out)
{
    z_stream *zlib = &unpacker->zlib;
    zlib->next_in = unpacker->block.data + unpacker->used;
    zlib->avail_in = (uInt)(unpacker->block.size - unpacker->used);
    zlib->next_out = (uint8_t *)out->dst + out->pos;
    zlib->avail_out = (uInt)(out->size - out->pos);
    int status = inflate(zlib, Z_NO_FLUSH);
    unpacker->used = unpacker->block.size - zlib->avail_in;
    out->pos = out->size - zlib->avail_out;
    if (status == Z_STREAM_END)
        status = inflateReset(zlib);
    if (status == Z_OK || status == Z_BUF_ERROR)
        return NULL;
    return zlib->msg ? zlib->msg : "not zlib data";
}

bool sl_unpacker_read(sl_unpacker *unpacker, uint8_t *to, size_t size, sl_error *err)
{
    const sl_infile *file = unpacker->file;
    if (unpacker->packing == SL_PACKING_NONE) {
        unpacker->offset += size;
        return sl_infile_read(file, unpacker->offset - size, to, size, "the data", err);
    }
    ZSTD_outBuffer out = {to, size, 0};
    while (out.pos < size) {
        if (unpacker->used == unpacker->block.size) {
            size_t more = sl_min_size(file->size - unpacker->offset, BLOCK_BYTES);
            if (!sl_infile_load(file, unpacker->offset, &unpacker->block, more, "the data", err))
                return false;
            unpacker->offset += more;
            unpacker->used = 0;
        }
        size_t before = out.pos;
        const char *fault = unpacker->zstd ? step_zstd(unpacker, &out) : step_zlib(unpacker, &out);
        uint64_t place = unpacker->offset - unpacker->block.size + unpacker->used;
        if (fault)
            return sl_fail(err, "near byte %" PRIu64 ": the packed data is damaged (%s)", place,
                           fault);
        if (unpacker->block.size == 0 && out.pos == before)
            return sl_fail(err, "byte %" PRIu64 ": the file is cut off; copy it again", place);
    }
    return true;
}

void sl_unpacker_free(sl_unpacker *unpacker)
{
    if (!unpacker)
        return;
    if (unpacker->packing == SL_PACKING_ZLIB)
        inflateEnd(&unpacker->zlib);
    ZSTD_freeDCtx(unpacker->zstd);
    sl_buffer_free(&unpacker->block);
    free(unpacker);
}
