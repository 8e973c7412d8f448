#include <inttypes.h>
#include <uuid/uuid.h>

#include "base/text.h"
#include "formats/show/manifest_json.h"
#include "formats/show/payload.h"
#include "formats/wire/avtp.h"
#include "timeline/cue_action.h"
#include "tools/cli/console.h"
#include "tools/cli/setup.h"

enum { MOST_RUNS = 8 };

static void print_universes(const sl_track *track)
{
    printf("universe%s ", sl_plural((int64_t)track->address_count));
    size_t runs = 0;
    for (size_t first = 0, last = 0; first < track->address_count; first = ++last) {
        while (last + 1 < track->address_count &&
               track->addresses[last + 1] == track->addresses[last] + 1)
            last++;
        if (++runs > MOST_RUNS) {
            printf(" and %zu more", track->address_count - first);
            return;
        }
        printf("%s%" PRIu64, first ? ", " : "", track->addresses[first]);
        if (last > first)
            printf("-%" PRIu64, track->addresses[last]);
    }
}

static void print_details(const sl_track *track, int rate)
{
    if (track->kind == SL_KIND_LASER) {
        printf("up to %" PRId64 " points at a time, %" PRId64, track->largest, track->slowest);
        if (track->fastest != track->slowest)
            printf(" to %" PRId64, track->fastest);
        printf(" a second");
    } else if (track->kind == SL_KIND_DMX) {
        print_universes(track);
    } else if (track->kind == SL_KIND_TRANSFORM) {
        printf("%zu point%s", track->address_count, sl_plural((int64_t)track->address_count));
    } else if (track->kind == SL_KIND_AUDIO) {
        printf("channel%s %" PRId64, sl_plural(track->channels), track->first_channel + 1);
        if (track->channels > 1)
            printf("-%" PRId64, track->first_channel + track->channels);
    } else if (track->kind == SL_KIND_AUX) {
        printf("%" PRId64 " item%s, coding %s", track->events, sl_plural(track->events),
               sl_label_text(track->coding).text);
    } else if (track->kind == SL_KIND_VIDEO) {
        printf("MPEG-TS at up to %.3g Mbit/s",
               (double)track->fastest * (double)SL_TS_PACKET * 8 / 1e6);
    }
    if (track->shortest_step.n)
        printf(", changing %s %.4g times a second",
               track->usual_step.n == track->shortest_step.n ? "up to" : "mostly",
               rate / (double)track->usual_step.n);
    printf("\n");
}

static void print_reels(const sl_manifest *show)
{
    if (show->reel_count)
        printf("\nreels\n");
    for (size_t i = 0; i < show->reel_count; i++) {
        const sl_reel *reel = &show->reels[i];
        char picture[UUID_STR_LEN];
        uuid_unparse_lower(reel->picture.id, picture);
        printf("  %11s  %" PRId64 " edit units, picture %s\n",
               sl_time_text(sl_frame_start(reel->first_unit, show->base.edit_rate, show->base.rate),
                            show->base.rate)
                   .text,
               reel->units, reel->picture.units ? picture : "none");
    }
}

static void print_text(const sl_manifest *show)
{
    char uuid[37];
    int rate = show->base.rate;
    uuid_unparse_lower(show->uuid, uuid);
    printf("title      %s\nuuid       %s\nduration   %s (%" PRId64
           " samples)\nrate       %d Hz\nedit rate  %s\n",
           show->title, uuid, sl_time_text(show->duration, rate).text, show->duration.n, rate,
           sl_ratio_text(show->base.edit_rate).text);
    int width = 0;
    for (size_t i = 0; i < show->track_count; i++)
        width = (int)sl_max(width, (int64_t)strlen(show->tracks[i].name));
    printf("\ntracks\n");
    for (const sl_track *track = show->tracks; track < show->tracks + show->track_count; track++) {
        printf("  %-*s  %-9s  ", width, track->name, sl_kind_name(track->kind));
        print_details(track, rate);
        if (track->origin[0])
            printf("  %*s  %s\n", width + 11, "", track->origin);
    }
    print_reels(show);
    if (show->cue_count)
        printf("\ncues\n");
    for (size_t i = 0; i < show->cue_count; i++) {
        const sl_cue *cue = &show->cues[i];
        printf("  %11s  %s%s%s%s%s%s%s\n", sl_time_text(cue->at, rate).text, cue->name,
               cue->action ? "  do: " : "", sl_cue_action_text(cue).text,
               *cue->osc ? "  osc: " : "", cue->osc, *cue->text ? "  text: " : "", cue->text);
    }
}

static bool print_json(const sl_manifest *show, sl_error *err)
{
    json_t *json = sl_manifest_to_json(show);
    if (!json)
        return sl_out_of_memory(err);
    json_dumpf(json, stdout, JSON_INDENT(2));
    json_decref(json);
    printf("\n");
    return true;
}

static bool run(const arguments *args, sl_error *err)
{
    setup setup = {0};
    bool ok = setup_open_shows(&setup, args, err);
    if (ok && args->values[FLAG_JSON])
        ok = print_json(&setup.shows[0]->manifest, err);
    else if (ok)
        print_text(&setup.shows[0]->manifest);
    setup_free(&setup);
    return ok;
}

const command info_command = {
    .name = "info",
    .usage = "SHOW [--json]",
    .summary = "lists a show's tracks and cues",
    .flags = TAKES(FLAG_JSON, PACKAGE_FLAGS),
    .fewest_files = 1,
    .most_files = 1,
    .run = run,
};
