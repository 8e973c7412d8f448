/* MAAP (IEEE 1722 annex B) messages, by which talkers share out multicast addresses. */
#ifndef SL_FORMATS_WIRE_MAAP_H
#define SL_FORMATS_WIRE_MAAP_H

#include "base/bytes.h"

#define SL_MAAP_GROUP UINT64_C(0x91E0F000FF00)
#define SL_MAAP_POOL UINT64_C(0x91E0F0000000)
#define SL_MAAP_FIXED_POOL UINT64_C(0x91E0F000FE00) /* 256 for giving out by hand */

enum { SL_MAAP_POOL_SIZE = 0xFE00, SL_MAAP_SUBTYPE = 0xFE };

typedef enum { SL_MAAP_PROBE = 1, SL_MAAP_DEFEND, SL_MAAP_ANNOUNCE } sl_maap_type;

typedef struct {
    uint64_t start;
    uint16_t count;
} sl_maap_range;

typedef struct {
    sl_maap_type type;
    sl_maap_range requested, conflict;
} sl_maap;

void sl_maap_write(sl_buffer *out, const sl_maap *message);

/* False for what is not one of the three messages. A later version is read as version 1. */
bool sl_maap_read(sl_cursor in, sl_maap *message);

#endif
