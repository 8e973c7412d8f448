#include "engine/play/fetched.h"

#include "outputs/output.h"

bool sl_play_fetched(sl_follower *follower, sl_settings *settings, sl_show_runner *run,
                     void *context, sl_error *err)
{
    for (size_t i = 0; i < settings->output_count; i++)
        if (!sl_driver_check(&settings->outputs[i], err))
            return false;
    for (bool stop = false; !stop; stop |= !sl_follower_has_more(follower)) {
        sl_show *show = NULL;
        sl_laser_state lasers = SL_LASERS_DARK;
        if (!sl_follower_await(follower, &show, err))
            return err->kind == SL_ERROR_CANCELLED;
        if (!show)
            break;
        sl_note(settings->log, "follow: the effects are those of '%s'", show->manifest.title);
        settings->shows = &show;
        settings->show_count = 1;
        bool ok = run(context, &lasers, &stop, err);
        settings->shows = NULL;
        settings->show_count = 0;
        sl_show_close(show);
        if (!ok)
            return false;
        settings->mode.arm = lasers != SL_LASERS_DARK;
        if (lasers == SL_LASERS_ARMED)
            settings->timing.arm_delay = "0";
    }
    return true;
}
