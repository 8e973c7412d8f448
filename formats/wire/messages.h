/* Control messages: Open Sound Control, through liblo, and lines of text. */
#ifndef SL_FORMATS_WIRE_MESSAGES_H
#define SL_FORMATS_WIRE_MESSAGES_H

#include "base/bytes.h"
#include "base/error.h"

/* Appends the bytes of a message that a person has written. Not real-time safe. */
typedef bool sl_message_writer(sl_buffer *out, const char *text, sl_error *err);

/* An address and its arguments: /cue/5/go 1 0.5 "act two" true. */
bool sl_osc_write(sl_buffer *out, const char *text, sl_error *err);

/* Text with the escapes \r, \n, \t, \\ and \xHH. */
bool sl_text_write(sl_buffer *out, const char *text, sl_error *err);

/* Appends a message whose arguments are all text; they end with NULL. */
void sl_osc_write_texts(sl_buffer *out, const char *address, const char *const *texts);

enum { SL_OSC_ARGUMENTS = 4 };

typedef struct {
    const char *address;
    struct {
        char text[256];
        bool is_number;            /* true and false count as 1 and 0 */
    } arguments[SL_OSC_ARGUMENTS]; /* the first so many */
    size_t count;
} sl_osc_message;

typedef void sl_osc_taker(void *context, const sl_osc_message *message);

/* Gives each message of a packet in turn, whatever its bundle's time. False if it is malformed. */
bool sl_osc_read(sl_cursor packet, sl_osc_taker *take, void *context);

#endif
