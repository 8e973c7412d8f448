#include "tools/cli/setup.h"

#include <stdlib.h>
#include <time.h>

#include "base/text.h"
#include "formats/build/open.h"
#include "formats/media/overwrite.h"
#include "outputs/output.h"
#include "tools/cli/console.h"

enum { MOST_PASSES = 1000000 };

static void list_outputs(setup *setup)
{
    setup->settings.outputs = setup->venue.outputs;
    setup->settings.output_count = setup->venue.output_count;
}

bool setup_add_output(setup *setup, const char *spec, bool dry, sl_error *err)
{
    sl_spec *added = sl_venue_add_output(&setup->venue, err);
    list_outputs(setup);
    if (!added || !sl_spec_parse(added, spec, err))
        return false;
    sl_spec parsed = *added;
    sl_spec *place = dry ? added : added - setup->settings.dry_outputs;
    memmove(place + 1, place, (size_t)(added - place) * sizeof *place);
    *place = parsed;
    setup->settings.dry_outputs += dry;
    return true;
}

bool setup_add_usual_outputs(setup *setup, sl_error *err)
{
    return setup->settings.output_count > 0 || (setup_add_output(setup, "sacn", false, err) &&
                                                setup_add_output(setup, "idn", false, err) &&
                                                setup_add_output(setup, "otp", false, err));
}

void setup_drop_output(setup *setup, size_t index)
{
    sl_venue *venue = &setup->venue;
    setup->settings.dry_outputs -= index + setup->settings.dry_outputs >= venue->output_count;
    sl_spec_free(&venue->outputs[index]);
    memmove(&venue->outputs[index], &venue->outputs[index + 1],
            (--venue->output_count - index) * sizeof(sl_spec));
    list_outputs(setup);
}

static bool sort_out_outputs(setup *setup, sl_error *err)
{
    for (size_t i = setup->venue.output_count; i-- > 0;) {
        const sl_spec *spec = &setup->venue.outputs[i];
        bool window = sl_spec_is_window(spec);
        if (!window && !sl_driver_for(spec, err))
            return false;
        if (window && spec->count > 0) {
            sl_misuse(err, "there is no option '%s'; this output takes none",
                      spec->settings[0].key);
            return sl_spec_failed(spec, spec->settings[0].line, err);
        }
        setup->window |= window;
        if (window)
            setup_drop_output(setup, i);
    }
    return true;
}

bool setup_read(setup *setup, const arguments *args, sl_error *err)
{
    const char *const *values = args->values;
    int64_t passes = values[FLAG_LOOP] ? 0 : 1;
    if ((values[FLAG_LOOP] && *values[FLAG_LOOP] &&
         !arguments_int(args, FLAG_LOOP, 1, MOST_PASSES, &passes, err)) ||
        (values[FLAG_VENUE] && !sl_venue_read(&setup->venue, values[FLAG_VENUE], err)))
        return false;
    setup->settings = (sl_settings){
        .log = console_log(),
        .arming = console_arming(),
        .timing.from = values[FLAG_FROM],
        .timing.to = values[FLAG_TO],
        .timing.repeats = passes ? passes - 1 : SL_REPEAT_FOREVER,
        .timing.start_at = values[FLAG_START_AT],
        .lights.at_end = values[FLAG_AT_END],
        .timing.lead_in = values[FLAG_LEAD_IN],
        .timing.arm_delay = values[FLAG_ARM_DELAY],
        .sync.clock = values[FLAG_CLOCK],
        .sync.reference = values[FLAG_REFERENCE],
        .sync.group = values[FLAG_GROUP],
        .timing.output_offset = values[FLAG_OUTPUT_OFFSET],
        .timing.screen_offset = values[FLAG_SCREEN_OFFSET],
        .force = values[FLAG_FORCE] != NULL,
        .mode.arm = values[FLAG_ARM] != NULL,
    };
    static const flag naming_inputs[] = {FLAG_IN, FLAG_KEYS, FLAG_CA};
    for (size_t i = 0; i < SL_COUNT(naming_inputs); i++)
        if (!sl_file_set_add(&setup->venue.files, values[naming_inputs[i]], err))
            return false;
    for (size_t i = 0; i < args->plugin_count; i++)
        if (!sl_venue_add_plugin(&setup->venue, args->plugins[i], err))
            return false;
    if (values[FLAG_IFACE] && !values[FLAG_CONTROLLERS])
        return sl_misuse(err, "--iface goes with --controllers; an output takes iface=NAME");
    if (values[FLAG_CONTROLLERS] &&
        !sl_venue_add_controllers(&setup->venue, values[FLAG_CONTROLLERS], values[FLAG_IFACE], err))
        return false;
    if (setup->venue.controllers.path && setup->venue.output_count + args->spec_count == 0) {
        sl_controllers_warn(&setup->venue.controllers, false, console_log());
        return sl_fail(err, "%s: nothing would be sent", setup->venue.controllers.path);
    }
    for (size_t i = 0; i < args->spec_count; i++)
        if (!setup_add_output(setup, args->specs[i], false, err))
            return false;
    sl_venue_apply(&setup->venue, &setup->settings);
    return sort_out_outputs(setup, err);
}

