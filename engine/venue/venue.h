/* A venue file: the outputs, clock, laser limits and rules for serving of one place, as YAML. */
#ifndef SL_ENGINE_VENUE_VENUE_H
#define SL_ENGINE_VENUE_VENUE_H

#include "engine/settings.h"
#include "engine/venue/controllers.h"
#include "engine/venue/rules.h"
#include "outputs/plugin/loader.h"

typedef struct {
    sl_spec *outputs;
    size_t output_count;
    char *clock, *reference, *group, *arm_delay, *lead_in, *output_offset,
        *screen_offset; /* NULL where the file is silent */
    sl_plugin *plugins;
    sl_file_set files; /* the venue file and the plug-ins */
    sl_rules *rules;   /* NULL until a file is read */
    const char *path;
    uint64_t given;  /* a bit for each key that has a value */
    sl_spec *inputs; /* that a service records */
    size_t input_count;
    sl_controllers controllers;
} sl_venue;

/* Fills a zeroed venue, which keeps `path`. The outputs' settings are checked when they are opened.
 * Call sl_venue_free() whatever the result. */
bool sl_venue_read(sl_venue *venue, const char *path, sl_error *err);
void sl_venue_free(sl_venue *venue);

/* Takes the venue's outputs, and its clock and times where the settings have none. Outputs are
 * given their plug-ins. */
void sl_venue_apply(sl_venue *venue, sl_settings *settings);

typedef enum {
    SL_VENUE_PLAYED,
    SL_VENUE_RENDERED,
    SL_VENUE_FOLLOWED,
    SL_VENUE_SERVED,
    SL_VENUE_SERVED_IN_GROUP
} sl_venue_use;

/* Warns of what it says that has no effect, or not the one that is meant, in such a use. */
void sl_venue_warn_of_unused(const sl_venue *venue, sl_venue_use use, const sl_log *log);

/* Loads a plug-in beside those of the file. */
bool sl_venue_add_plugin(sl_venue *venue, const char *path, sl_error *err);

/* Appends the outputs of a controller file. `iface` is for its multicast, and may be NULL. */
bool sl_venue_add_controllers(sl_venue *venue, const char *path, const char *iface, sl_error *err);

/* Appends an empty output. */
sl_spec *sl_venue_add_output(sl_venue *venue, sl_error *err);

#endif
