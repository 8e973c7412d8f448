/* Tables of options. One table gives a back end its help, its checks and its values. */
#ifndef SL_FORMATS_OPTIONS_OPTION_H
#define SL_FORMATS_OPTIONS_OPTION_H

#include "formats/options/spec.h"
#include "timeline/timetext.h"

typedef enum {
    SL_OPTION_INT,    /* int64_t */
    SL_OPTION_REAL,   /* double; 80% is 0.8 */
    SL_OPTION_BOOL,   /* bool */
    SL_OPTION_TEXT,   /* const char *, which lives as long as the spec */
    SL_OPTION_TIME,   /* sl_samples; its limits are in seconds */
    SL_OPTION_CHOICE, /* int: the index of a word in `form`, written a|b */
    SL_OPTION_PARSED, /* whatever `parse` makes of it */
    SL_OPTION_GROUP,  /* the options of `group`, with their offsets counted from this one's */
} sl_option_type;

typedef struct sl_option sl_option;

/* A table ends with a zeroed entry. Groups do not nest. */
struct sl_option {
    const char *name;
    const char *form; /* what follows '=' in the help */
    const char *help;
    const char *preset; /* the default, as a person would write it; NULL leaves zeros */
    sl_option_type type;
    size_t offset;
    double low, high;
    bool repeats;
    bool (*parse)(const char *text, void *value, sl_error *err);
    const sl_option *group;
};

/* A table and the struct that it fills. */
typedef struct {
    const sl_option *table;
    void *values;
} sl_option_set;

/* Fills in the presets and then the spec's settings, each of which must be in one of the sets. */
bool sl_options_read(const sl_option_set *sets, size_t count, const sl_spec *spec, sl_timebase base,
                     sl_error *err);

/* The option number `index` of a table, counting through its groups; NULL past the end.
 * `offset` may be NULL. */
const sl_option *sl_option_at(const sl_option *table, size_t index, size_t *offset);

/* The index of a word among `choices`, which are written a|b. */
bool sl_parse_choice(const char *text, const char *choices, int *value, sl_error *err);

/* For an option's `parse`: 16 bytes. */
bool sl_parse_uuid(const char *text, void *value, sl_error *err);

/* For an option's `parse`: an int64_t from 0 to 200, or -1 for "show". */
bool sl_parse_priority(const char *text, void *value, sl_error *err);

/* Reads up to `most` numbers from `low` to `high`, parted by blanks or any of , ; / +. Returns how
 * many there are, or -1. */
int sl_parse_numbers(const char *text, double low, double high, double *numbers, int most,
                     sl_error *err);

#endif
