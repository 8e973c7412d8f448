/* An output or a clock as a person names it: kind[:key=value,...]. */
#ifndef SL_FORMATS_OPTIONS_SPEC_H
#define SL_FORMATS_OPTIONS_SPEC_H

#include "base/error.h"

typedef struct {
    char *key, *value;
    int line; /* in a venue file, or 0 */
} sl_setting;

typedef struct {
    char kind[32];
    const char *file; /* the venue file that it came from, or NULL; not owned */
    int line;
    sl_setting *settings;
    size_t count;
    const struct sl_driver *plugin; /* that has this kind, or NULL; not owned */
} sl_spec;

/* Fills a zeroed spec. A part without '=' carries on the value before it, so device=hw:1,0 needs no
 * quoting. Call sl_spec_free() whatever the result. */
bool sl_spec_parse(sl_spec *spec, const char *text, sl_error *err);

/* Appends a setting. The key is stored in lower case, with '_' for '-' and "colour" for "color". */
bool sl_spec_add(sl_spec *spec, const char *key, const char *value, int line, sl_error *err);

/* Fills a zeroed spec with a copy that names no file. Call sl_spec_free() whatever the result. */
bool sl_spec_copy(sl_spec *copy, const sl_spec *spec, sl_error *err);

/* Whether two have the same kind and settings, wherever they were written. */
bool sl_spec_equal(const sl_spec *a, const sl_spec *b);

/* Removes every setting with that key. */
void sl_spec_remove(sl_spec *spec, const char *key);

/* The value of a key, or NULL. */
const char *sl_spec_value(const sl_spec *spec, const char *key);

/* Puts the spec's place in front of the error: its kind and, in a file, `line`. False. */
bool sl_spec_failed(const sl_spec *spec, int line, sl_error *err);

void sl_spec_free(sl_spec *spec);

#endif
