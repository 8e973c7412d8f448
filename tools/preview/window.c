/* The window: SDL, the loop that draws it, and its scale. */
#include <limits.h>

#include "base/text.h"
#include "engine/play/player.h"
#include "system/thread.h"
#include "tools/preview/input.h"

#define FRAME (SL_SECOND / 60)
#define MESSAGE_TIME (6 * SL_SECOND)

struct window {
    window_host host;
    SDL_Window *sdl;
    SDL_Surface *spare; /* drawn into when the window's own pixels are of another format */
    double zoom;        /* of the window system's units to a point */
    view view;
    char message[256];
    int warnings;
    sl_nanos message_until;
};

static bool start_video(sl_error *err)
{
    bool chosen = getenv("SDL_VIDEODRIVER") != NULL;
    const char *x11 = getenv("DISPLAY");
    const char *wayland = getenv("WAYLAND_DISPLAY");
    if (!chosen && !(x11 && *x11) && !(wayland && *wayland))
        return sl_fail(err, "there is no display");
    SDL_SetHint(SDL_HINT_NO_SIGNAL_HANDLERS, "1");
    SDL_SetHint(SDL_HINT_VIDEO_X11_NET_WM_BYPASS_COMPOSITOR, "0");
    SDL_SetHint(SDL_HINT_MOUSE_FOCUS_CLICKTHROUGH, "1"); /* blackout takes one click, not two */
    /* SDL would otherwise fall back on a driver that shows nothing. */
    SDL_SetHint(SDL_HINT_VIDEODRIVER, wayland && *wayland ? "wayland,x11" : "x11");
    if (SDL_Init(SDL_INIT_VIDEO) != 0)
        return sl_fail(err, "the display cannot be opened: %s", SDL_GetError());
    if (strcmp(SDL_GetCurrentVideoDriver(), "x11") == 0)
        SDL_SetHint(SDL_HINT_FRAMEBUFFER_ACCELERATION, "0");
    return true;
}

bool window_is_possible(sl_error *err)
{
    bool possible = start_video(err);
    SDL_Quit();
    return possible;
}

/* Wayland scales windows itself. On X11 it is left to programs, which go by the desktop's setting
 * or by the screen's density. */
static double desktop_zoom(void)
{
    const char *setting = getenv("GDK_SCALE");
    double zoom = 1;
    float density = 0;
    sl_error ignored;
    if (strcmp(SDL_GetCurrentVideoDriver(), "x11") != 0)
        return 1;
    if (setting && sl_parse_real(setting, 1, 4, &zoom, &ignored))
        return zoom;
    return SDL_GetDisplayDPI(0, NULL, &density, NULL) == 0
               ? fmax(1, fmin(floor(density / 48 + 0.25) / 2, 3))
               : 1;
}

window *window_open(const look *look, window_host host, sl_error *err)
{
    if (!start_video(err)) {
        sl_append(err->text, sizeof err->text,
                  "; showlock preview SHOW --at TIME --png FILE writes a picture without one");
        SDL_Quit();
        return NULL;
    }
    window *self = sl_alloc(1, sizeof *self, err);
    if (!self)
        return NULL;
    self->host = host;
    self->view = (view){.look = *look, .live = true, .mouse_x = -1};
    self->zoom = look->scale > 0 ? look->scale : desktop_zoom();
    SDL_Rect room = {.w = INT_MAX, .h = INT_MAX};
    SDL_GetDisplayUsableBounds(0, &room);
    int width = (int)(look->width ? look->width * self->zoom
                                  : fmin((double)USUAL_WIDTH * self->zoom, room.w));
    int height = (int)(look->height ? look->height * self->zoom
                                    : fmin((double)USUAL_HEIGHT * self->zoom, room.h));
    self->sdl = SDL_CreateWindow("showlock", SDL_WINDOWPOS_CENTERED, SDL_WINDOWPOS_CENTERED, width,
                                 height, SDL_WINDOW_RESIZABLE | SDL_WINDOW_ALLOW_HIGHDPI);
    if (!self->sdl) {
        sl_fail(err, "cannot open a window: %s", SDL_GetError());
        window_close(self);
        return NULL;
    }
    SDL_SetWindowMinimumSize(self->sdl, (int)((double)LEAST_WIDTH * self->zoom),
                             (int)((double)LEAST_HEIGHT * self->zoom));
    SDL_StopTextInput();
    return self;
}

void window_close(window *window)
{
    if (!window)
        return;
    fonts_close(window->view.fonts);
    glow_free(&window->view.glow);
    SDL_FreeSurface(window->spare);
    if (window->sdl)
        SDL_DestroyWindow(window->sdl);
    SDL_Quit();
    free(window);
}

/* Where to draw the next frame. */
static SDL_Surface *surface_for(window *self, SDL_Surface *shown)
{
    if (shown->format->format == SDL_PIXELFORMAT_RGB888)
        return shown;
    if (!self->spare || self->spare->w != shown->w || self->spare->h != shown->h) {
        SDL_FreeSurface(self->spare);
        self->spare =
            SDL_CreateRGBSurfaceWithFormat(0, shown->w, shown->h, 32, SDL_PIXELFORMAT_RGB888);
    }
    return self->spare;
}

