#include "base/unpacking_stream.h"

#include <errno.h>
#include <stdlib.h>
#include <zlib.h>
#include <zstd.h>

#define ZSTD_MARK "\x28\xB5\x2F\xFD"

enum { BLOCK = 64 << 10 };

/* zlib passes on whatever is not gzip. */
typedef struct {
    gzFile file;
    ZSTD_DCtx *zstd; /* or NULL */
    ZSTD_inBuffer in;
    uint8_t packed[BLOCK];
} stream;

bool sl_is_packed(sl_cursor head)
{
    return sl_starts_with(head, "\x1F\x8B\x08", 3) || sl_starts_with(head, ZSTD_MARK, 4);
}

static ssize_t damaged(void)
{
    errno = EBADMSG;
    return -1;
}

static ssize_t read_some(void *context, char *to, size_t size)
{
    stream *self = context;
    if (!self->zstd) {
        int got = gzread(self->file, to, (unsigned)sl_min_size(size, BLOCK));
        return got < 0 ? damaged() : got;
    }
    for (ZSTD_outBuffer out = {to, size, 0};;) {
        if (ZSTD_isError(ZSTD_decompressStream(self->zstd, &out, &self->in)))
            return damaged();
        if (out.pos)
            return (ssize_t)out.pos;
        if (self->in.pos < self->in.size)
            continue;
        int got = gzread(self->file, self->packed, sizeof self->packed);
        if (got <= 0)
            return got;
        self->in = (ZSTD_inBuffer){self->packed, (size_t)got, 0};
    }
}

static int close_stream(void *context)
{
    stream *self = context;
    if (self->file)
        gzclose(self->file);
    ZSTD_freeDCtx(self->zstd);
    free(self);
    return 0;
}

FILE *sl_unpacking_stream_open(const char *path, sl_error *err)
{
    stream *self = sl_alloc(1, sizeof *self, err);
    if (!self)
        return NULL;
    char mark[4] = "";
    bool ok = (self->file = gzopen(path, "rbe")) != NULL;
    if (ok) {
        gzbuffer(self->file, BLOCK);
        gzread(self->file, mark, sizeof mark);
        gzrewind(self->file);
    }
    if (ok && memcmp(mark, ZSTD_MARK, sizeof mark) == 0)
        ok = (self->zstd = ZSTD_createDCtx()) != NULL;
    FILE *file =
        ok ? fopencookie(self, "r", (cookie_io_functions_t){read_some, .close = close_stream})
           : NULL;
    if (!file) {
        sl_fail(err, "cannot open it: %s", strerror(errno));
        close_stream(self);
    }
    return file;
}
