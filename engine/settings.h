/* Opens shows, and plays or renders them.
 *
 * A function that can fail takes an sl_error last, and returns false or NULL after filling it in.
 * The library has no global state, and prints nothing: all that it has to say goes to an sl_log. */
#ifndef SL_ENGINE_SETTINGS_H
#define SL_ENGINE_SETTINGS_H

#include "base/log.h"
#include "engine/arming.h"
#include "formats/media/overwrite.h"
#include "formats/options/spec.h"
#include "formats/show/reader.h"
#include "timeline/transport.h"

struct sl_device_claims;
struct sl_controller;

/* What to play, and where. All that it points to must outlive the playing. */
typedef struct {
    sl_show *const *shows; /* one gapless timeline */
    size_t show_count;
    const sl_spec *outputs;
    size_t output_count;
    const sl_log *log;

    const char *from, *to; /* times or cues; NULL for the start and the end */
    int64_t repeats;       /* passes after the first, or SL_REPEAT_FOREVER */
    const char *start_at;  /* the time of sample 0 in decimal seconds; NULL for as soon as may be */
    const char *lead_in;   /* how long before the first sample streams open; NULL for 2 s */
    const char *arm_delay; /* NULL for 2 s when playing, and none when rendering */
    const char
        *clock; /* "system", "audio" or a PTP clock's spec; NULL for a sound card if there is one */
    const char
        *reference;    /* a PTP clock's spec, for stamps while another clock is master; or NULL */
    const char *group; /* mqtt://HOST/NAME, to share the transport with other players; or NULL */

    const char *output_offset, *screen_offset; /* of the picture, for the sync signal; NULL for 0 */
    struct sl_controller *controller;          /* gives the clock and the transport; or NULL */

    sl_arming *arming; /* for live playing, where others may darken the lasers too; or NULL */
    struct sl_device_claims *claims; /* to get the devices that an earlier player had; or NULL */

    sl_file_set inputs; /* what else the job has read, such as a venue file; not owned */
    bool force;         /* replace a file that is otherwise kept */

    bool arm;        /* arm the lasers at the start; rendering always does */
    bool paused;     /* wait at the first sample */
    bool unloaded;   /* play nothing until a part of the timeline is loaded */
    bool lax_tracks; /* a name in tracks= that no show has is a warning */
    bool stay;       /* stop at the end and wait, rather than close */
    bool monitored;  /* keep what lasers send, for a monitor: the dry ones, if there are any */
    bool quiet_rt;   /* timing matters little, so do not warn if real-time scheduling is refused */
    size_t dry_outputs; /* so many outputs, at the end of the list, do all but send */
} sl_settings;

/* Whether that names a clock. */
bool sl_clock_is_known(const char *name, sl_error *err);

/* Applies the rule of formats/media/overwrite.h to a job with these settings. */
bool sl_settings_may_write(const sl_settings *settings, const char *path, sl_written_kind kind,
                           sl_error *err);

/* Plays as fast as it can on a virtual clock, into a pcap file, a WAV file or both; either path may
 * be NULL. The same input gives the same bytes. */
bool sl_render(const sl_settings *settings, const char *pcap, const char *wav, sl_error *err);

/* Live playing. Its functions are for ordinary threads, any number of them. */
typedef struct sl_player sl_player;

/* Opens the outputs and starts. */
sl_player *sl_player_open(const sl_settings *settings, sl_error *err);

/* Lands on one sample on every output, as soon as the one that works furthest ahead allows. */
sl_move sl_player_command(sl_player *player, sl_command command);

/* Lasers may be lit once the arming delay has passed. */
void sl_player_arm(sl_player *player);

/* The same for a request that was made in that epoch of the arming. False if it is over. */
bool sl_player_arm_in(sl_player *player, uint32_t epoch);

/* Lasers are dark from their next message until they are armed again. Safe in a signal handler. */
void sl_player_blackout(sl_player *player);

typedef enum { SL_LASERS_DARK, SL_LASERS_ARMING, SL_LASERS_ARMED } sl_laser_state;
typedef enum {
    SL_CLOCK_UNLOCKED,
    SL_CLOCK_LOCKING,
    SL_CLOCK_LOCKED,
    SL_CLOCK_HOLDOVER
} sl_clock_state;

const char *sl_clock_state_name(sl_clock_state state);

typedef struct {
    sl_play_state state;
    sl_samples position; /* on the timeline */
    sl_samples waiting;  /* until the first sample plays; 0 once it has */
    int64_t repeats;
    bool finished; /* every output has closed */

    bool has_lasers; /* some output really sends them */
    sl_laser_state lasers;
    sl_nanos arming; /* what is left of the delay */

    const char *clock;
    sl_clock_state lock;
    const char *ptp; /* the source of PTP time, master or not; NULL if there is none */
    sl_clock_state ptp_lock;
    char grandmaster[32];
    sl_nanos ptp_error; /* an estimate */
    const char *group;  /* NULL without one; otherwise how it stands, in a few words */
    char signal[96];    /* how a followed signal stands, or what the start waits for; or empty */
    int64_t unreadable; /* chunks that could not be read */
} sl_status;

sl_status sl_player_status(sl_player *player);

typedef struct {
    const char *name;
    bool dry, sends_packets;
    char fault[160];   /* why it cannot send; empty if it can */
    char warning[160]; /* what has lately kept its content from arriving; or empty */
    int64_t packets, lost, underruns, guard_cuts;
    sl_nanos median, high, worst; /* lateness; 99 % of packets were no later than `high` */
    bool has_window; /* its packets have a window to leave in, and a presentation time */
    int64_t missed_window, missed_time;
} sl_output_report;

/* False past the last output. */
bool sl_player_report(sl_player *player, size_t output, sl_output_report *report);

const sl_playlist *sl_player_playlist(const sl_player *player);

/* Blacks out, ends every stream properly and waits for that; an output that is stuck is given up.
 * Reports can still be had. */
void sl_player_stop(sl_player *player);

/* Stops the player and frees it. Takes NULL too. */
void sl_player_close(sl_player *player);

#endif