static bool draw_frame(window *self, sl_error *err)
{
    view *view = &self->view;
    SDL_Surface *shown = SDL_GetWindowSurface(self->sdl);
    SDL_Surface *surface = shown ? surface_for(self, shown) : NULL;
    if (!surface)
        return sl_fail(err, "cannot draw in the window: %s", SDL_GetError());
    int units = 0;
    SDL_GetWindowSize(self->sdl, &units, NULL);
    double scale = self->zoom * round(8.0 * surface->w / units) / 8;
    if (scale != view->canvas.scale) {
        fonts_close(view->fonts);
        view->fonts = fonts_open(scale, err);
    }
    view->canvas = (canvas){surface->pixels, surface->w, surface->h, surface->pitch / 4,
                            .scale = view->fonts ? scale : 0};
    if (!view->fonts)
        return false;
    view_draw(view);
    if (surface != shown)
        SDL_BlitSurface(surface, NULL, shown, NULL);
    SDL_UpdateWindowSurface(self->sdl); /* it fails, harmlessly, in the midst of a resize */
    return true;
}

static bool refresh(window *self, sl_player *player, sl_monitor *monitor, sl_error *err)
{
    view *view = &self->view;
    sl_transport transport;
    sl_nanos now = sl_player_snapshot(player, 0, &transport);
    sl_laser_state lasers = view->status.lasers;
    view->status = sl_player_status(player);
    if (view->status.lasers != lasers && view->status.has_lasers)
        self->message_until.ns = 0; /* it may say that they are not armed */
    int warnings = self->host.last_warning(self->message, sizeof self->message);
    if (warnings != self->warnings)
        self->message_until.ns = sl_monotonic_now().ns + MESSAGE_TIME;
    self->warnings = warnings;
    view->message = sl_monotonic_now().ns < self->message_until.ns ? self->message : NULL;
    return sl_monitor_follow(monitor, &transport, now, err) &&
           (SDL_GetWindowFlags(self->sdl) & (SDL_WINDOW_HIDDEN | SDL_WINDOW_MINIMIZED) ||
            draw_frame(self, err));
}

/* False, with the outcome, if an event ends the window's run. */
static bool take_events(const window_host *host, input *input, char *dropped,
                        window_outcome *outcome)
{
    for (SDL_Event event; SDL_PollEvent(&event);) {
        input_take(input, &event);
        if (event.type == SDL_DROPFILE && dropped)
            sl_format(dropped, PATH_MAX, "%s", event.drop.file);
        else if (event.type == SDL_DROPFILE)
            sl_warn(host->log, "a dropped file does not replace a show that is being played");
        if (event.type == SDL_DROPFILE || event.type == SDL_DROPTEXT)
            SDL_free(event.drop.file);
        *outcome = event.type == SDL_QUIT ? WINDOW_CLOSED : WINDOW_DROPPED;
        if (event.type == SDL_QUIT || (event.type == SDL_DROPFILE && dropped))
            return false;
    }
    input_flush(input);
    *outcome = WINDOW_QUIT;
    return !input->quit && !host->is_stopping() && !input->view->status.finished;
}

static window_outcome run(window *self, sl_player *player, command_queue *commands,
                          sl_monitor *monitor, char *dropped, sl_error *err)
{
    input input = {&self->view, commands, self->sdl, .points_a_unit = 1 / self->zoom};
    window_outcome outcome = WINDOW_QUIT;
    int64_t next = sl_monotonic_now().ns;
    int64_t counted_from = next;
    for (int frames = 1;; frames++) {
        if (!refresh(self, player, monitor, err))
            return WINDOW_FAILED;
        int64_t now = sl_monotonic_now().ns;
        if (now - counted_from >= SL_SECOND) {
            self->view.frame_rate = frames * (double)SL_SECOND / (double)(now - counted_from);
            counted_from = now;
            frames = 0;
        }
        next = sl_max(next + FRAME, now);
        sl_sleep_until(SL_NANOS(next));
        if (!take_events(&self->host, &input, dropped, &outcome))
            return outcome;
    }
}

window_outcome window_run(window *window, sl_player *player, char *dropped, sl_error *err)
{
    const sl_core *core = sl_player_core(player);
    sl_monitor monitor;
    sl_overview overview = {0};
    command_queue *commands = NULL;
    window_outcome outcome = WINDOW_FAILED;
    if (sl_monitor_open(&monitor, core, sl_player_source(player), err) &&
        (commands = command_queue_open(player, err)) &&
        sl_overview_open(&overview, core->context.settings->shows, &core->context.playlist, false,
                         err)) {
        char title[300];
        sl_format(title, sizeof title, "%s - showlock", monitor.show->title);
        SDL_SetWindowTitle(window->sdl, title);
        view_watch(&window->view, &monitor, &overview);
        outcome = run(window, player, commands, &monitor, dropped, err);
    }
    command_queue_close(commands);
    sl_overview_close(&overview);
    sl_monitor_close(&monitor);
    return outcome;
}
