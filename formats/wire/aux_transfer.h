/* The aux data transfer protocol of SMPTE ST 430-14, section 6: the query and the reply's body. */
#ifndef SL_FORMATS_WIRE_AUX_TRANSFER_H
#define SL_FORMATS_WIRE_AUX_TRANSFER_H

#include "formats/show/payload.h"

#define SL_AUX_PATH "/v1/auxdata/editunits"
#define SL_AUX_CONTENT_TYPE "application/smpte336m"

/* Starts zeroed. */
typedef struct {
    uint8_t coding[16];
    uint32_t start, count;
    bool plaintext, encrypted;
    unsigned seen;
} sl_aux_query;

/* Takes one decoded parameter; `value` is NULL if it had no '='. Unknown names are ignored. */
bool sl_aux_query_add(sl_aux_query *query, const char *name, const char *value, sl_error *err);

/* Whether every parameter came. */
bool sl_aux_query_check(const sl_aux_query *query, sl_error *err);

enum { SL_AUX_HEADER_SIZE = 29 };

void sl_aux_write_header(sl_buffer *out, uint32_t start, uint32_t count);
void sl_aux_write_block(sl_buffer *out, uint32_t edit_unit, sl_ratio edit_rate,
                        const sl_aux_entry *entry);

#endif
