/* One picture of a show, as a PNG file. */
#include <SDL_image.h>
#include <fontconfig/fontconfig.h>

#include "engine/play/render.h"
#include "tools/preview/view.h"

typedef struct {
    sl_outfile file;
    sl_error *err;
    bool failed;
} png_file;

static size_t write_bytes(SDL_RWops *stream, const void *data, size_t size, size_t count)
{
    png_file *png = stream->hidden.unknown.data1;
    png->failed = png->failed || !sl_outfile_write(&png->file, data, size * count, png->err);
    return png->failed ? 0 : count;
}

static bool save(const canvas *drawn, const char *path, sl_error *err)
{
    png_file png = {.err = err};
    SDL_RWops stream = {.write = write_bytes, .hidden.unknown.data1 = &png};
    SDL_Surface *wide = SDL_CreateRGBSurfaceWithFormatFrom(
        drawn->pixels, drawn->width, drawn->height, 32, 4 * drawn->stride, SDL_PIXELFORMAT_RGB888);
    SDL_Surface *image = wide ? SDL_ConvertSurfaceFormat(wide, SDL_PIXELFORMAT_RGB24, 0) : NULL;
    bool ok = sl_outfile_open(&png.file, path, err) &&
              ((image && IMG_SavePNG_RW(image, &stream, 0) == 0) || png.failed ||
               sl_fail(err, "%s: cannot make the picture: %s", path, SDL_GetError())) &&
              !png.failed && sl_outfile_commit(&png.file, err);
    sl_outfile_close(&png.file);
    SDL_FreeSurface(image);
    SDL_FreeSurface(wide);
    return ok;
}

static bool draw(const sl_monitor *monitor, const sl_overview *overview, sl_samples position,
                 const look *look, const char *path, sl_error *err)
{
    double scale = look->scale > 0 ? look->scale : 1;
    int width = (int)lrint((look->width ? look->width : USUAL_WIDTH) * scale);
    int height = (int)lrint((look->height ? look->height : USUAL_HEIGHT) * scale);
    view view = {
        .canvas = {sl_alloc((size_t)width * (size_t)height, sizeof(uint32_t), err), width, height,
                   width, .scale = scale},
        .look = *look,
        .status = {.state = SL_PLAYING, .position = position, .lasers = SL_LASERS_ARMED},
        .mouse_x = -1,
    };
    bool ok = view.canvas.pixels && (view.fonts = fonts_open(scale, err));
    if (ok) {
        view_watch(&view, monitor, overview);
        view_draw(&view);
        ok = save(&view.canvas, path, err);
    }
    fonts_close(view.fonts);
    FcFini();
    glow_free(&view.glow);
    free(view.canvas.pixels);
    return ok;
}

static bool read_position(const sl_playlist *playlist, const char *at, sl_samples *position,
                          sl_error *err)
{
    if (sl_playlist_parse_position(playlist, at ? at : "0", position, err) &&
        (position->n <= playlist->length.n ||
         sl_fail(err, "%s is after the end, %s", sl_time_text(*position, playlist->rate).text,
                 sl_time_text(playlist->length, playlist->rate).text))) {
        position->n = sl_min(position->n, playlist->length.n - 1);
        return true;
    }
    err->kind = SL_ERROR_USAGE;
    return sl_fail_at(err, "--at");
}

bool picture_write(const sl_settings *settings, const char *at, const look *look, const char *path,
                   sl_error *err)
{
    sl_core core;
    sl_monitor monitor = {0};
    sl_overview overview = {0};
    sl_samples position;
    if (!sl_settings_may_write(settings, path, SL_WRITES_PNG, err))
        return false;
    bool ok = sl_core_open(&core, settings, true, NULL, NULL, err) &&
              read_position(&core.context.playlist, at, &position, err) &&
              sl_monitor_open(&monitor, &core, (sl_chunk_source){0}, err) &&
              sl_monitor_show_still(&monitor, position, err) &&
              sl_overview_open(&overview, settings->shows, &core.context.playlist, true, err) &&
              draw(&monitor, &overview, position, look, path, err);
    sl_overview_close(&overview);
    sl_monitor_close(&monitor);
    sl_core_close(&core);
    return ok;
}