bool setup_read_for(setup *setup, const arguments *args, sl_venue_use use, sl_error *err)
{
    if (!setup_read(setup, args, err))
        return false;
    sl_venue_warn_of_unused(&setup->venue, use, console_log());
    setup->settings.mode.warns_of_unsent = setup->settings.output_count > 0;
    return true;
}

bool setup_enter_venue(sl_venue *venue, const char *path, sl_error *err)
{
    if (!sl_venue_read(venue, path, err))
        return false;
    if (venue->rules->timezone[0] && setenv("TZ", venue->rules->timezone, 1) != 0)
        return sl_out_of_memory(err);
    tzset();
    return true;
}

bool setup_take_show(setup *setup, sl_show *show, sl_error *err)
{
    size_t count = setup->settings.show_count;
    sl_show **shows = show ? sl_grow(setup->shows, count, sizeof(sl_show *), err) : NULL;
    console_status("");
    if (!shows) {
        sl_show_close(show);
        return false;
    }
    shows[setup->settings.show_count++] = show;
    setup->settings.shows = setup->shows = shows;
    return true;
}

bool setup_open_shows(setup *setup, const arguments *args, sl_error *err)
{
    sl_opening opening = {args->values[FLAG_KEYS], args->values[FLAG_SKIP_MISSING] != NULL,
                          .song = args->values[FLAG_OUTPUT_FILE] ? NULL : args->values[FLAG_SONG]};
    for (size_t i = 0; i < args->file_count; i++)
        if (!setup_take_show(setup, sl_show_open_with(args->files[i], opening, console_log(), err),
                             err))
            return false;
    return true;
}

bool setup_has(const setup *setup, sl_kind kind)
{
    for (size_t i = 0; i < setup->settings.show_count; i++)
        for (size_t t = 0; t < setup->shows[i]->manifest.track_count; t++)
            if (setup->shows[i]->manifest.tracks[t].kind == kind)
                return true;
    return false;
}

static bool makes_laser_light(const sl_spec *spec)
{
    sl_error ignored;
    const sl_driver *driver = sl_driver_for(spec, &ignored);
    return driver && driver->kinds & SL_KIND_BIT(SL_KIND_LASER);
}

void setup_keep_lasers(setup *setup)
{
    for (size_t i = setup->venue.output_count; i-- > 0;)
        if (!makes_laser_light(&setup->venue.outputs[i]))
            setup_drop_output(setup, i);
}

bool setup_has_sound_output(const setup *setup)
{
    for (size_t i = 0; i < setup->venue.output_count; i++)
        if (sl_driver_for(&setup->venue.outputs[i], &(sl_error){0})->kinds &
            SL_KIND_BIT(SL_KIND_AUDIO))
            return true;
    return false;
}

bool setup_has_laser_output(const setup *setup)
{
    for (size_t i = 0; i < setup->venue.output_count; i++)
        if (makes_laser_light(&setup->venue.outputs[i]))
            return true;
    return false;
}

void setup_free(setup *setup)
{
    for (size_t i = 0; i < setup->settings.show_count; i++)
        sl_show_close(setup->shows[i]);
    free(setup->shows);
    sl_venue_free(&setup->venue);
    sl_device_claims_prune(&setup->claims);
    memset(setup, 0, sizeof *setup);
}

bool setup_write_show(sl_show_source *show_source, const arguments *args, sl_error *err)
{
    const char *path = args->values[FLAG_OUTPUT_FILE];
    sl_file_set inputs = {0};
    sl_outfile file = {0};
    bool ok =
        sl_show_source_list_inputs(show_source, &inputs, err) &&
        sl_file_set_add(&inputs, args->values[FLAG_KEYS], err) &&
        sl_file_set_add(&inputs, args->values[FLAG_VENUE], err) &&
        sl_overwrite_check(path, SL_WRITES_SHOW, &inputs, args->values[FLAG_FORCE] != NULL, err) &&
        sl_outfile_open(&file, path, err) &&
        sl_show_source_build(show_source, &file, console_log(), err) &&
        sl_outfile_commit(&file, err);
    const sl_manifest *manifest = &show_source->manifest;
    console_status("");
    if (ok && !sl_same_file(path, "/dev/stdout"))
        printf("%s: %zu track%s, %s\n", path, manifest->track_count,
               sl_plural((int64_t)manifest->track_count),
               sl_time_text(manifest->duration, manifest->base.rate).text);
    sl_outfile_close(&file);
    sl_file_set_free(&inputs);
    return ok;
}
