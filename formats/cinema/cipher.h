/* Essence encryption (SMPTE ST 429-6). Integrity codes are checked, but not written. */
#ifndef SL_FORMATS_CINEMA_CIPHER_H
#define SL_FORMATS_CINEMA_CIPHER_H

#include "formats/cinema/keys.h"
#include "formats/wire/klv.h"

#define SL_ENCRYPTED_TRIPLET "\x02\x04\x01\x01\x0D\x01\x03\x01\x02\x7E\x01"
#define SL_CRYPTOGRAPHIC_CONTEXT "\x02\x53\x01\x01\x0D\x01\x04\x01\x02\x02\x00"

/* The key that a cryptographic context set names. The error gives its ID. */
const sl_key *sl_context_key(const sl_keys *keys, sl_cursor context, sl_error *err);

/* The set that goes with what sl_encrypt() makes under that key. */
void sl_context_write(sl_buffer *out, const sl_key *key);

/* Each takes whole triplets, and appends them in the other form. */
bool sl_decrypt(sl_buffer *out, sl_cursor triplets, const sl_key *key, sl_error *err);
bool sl_encrypt(sl_buffer *out, sl_cursor triplets, const sl_key *key, sl_error *err);

#endif
