/* Words and numbers as people type them. Nothing here depends on the locale. */
#ifndef SL_BASE_TEXT_H
#define SL_BASE_TEXT_H

#include "base/error.h"

/* Formats into `to`, cutting the text if it does not fit. */
void sl_format(char *to, size_t size, const char *format, ...) SL_PRINTF(3);

/* Appends to the string in `to`, likewise. */
void sl_append(char *to, size_t size, const char *format, ...) SL_PRINTF(3);

/* Copies a name from outside so that it is safe to print and store: valid UTF-8, cut between
 * characters, with '?' for control characters and stray bytes. */
void sl_copy_name(char *to, size_t size, const char *from);

/* Replaces control characters in place, so that text from a file cannot command a terminal. */
void sl_make_printable(char *text);

/* Whether they differ at most in case, and in how accents are composed. */
bool sl_names_are_alike(const char *a, const char *b);

/* The length of the valid UTF-8 character at `text`, or 0. */
size_t sl_utf8_length(const char *text);

/* Cuts blanks, no-break spaces included, from both ends, in place. */
char *sl_trim(char *text);

/* Whether a spreadsheet would take it for a formula, once any apostrophes before it are gone. */
bool sl_looks_like_formula(const char *text);

/* "" for 1, otherwise "s". */
const char *sl_plural(int64_t count);

/* Reads a decimal such as -1.5 or 2e-3 exactly, as a count of 10^-places, rounded to nearest.
 * Returns the first character after it, or NULL if there is no number or it is too large. */
const char *sl_scan_decimal(const char *text, int places, int64_t *value);

/* The whole of `text` as a whole number from `low` to `high`. */
bool sl_parse_int(const char *text, int64_t low, int64_t high, int64_t *value, sl_error *err);

/* The whole of `text` as a number from `low` to `high`, to 6 decimal places. */
bool sl_parse_real(const char *text, double low, double high, double *value, sl_error *err);

/* on/off, true/false, yes/no or 1/0, in any case. */
bool sl_parse_bool(const char *text, bool *value, sl_error *err);

/* Exactly `size` bytes of hex digits, whatever the case, dots and dashes. False if it is not. */
bool sl_parse_hex(const char *text, uint8_t *bytes, size_t size);

/* Collects the known words, to answer an unknown one with the nearest or else with the list. */
typedef struct {
    const char *word, *nearest;
    size_t distance;
    char known[512], advice[560];
} sl_hint;

sl_hint sl_hint_for(const char *word);
void sl_hint_offer(sl_hint *hint, const char *known);
const char *sl_hint_advice(sl_hint *hint);

#endif
