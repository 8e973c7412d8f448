#include "base/text.h"
#include "engine/check/beams.h"
#include "engine/check/outputs.h"
#include "tools/cli/console.h"
#include "tools/cli/setup.h"

typedef struct {
    const sl_show *show;
    bool names_outputs;
    int64_t places;
} findings;

static void print_place(void *context, const sl_beam_finding *place)
{
    findings *found = context;
    int rate = found->show->manifest.base.rate;
    console_status("");
    printf("%s: ", found->show->name);
    if (place->kind == SL_BEAM_STANDS || place->kind == SL_BEAM_JUMPS)
        printf("%s to %s: ", sl_time_text(place->from, rate).text,
               sl_time_text(place->to, rate).text);
    if (place->kind == SL_BEAM_STANDS)
        printf("the beam of '%s' stands still; the static-beam guard cuts it", place->track);
    else if (place->kind == SL_BEAM_JUMPS)
        printf("'%s' jumps by up to %.0f %% of the field, more often than mirrors can follow; "
               "set max_step=5%% or less",
               place->track, 100 * place->step);
    else if (place->kind == SL_BEAM_NEVER_LIT)
        printf("'%s' is never lit", place->track);
    else
        printf("the largest step of '%s' is %.1f %% of the field", place->track, 100 * place->step);
    printf("%s%s\n", found->names_outputs ? " on " : "", found->names_outputs ? place->output : "");
    found->places += place->kind == SL_BEAM_STANDS;
}

static bool follow_beams(setup *setup, sl_error *err)
{
    setup_keep_lasers(setup);
    findings found = {setup->shows[0], .names_outputs = setup->settings.output_count > 0};
    if (!(found.names_outputs || setup_add_output(setup, "idn", true, err)) ||
        !sl_check_beams(&setup->settings, print_place, &found, err))
        return false;
    console_status("");
    size_t unguarded = 0;
    for (size_t i = 0; i < setup->settings.output_count; i++) {
        const char *setting = sl_spec_value(&setup->settings.outputs[i], "guard");
        bool guarded = true;
        if (setting && sl_parse_bool(setting, &guarded, err) && !guarded && ++unguarded)
            printf("%s: the guard is off on laser output %zu, so standing beams go out uncut\n",
                   found.show->name, i + 1);
    }
    if (found.places == 0 && unguarded == 0)
        printf("%s: no beam is cut for standing still\n", found.show->name);
    return true;
}

static void print_finding(void *context, sl_log_level level, const char *text)
{
    printf("%s\n", text);
    ++*(int64_t *)context;
}

static bool check_venue(setup *setup, const char *path, sl_error *err)
{
    int64_t count = 0;
    sl_log log = {.context = &count, .message = print_finding};
    for (sl_venue_use use = SL_VENUE_PLAYED; use <= SL_VENUE_SERVED; use++)
        sl_venue_warn_of_unused(&setup->venue, use, &log);
    bool ok = setup->settings.show_count == 0 || setup->settings.output_count == 0 ||
              sl_check_outputs(&setup->settings, &log, err);
    if (ok && count == 0)
        printf("%s: nothing is ignored\n", path);
    return ok;
}

static bool check_show(const setup *setup, sl_error *err)
{
    bool ok = sl_show_check(setup->shows[0], console_log(), err);
    console_status("");
    if (ok)
        printf("%s: ok, %zu chunk%s and every CRC right\n", setup->shows[0]->name,
               setup->shows[0]->chunk_count, sl_plural((int64_t)setup->shows[0]->chunk_count));
    return ok;
}

static bool run(const arguments *args, sl_error *err)
{
    const char *venue = args->values[FLAG_VENUE];
    if (args->file_count == 0 && !venue)
        return sl_misuse(err, "name a show, or a venue file with --venue FILE");
    setup setup = {0};
    bool ok = setup_read(&setup, args, err) && setup_open_shows(&setup, args, err) &&
              (args->file_count == 0 || check_show(&setup, err)) &&
              (!venue || check_venue(&setup, venue, err)) &&
              (!setup_has(&setup, SL_KIND_LASER) || follow_beams(&setup, err));
    setup_free(&setup);
    return ok;
}

const command check_command = {
    .name = "check",
    .usage = "[SHOW] [--venue FILE] [--out SPEC...]",
    .summary = "verifies a show, and finds standing beams and large steps",
    .details = "Damage is a failure; what the lasers draw is not. With laser outputs, their\n"
               "sizes, masks and thresholds apply. With --venue it also lists the keys that each\n"
               "command does not use, and what reaches no output.",
    .flags = TAKES(FLAG_VENUE, FLAG_OUT, FLAG_LOOP, PACKAGE_FLAGS),
    .most_files = 1,
    .run = run,
};
