/* The command line: one table of flags, and the commands that take them. */
#ifndef SL_TOOLS_CLI_ARGUMENTS_H
#define SL_TOOLS_CLI_ARGUMENTS_H

#include "timeline/timetext.h"

typedef enum {
    FLAG_OUTPUT_FILE,
    FLAG_IN,
    FLAG_DURATION,
    FLAG_TRIGGER,
    FLAG_FORCE,
    FLAG_OUT,
    FLAG_VENUE,
    FLAG_CONTROLLERS,
    FLAG_IFACE,
    FLAG_PLUGIN,
    FLAG_SHOWS,
    FLAG_COMMANDS,
    FLAG_ZONE,
    FLAG_LISTEN,
    FLAG_CONNECT,
    FLAG_TOKEN_FILE,
    FLAG_STATE,
    FLAG_PCAP,
    FLAG_WAV,
    FLAG_FROM,
    FLAG_TO,
    FLAG_LENGTH,
    FLAG_LOOP,
    FLAG_TAKE,
    FLAG_ARM,
    FLAG_ARM_DELAY,
    FLAG_CLOCK,
    FLAG_REFERENCE,
    FLAG_GROUP,
    FLAG_START_AT,
    FLAG_LEAD_IN,
    FLAG_STATS,
    FLAG_AT_END,
    FLAG_OUTPUT_OFFSET,
    FLAG_SCREEN_OFFSET,
    FLAG_CHANNEL,
    FLAG_DELAY,
    FLAG_DCS,
    FLAG_SERVER,
    FLAG_CA,
    FLAG_OLD_TLS,
    FLAG_LTC,
    FLAG_OFFSET,
    FLAG_FREEWHEEL,
    FLAG_AUX_MXF,
    FLAG_CODING,
    FLAG_KEYS,
    FLAG_SKIP_MISSING,
    FLAG_AT,
    FLAG_PNG,
    FLAG_SIZE,
    FLAG_SHOW,
    FLAG_HERE,
    FLAG_SECONDS,
    FLAG_PROJECTORS,
    FLAG_TITLE,
    FLAG_RATE,
    FLAG_EDIT_RATE,
    FLAG_FPS,
    FLAG_POINT_RATE,
    FLAG_LASER,
    FLAG_UNIVERSE,
    FLAG_SLOTS,
    FLAG_SONG,
    FLAG_LAYOUT,
    FLAG_UNCOMPRESSED,
    FLAG_SYSTEM,
    FLAG_INTERPOLATE,
    FLAG_SEQUENCE,
    FLAG_TOLERANCE,
    FLAG_SCAN,
    FLAG_JSON,
    FLAG_TRACKS,
    FLAG_FULL,
    FLAG_COUNT,
} flag;

/* A command's list of flags, in any order. */
#define TAKES(...) ((const flag[]){__VA_ARGS__, FLAG_COUNT})

#define PACKAGE_FLAGS FLAG_KEYS, FLAG_SKIP_MISSING
#define CONTROLLER_FLAGS FLAG_CONTROLLERS, FLAG_IFACE
#define RANGE_FLAGS                                                                                \
    FLAG_OUT, FLAG_VENUE, FLAG_PLUGIN, FLAG_FROM, FLAG_TO, FLAG_LOOP, FLAG_ARM, FLAG_ARM_DELAY,    \
        FLAG_START_AT, FLAG_LEAD_IN, FLAG_AT_END, FLAG_OUTPUT_OFFSET, FLAG_SCREEN_OFFSET,          \
        FLAG_FORCE, CONTROLLER_FLAGS, FLAG_SONG
#define PLAYING_FLAGS RANGE_FLAGS, FLAG_CLOCK, FLAG_REFERENCE, FLAG_GROUP, FLAG_STATS

typedef struct {
    const char *name;
    const char *form; /* of its value; NULL if it has none */
    const char *help;
} flag_info;

const flag_info *flag_info_of(flag flag);

typedef struct {
    const char *values[FLAG_COUNT]; /* NULL if absent, and "" if given without a value */
    const char **files, **specs;    /* the latter of --out */
    const char **inputs, **plugins;
    size_t file_count, spec_count, input_count, plugin_count;
    bool help;
} arguments;

typedef struct {
    const char *name, *usage, *summary;
    const char *details; /* more for its own help, or NULL */
    const flag *flags;   /* from TAKES() */
    size_t fewest_files, most_files;
    bool (*run)(const arguments *args, sl_error *err);
    void (*more_help)(void); /* prints what follows the details; or NULL */
} command;

extern const command demo_command, import_command, build_command, info_command, check_command,
    dump_command, play_command, render_command, preview_command, pattern_command, devices_command,
    record_command, recover_command, export_command, verify_command, follow_command, sync_command,
    serve_command, ctl_command, schedule_command, doctor_command, controllers_command;

bool command_takes(const command *command, flag wanted);

/* Reads what follows the command's name. Call arguments_free() whatever the result. */
bool arguments_read(arguments *args, const command *command, int count, char **words,
                    sl_error *err);
void arguments_free(arguments *args);

/* A flag's whole number; `value` is left alone if the flag is absent. */
bool arguments_int(const arguments *args, flag flag, int64_t low, int64_t high, int64_t *value,
                   sl_error *err);

/* Likewise for a rate, and for --rate and --edit-rate. */
bool arguments_ratio(const arguments *args, flag flag, sl_ratio *ratio, sl_error *err);
bool arguments_timebase(const arguments *args, sl_timebase *base, sl_error *err);

/* Makes the error one of usage, about that flag. False. */
bool arguments_failed(flag flag, sl_error *err);

#endif
