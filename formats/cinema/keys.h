/* Content keys. They are never printed, and are wiped when they are freed. Starts zeroed. */
#ifndef SL_FORMATS_CINEMA_KEYS_H
#define SL_FORMATS_CINEMA_KEYS_H

#include "base/error.h"

typedef struct {
    uint8_t id[16], secret[16];
} sl_key;

enum { SL_MOST_KEYS = 256 };

typedef struct {
    sl_key *keys;
    size_t count;
} sl_keys;

/* Reads a text file with a key ID and a key on each line. A NULL path gives no keys. Call
 * sl_keys_free() whatever the result. */
bool sl_keys_read(sl_keys *keys, const char *path, sl_error *err);
void sl_keys_free(sl_keys *keys);

/* NULL if it is not there, or `keys` is NULL. */
const sl_key *sl_keys_find(const sl_keys *keys, const uint8_t id[16]);

#endif
