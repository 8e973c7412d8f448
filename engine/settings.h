/* What a playback is asked to do, and what it reports. */
#ifndef SL_ENGINE_SETTINGS_H
#define SL_ENGINE_SETTINGS_H

#include "base/log.h"
#include "engine/arming.h"
#include "engine/duty.h"
#include "formats/options/spec.h"
#include "formats/show/reader.h"
#include "timeline/safe.h"
#include "timeline/transport.h"

struct sl_device_claims;
struct sl_controller;

/* Which part plays, and when. Times are text, since they are read against the first show's rates.
 */
typedef struct {
    const char *from, *to; /* times or cues; NULL for the start and the end */
    int64_t repeats;       /* passes after the first, or SL_REPEAT_FOREVER */
    const char *start_at;  /* the time of sample 0 in decimal seconds; NULL for as soon as may be */
    const char *lead_in;   /* how long before the first sample streams open; NULL for 2 s */
    const char *arm_delay; /* NULL for 2 s when playing, and none when rendering */
    const char *output_offset, *screen_offset; /* of the picture, for the sync signal; NULL for 0 */
} sl_timing_settings;

/* What the lights do when no show drives them. */
typedef struct {
    const char *at_end; /* among SL_END_ACTION_NAMES; it overrules the next. Or NULL */
    sl_end_action action;
    sl_nanos fade;              /* 0 for the usual */
    const sl_safe_levels *safe; /* or NULL */
    int64_t channels;           /* that the pixel controllers have between them; or 0 */
} sl_lights_settings;

#define SL_USUAL_FADE (3 * SL_SECOND)

/* What the player keeps in step with. Each may be NULL. */
typedef struct {
    /* "system", "audio" or a PTP clock's spec. Without one, a sound card is master if there is any.
     */
    const char *clock;
    const char *reference; /* a PTP clock's spec, for stamps while another clock is master */
    const char *group;     /* mqtt://HOST/NAME, to share the transport with other players */
    struct sl_controller *controller; /* gives the clock and the transport */
    sl_duty *duty;                    /* of a service that is in a group */
    bool is_steered; /* a service gives the clock its rate, from a signal that it chases */
} sl_sync_settings;

/* How the program that owns the player wants it to behave. */
typedef struct {
    bool arm;          /* arm the lasers at the start; rendering always does */
    bool paused;       /* wait at the first sample */
    bool runs_through; /* no cue holds or moves it, so the count stays the position */
    /* For a service: shows and outputs come and go, and a missing device is no failure. Nothing
     * plays until a program is loaded. */
    bool open_ended;
    bool checking; /* offline, refuse all that playing live would, apart from missing devices */
    bool warns_of_unsent; /* a track or a universe that reaches no output is a warning */
    bool lax_tracks;      /* a name in tracks= that no show has is a warning */
    bool stay;            /* stop at the end and wait, rather than close */
    bool monitored;       /* keep what lasers send, for a monitor: the dry ones, if there are any */
    bool quiet_rt; /* timing matters little, so do not warn if real-time scheduling is refused */
} sl_mode_settings;

/* What to play, and where. All that it points to must outlive the playing. */
typedef struct {
    sl_show *const *shows; /* one gapless timeline */
    size_t show_count;
    const sl_spec *outputs;
    size_t output_count;
    const sl_log *log;
    size_t dry_outputs; /* so many outputs, at the end of the list, do all but send */

    /* For a service, which has no shows here. */
    int rate;                    /* 0 for the usual */
    const sl_zone_route *routes; /* for each output, and then for a rendering's sound; or NULL */
    const sl_playlist *sizing;   /* offline, the shows to size outputs for; or NULL */

    sl_timing_settings timing;
    sl_lights_settings lights;
    sl_sync_settings sync;
    sl_mode_settings mode;

    sl_arming *arming; /* for live playing, where others may darken the lasers too; or NULL */
    struct sl_device_claims *claims; /* to get the devices that an earlier player had; or NULL */

    sl_file_set inputs; /* what else the job has read, such as a venue file; not owned */
    bool force;         /* replace a file that is otherwise kept */
} sl_settings;

/* Whether that names a clock. */
bool sl_clock_is_known(const char *name, sl_error *err);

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
    const sl_cue *held_by; /* the cue that a go would release; or NULL. Not for a service. */
    bool finished;         /* every output has closed */

    bool all_stop;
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

typedef struct {
    char name[96];
    bool dry, sends_packets;
    char fault[160];   /* why it cannot send; empty if it can */
    char warning[160]; /* what has lately kept its content from arriving; or empty */
    int64_t packets, lost, underruns, guard_cuts;
    sl_nanos median, high, worst; /* lateness; 99 % of packets were no later than `high` */
    bool has_window; /* its packets have a window to leave in, and a presentation time */
    int64_t missed_window, missed_time;
} sl_output_report;

#endif
