/* Turns a command line into the engine's settings: shows, outputs and the venue file. */
#ifndef SL_TOOLS_CLI_SETUP_H
#define SL_TOOLS_CLI_SETUP_H

#include "engine/venue/venue.h"
#include "formats/build/show_source.h"
#include "system/device_claims.h"
#include "tools/cli/arguments.h"

typedef struct {
    sl_settings settings;
    sl_show **shows;
    sl_venue venue;          /* with the command line's outputs added, and without "preview" */
    sl_device_claims claims; /* for a command whose inputs share ports with its outputs */
    bool window;             /* "preview" was among them */
    sl_laser_state lasers;   /* as the last playing left them */
} setup;

/* Reads the outputs and flags into a zeroed setup. Call setup_free() whatever the result. */
bool setup_read(setup *setup, const arguments *args, sl_error *err);

/* The same for a command that plays: what has no effect, or reaches no output, is warned of. */
bool setup_read_for(setup *setup, const arguments *args, sl_venue_use use, sl_error *err);
void setup_free(setup *setup);

/* Reads a venue file, and gives the process its time zone; so call
 * it before any thread starts. Call sl_venue_free() whatever the result. */
bool setup_enter_venue(sl_venue *venue, const char *path, sl_error *err);

/* Opens the command line's files, or takes over one show. A NULL show is a failure passed on. */
bool setup_open_shows(setup *setup, const arguments *args, sl_error *err);
bool setup_take_show(setup *setup, sl_show *show, sl_error *err);

/* Whether any show has a track of that kind. */
bool setup_has(const setup *setup, sl_kind kind);

/* Adds an output. One that is not dry goes before those that are. */
bool setup_add_output(setup *setup, const char *spec, bool dry, sl_error *err);

/* Offline, outputs need no address, and none at all stands for sacn, idn and otp. */
bool setup_add_usual_outputs(setup *setup, sl_error *err);

/* Drops the output number `index`. */
void setup_drop_output(setup *setup, size_t index);

/* Drops the outputs that make no laser light. */
void setup_keep_lasers(setup *setup);

/* Whether any output plays sound; and whether any makes laser light. */
bool setup_has_sound_output(const setup *setup);
bool setup_has_laser_output(const setup *setup);

/* Builds a show source into the file that -o names, and says what it wrote. */
bool setup_write_show(sl_show_source *show_source, const arguments *args, sl_error *err);

#endif
