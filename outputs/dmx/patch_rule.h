/* The option patch=, by which runs of a show's channels become universes. */
#ifndef SL_OUTPUTS_DMX_PATCH_RULE_H
#define SL_OUTPUTS_DMX_PATCH_RULE_H

#include "outputs/dmx/channel_patch.h"

enum { SL_MOST_PATCH_RULES = 512 };

#define SL_PATCH_RULE_FORM "1-1020:N[/SLOT][xSIZE][@ADDR]"

typedef struct {
    int64_t first, last;    /* its channels, from 1 */
    int64_t universe, slot; /* where the first goes */
    int64_t size;           /* the slot after which it goes on in the next universe */
    const char *to;         /* within the option's text; NULL for the output's own destinations */
    uint64_t destinations;  /* a bit for each of those, for the patch to set */
} sl_patch_rule;

typedef struct {
    sl_patch_rule rules[SL_MOST_PATCH_RULES];
    size_t count;
} sl_patch_rules;

/* For an option's `parse`. The first adds to sl_patch_rules; the second fills in two int64_t. */
bool sl_parse_patch_rule(const char *text, void *value, sl_error *err);
bool sl_parse_channels(const char *text, void *value, sl_error *err);

/* A universe as it is sent. */
typedef struct {
    uint16_t number; /* on the wire */
    bool sent;
    uint64_t skip;    /* for its packets */
    uint8_t sequence; /* the real-time thread's own */
} sl_dmx_line;

typedef struct {
    int64_t lowest, highest; /* the universe numbers that the protocol has */
    uint64_t others;         /* the destinations of a rule that names none */

    /* Start zeroed; for the caller to free, whatever the result. */
    sl_dmx_line *lines;
    sl_channel_run *runs; /* their targets count the lines */
    size_t line_count, run_count;
} sl_patch_layout;

/* Cuts the rules into universes. Errors name the rule. */
bool sl_patch_rules_lay(const sl_patch_rules *rules, sl_patch_layout *layout, sl_error *err);

#endif
