/* Reads a file from its start, unpacking it on the way if it is gzip or zstd. */
#ifndef SL_BASE_UNPACKING_STREAM_H
#define SL_BASE_UNPACKING_STREAM_H

#include <stdio.h>

#include "base/bytes.h"
#include "base/error.h"

/* Whether a file that begins like this is either. */
bool sl_is_packed(sl_cursor head);

/* For fclose(). It cannot seek. Damage is a read error, and a file that is cut off ends early. */
FILE *sl_unpacking_stream_open(const char *path, sl_error *err);

#endif
