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

/* Its brightest colour. */
static inline uint16_t sl_beam_intensity(sl_beam beam)
{
    return (uint16_t)sl_max(beam.red, sl_max(beam.green, beam.blue));
}

static inline sl_beam sl_beam_dark(sl_beam beam)
{
    return (sl_beam){.x = beam.x, .y = beam.y};
}

enum { SL_IDN_X, SL_IDN_Y, SL_IDN_Z, SL_IDN_MOST_LINES = 12 };

typedef struct {
    uint16_t offset, size; /* size 0: absent */
} sl_idn_field;

typedef struct {
    sl_idn_field level;
    uint16_t nanometres;
    sl_idn_field wavelength; /* where each sample gives its own */
} sl_idn_line;

/* What one scanner takes from a sample. Intensity, beam brush and the space modifier play no part.
 */
typedef struct {
    size_t size; /* of a sample */
    sl_idn_field axes[SL_IDN_Z + 1], hint;
    bool shutter; /* the hint carries it */
    sl_idn_line lines[SL_IDN_MOST_LINES];
    size_t line_count;
    bool is_plain; /* a sample begins as those that we write */
    unsigned groups,
        heads; /* scanners with lasers of their own, and those that share the first laser */
} sl_idn_layout;

/* For scanner number `scanner`, from 0. False if there is none, if the dictionary cannot be
 * understood, or if it lacks X, Y or a colour. */
bool sl_idn_read_scanner(sl_cursor tags, unsigned scanner, sl_idn_layout *layout);

/* The same, for the first. */
bool sl_idn_read_tags(sl_cursor tags, sl_idn_layout *layout);

/* Reads the next sample, with each colour line matched to red, green and blue. */
sl_beam sl_idn_read_beam(const sl_idn_layout *layout, sl_cursor *samples);

/* The same for `count` samples, and quicker. */
void sl_idn_read_beams(const sl_idn_layout *layout, sl_cursor *samples, sl_beam *beams,
                       size_t count);

/* The Z of the next sample, or 0. */
int16_t sl_idn_read_depth(const sl_idn_layout *layout, sl_cursor sample);

/* Dictionaries with 16-bit coordinates and 8-bit colours. */
sl_cursor sl_idn_tags_xyrgb(void);
sl_cursor sl_idn_tags_xyzrgb(void);
sl_cursor sl_idn_tags_xyrgbi(void);

enum { SL_IDN_XYRGBI_SIZE = 8 };

void sl_idn_write_xyrgb(sl_buffer *out, sl_beam beam);
void sl_idn_write_xyrgbi(sl_buffer *out, const sl_beam *beams, size_t count);

#endif
