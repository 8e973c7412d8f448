/* The integrity pack of an encrypted triplet (SMPTE ST 429-6). A triplet without one passes. */
#ifndef SL_FORMATS_CINEMA_INTEGRITY_H
#define SL_FORMATS_CINEMA_INTEGRITY_H

#include "base/bytes.h"
#include "formats/cinema/keys.h"

/* Whether the code fits the ciphertext. `value` is the triplet's. */
bool sl_integrity_check_code(sl_cursor value, const sl_key *key, sl_error *err);

/* Whether it says that it is this edit unit, from 0, of this track file. */
bool sl_integrity_check_place(sl_cursor value, const uint8_t file[16], int64_t unit, sl_error *err);

#endif
