/* Stands in for the preview in a build without SDL2. */
#include "tools/preview/window.h"
#include "engine/play/player.h"

bool window_is_possible(sl_error *err)
{
    return sl_fail(err, "this showlock was built without SDL2, so it has no preview");
}

bool picture_write(const sl_settings *settings, const char *at, const look *look, const char *path,
                   sl_error *err)
{
    return window_is_possible(err);
}

window *window_open(const look *look, window_host host, sl_error *err)
{
    window_is_possible(err);
    return NULL;
}

void window_close(window *window)
{
}

window_outcome window_run(window *window, sl_player *player, char *dropped, sl_error *err)
{
    window_is_possible(err);
    if (dropped)
        *dropped = '\0';
    return WINDOW_FAILED;
}
