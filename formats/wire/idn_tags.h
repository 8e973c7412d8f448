/* The IDN tag dictionary, which says what each byte of a laser sample means. Real-time safe. */
#ifndef SL_FORMATS_WIRE_IDN_TAGS_H
#define SL_FORMATS_WIRE_IDN_TAGS_H

#include "base/bytes.h"

/* One laser sample, as the rest of the program sees it. */
typedef struct {
    int16_t x, y; /* right and up are positive */
    uint16_t red, green, blue;
} sl_beam;

static inline bool sl_beam_lit(sl_beam beam)
{
    return beam.red || beam.green || beam.blue;
}

static inline sl_beam sl_beam_dark(sl_beam beam)
{
    return (sl_beam){.x = beam.x, .y = beam.y};
}

enum { SL_IDN_X, SL_IDN_Y, SL_IDN_RED, SL_IDN_GREEN, SL_IDN_BLUE, SL_IDN_HINT, SL_IDN_FIELDS };

typedef struct {
    size_t size; /* of a sample */
    struct {
        uint16_t offset, size; /* size 0: absent */
    } fields[SL_IDN_FIELDS];
    bool shutter; /* the hint carries it */
} sl_idn_layout;

/* False if the dictionary cannot be understood, or lacks X, Y or a colour. Of several scanners it
 * describes the first; of several lines near one primary, the nearest. */
bool sl_idn_read_tags(sl_cursor tags, sl_idn_layout *layout);

/* Reads the next sample. */
sl_beam sl_idn_read_beam(const sl_idn_layout *layout, sl_cursor *samples);

/* Dictionaries with 16-bit coordinates and 8-bit colours. */
sl_cursor sl_idn_tags_xyrgb(void);
sl_cursor sl_idn_tags_xyzrgb(void);
sl_cursor sl_idn_tags_xyrgbi(void);

enum { SL_IDN_XYRGBI_SIZE = 8 };

void sl_idn_write_xyrgb(sl_buffer *out, sl_beam beam);
void sl_idn_write_xyrgbi(sl_buffer *out, sl_beam beam);

#endif
