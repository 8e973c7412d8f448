/* libshowlock: plays shows from a program of your own.
 *
 * Make a player, give it shows and outputs as the command line would, and start or render it.
 * A function that can fail returns false; showlock_error() then says why. The library has no global
 * state and prints nothing. One thread at a time may use a player, except where it says otherwise.
 */
#ifndef SHOWLOCK_H
#define SHOWLOCK_H

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct showlock showlock;

/* Such as "0.1.0". */
const char *showlock_version(void);

/* NULL if memory runs out. */
showlock *showlock_new(void);

/* Blacks out, ends every stream properly and waits for that. A plug-in that does not return is
 * given up. Takes NULL too. */
void showlock_free(showlock *player);

/* The last failure: its place, its cause and what to do. Valid until the next call. */
const char *showlock_error(const showlock *player);

/* Setting up. Each of these fails once the player has started. */

/* Takes notes and warnings, a line at a time, from any ordinary thread of the library. */
typedef void showlock_listener(void *context, bool is_warning, const char *text);
bool showlock_listen(showlock *player, showlock_listener *listener, void *context);

/* Appends a show file, a show source or anything importable to the one gapless timeline. */
bool showlock_add_show(showlock *player, const char *path);

/* As --out: "sacn:to=192.0.2.7". Its options are checked when it opens. */
bool showlock_add_output(showlock *player, const char *spec);

/* As --plugin, and --venue; the latter once. */
bool showlock_add_plugin(showlock *player, const char *path);
bool showlock_read_venue(showlock *player, const char *path);

/* As the flags of `showlock play`: from, to, loop (passes, or 0 for no end), start_at, lead_in,
 * at_end, arm_delay, clock, reference, group, output_offset and screen_offset. Beside those,
 * paused=on waits at the first sample, and stay=on keeps the outputs open at the end. force=on is
 * --force. */
bool showlock_set(showlock *player, const char *name, const char *value);

/* Plays on a virtual clock into a pcap file, a WAV file or both; either path may be NULL. It never
 * writes over a file that it reads, and without force=on replaces only a file of the same kind. */
bool showlock_render(showlock *player, const char *pcap, const char *wav);

/* Opens the outputs and plays, on threads of its own. Lasers are not armed. */
bool showlock_start(showlock *player);

/* Playing. Once it has started, any thread may call all of these but seeking; before that they do
 * nothing. A command lands on one sample on every output. */

void showlock_play(showlock *player);
void showlock_pause(showlock *player);
void showlock_stop(showlock *player); /* and returns to the start */

/* Goes on from a cue that waits, or out of a loop at the end of its pass. */
void showlock_go(showlock *player);

/* To a time as on the command line, such as "1:30" or "4344000smp", or to a cue. */
bool showlock_seek(showlock *player, const char *time);

/* Lasers may be lit once the arming delay has passed. */
void showlock_arm(showlock *player);

/* Lasers are dark from their next message until they are armed again. Safe in a signal handler. */
void showlock_blackout(showlock *player);

/* Blacks out, silences sound, sends the venue's safe levels and stops. Until it is reset, nothing
 * plays and lasers cannot be armed. Safe in a signal handler. */
void showlock_all_stop(showlock *player);

/* Lifts an all-stop. The show stays stopped, and lasers dark. */
void showlock_reset(showlock *player);

typedef enum {
    SHOWLOCK_STOPPED,
    SHOWLOCK_PAUSED,
    SHOWLOCK_PLAYING,
    SHOWLOCK_FINISHED /* it has played to its end, and every output has closed */
} showlock_state;

showlock_state showlock_get_state(showlock *player);

/* In samples, at so many a second. Each is 0 before the start. */
int64_t showlock_get_position(showlock *player);
int64_t showlock_get_duration(showlock *player);
int showlock_get_rate(showlock *player);

#ifdef __cplusplus
}
#endif

#endif
