/* The preview: a window on a player, or one picture of a show. Main thread only. Without SDL2 at
 * build time, everything here fails and says so. */
#ifndef SL_TOOLS_PREVIEW_WINDOW_H
#define SL_TOOLS_PREVIEW_WINDOW_H

#include "engine/play/player.h"

/* How it starts. Zeros are the defaults. */
typedef struct {
    int width, height; /* in points */
    double scale;      /* pixels to a point; otherwise the display decides */
    bool moves;        /* show blanked moves */
    bool hide_masks;
    bool levels; /* DMX as levels, not as RGB pixels */
    bool help;
} look;

/* Writes the picture of a position as a PNG file. It needs no display and sends nothing. */
bool picture_write(const sl_settings *settings, const char *at, const look *look, const char *path,
                   sl_error *err);

typedef struct window window;

/* Whether there is a display; if not, says why. */
bool window_is_possible(sl_error *err);

/* What the window needs of the program around it. */
typedef struct {
    const sl_log *log;
    bool (*is_stopping)(void); /* a signal has asked for that */
    /* Copies the latest warning, and returns how many there have been. */
    int (*last_warning)(char *text, size_t size);
} window_host;

window *window_open(const look *look, window_host host, sl_error *err);

/* Takes NULL too. */
void window_close(window *window);

typedef enum {
    WINDOW_FAILED,
    WINDOW_QUIT,    /* the show is over, or was told to quit */
    WINDOW_CLOSED,  /* the window was closed; the player plays on */
    WINDOW_DROPPED, /* a file was dropped on it */
} window_outcome;

/* Shows the player and takes keys and the mouse. A dropped file's path is left in `dropped`, which
 * holds PATH_MAX; if that is NULL, files are refused. */
window_outcome window_run(window *window, sl_player *player, char *dropped, sl_error *err);

#endif
