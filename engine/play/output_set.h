/* The outputs of a service. Each lives on its own: one whose device is missing is a fault, which is
 * tried again every second, and a change of settings reopens only those that differ. Ordinary
 * threads. */
#ifndef SL_ENGINE_PLAY_OUTPUT_SET_H
#define SL_ENGINE_PLAY_OUTPUT_SET_H

#include "engine/play/live.h"

typedef struct sl_output_set sl_output_set;

sl_output_set *sl_output_set_open(sl_live *live, sl_error *err);

/* Ends its thread, so that no output opens any more. */
void sl_output_set_stop(sl_output_set *set);

/* After the ports have closed, since it owns their specs. Takes NULL too. */
void sl_output_set_close(sl_output_set *set);

/* The shows that outputs are sized for when they open, which it shares; or NULL. */
void sl_output_set_size_for(sl_output_set *set, sl_program *shows);

typedef struct {
    bool any;    /* some output would open or close */
    bool lasers; /* among them one that can make laser light */
} sl_output_changes;

/* What applying these settings would do. They have been checked. */
sl_output_changes sl_output_set_compare(sl_output_set *set, const sl_settings *settings);

/* Closes the outputs that the settings no longer have, and tries each new one once. With `strict`,
 * it fails at one that can never open as it is given. */
bool sl_output_set_apply(sl_output_set *set, const sl_settings *settings, bool strict,
                         sl_error *err);

/* These wait for no device. Outputs count as in the settings; each is false past the last. */
bool sl_output_set_report(sl_output_set *set, size_t index, sl_output_report *report);
bool sl_output_set_take_worst(sl_output_set *set, size_t index, sl_nanos *worst);

/* Whether every output is open; and whether any, open or not, is for real lasers. */
bool sl_output_set_is_whole(sl_output_set *set);
bool sl_output_set_has_lasers(sl_output_set *set);

#endif
