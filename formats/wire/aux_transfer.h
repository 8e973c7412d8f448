/* The aux data transfer protocol of SMPTE ST 430-14, section 6: the query and the reply's body. */
#ifndef SL_FORMATS_WIRE_AUX_TRANSFER_H
#define SL_FORMATS_WIRE_AUX_TRANSFER_H

#include "formats/show/payload.h"

#define SL_AUX_PATH "/v1/auxdata/editunits"
#define SL_AUX_CONTENT_TYPE "application/smpte336m"

typedef struct {
    uint8_t coding[16];
    uint32_t start, count;
    bool plaintext, encrypted;
} sl_aux_query;

/* Takes what follows the '?', as it was sent. */
bool sl_aux_query_parse(const char *text, sl_aux_query *query, sl_error *err);
void sl_aux_query_append(char *url, size_t size, const sl_aux_query *query);

enum { SL_AUX_HEADER_SIZE = 29 };

void sl_aux_write_header(sl_buffer *out, uint32_t start, uint32_t count);
void sl_aux_write_block(sl_buffer *out, uint32_t edit_unit, sl_ratio edit_rate,
                        const sl_aux_entry *entry);

bool sl_aux_read_header(sl_cursor *in, uint32_t *start, uint32_t *count);

/* Steps over other triplets. False at the end, and with `in` failed on a bad one. */
bool sl_aux_read_block(sl_cursor *in, uint32_t *edit_unit, sl_aux_entry *entry);

#endif
