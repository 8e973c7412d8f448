/* Reads a stretch of a file that is raw, or a series of zstd frames or zlib streams, as one stream
 * of bytes and in constant memory. */
#ifndef SL_FORMATS_MEDIA_UNPACKER_H
#define SL_FORMATS_MEDIA_UNPACKER_H

#include "base/file.h"

typedef enum { SL_PACKING_NONE, SL_PACKING_ZSTD, SL_PACKING_ZLIB } sl_packing;

typedef struct sl_unpacker sl_unpacker;

/* The file must outlive the unpacker. */
sl_unpacker *sl_unpacker_open(const sl_infile *file, uint64_t offset, sl_packing packing,
                              sl_error *err);

/* Reads exactly `size` bytes. */
bool sl_unpacker_read(sl_unpacker *unpacker, uint8_t *to, size_t size, sl_error *err);

/* Takes NULL too. */
void sl_unpacker_free(sl_unpacker *unpacker);

#endif
