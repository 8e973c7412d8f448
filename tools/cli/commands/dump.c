#include <inttypes.h>

#include "base/text.h"
#include "formats/show/manifest_json.h"
#include "formats/show/payload.h"
#include "formats/wire/avtp.h"
#include "formats/wire/idn_tags.h"
#include "formats/wire/otp.h"
#include "timeline/selection.h"
#include "tools/cli/console.h"
#include "tools/cli/setup.h"

enum { BRIEF_LEVELS = 16 };

typedef struct {
    const sl_manifest *show;
    const int16_t *lanes;
    bool full;
} dump;

static void begin_line(const dump *self, const sl_event *event)
{
    const sl_track *track = &self->show->tracks[event->track];
    printf("%" PRId64 "\t%s\t%s\t%s\t", event->position.n,
           sl_time_text(event->position, self->show->base.rate).text, track->name,
           sl_kind_name(track->kind));
}

static void print_laser(const dump *self, const sl_event *event, sl_cursor in)
{
    static const char *const types[] = {"dark", "frame", "wave", "effects"};
    sl_laser_entry entry;
    sl_idn_layout layout;
    sl_laser_read(in, &entry);
    begin_line(self, event);
    printf("%s", types[entry.type]);
    if (entry.type == SL_LASER_DARK || entry.type == SL_LASER_EFFECTS ||
        !sl_idn_read_tags(entry.config, &layout)) {
        printf(entry.data.left ? ", %zu bytes\n" : "\n", entry.data.left);
        return;
    }
    printf(", %zu points at %" PRId64 " a second%s\n", entry.data.left / layout.size,
           sl_laser_rate(&entry), event->flags & SL_EVENT_CLIP_START ? ", clip start" : "");
    while (self->full && entry.data.left) {
        sl_beam beam = sl_idn_read_beam(&layout, &entry.data);
        printf("\t%d\t%d\t#%02x%02x%02x\n", beam.x, beam.y, beam.red >> 8, beam.green >> 8,
               beam.blue >> 8);
    }
}

static void print_dmx(const dump *self, const sl_event *event, sl_cursor in)
{
    for (sl_dmx_entry entry; sl_dmx_read(&in, &entry);) {
        begin_line(self, event);
        printf("universe %u, %u slots", entry.universe, entry.slots);
        if (entry.start_code)
            printf(", start code 0x%02X", entry.start_code);
        size_t shown = self->full ? entry.slots : sl_min_size(entry.slots, BRIEF_LEVELS);
        for (size_t i = 0; i < shown; i++)
            printf("%s %u", i ? "" : ":", entry.levels[i]);
        printf("%s\n", shown < entry.slots ? " ..." : "");
    }
}

static void print_triple(const char *before, const int64_t millionths[3], const char *unit)
{
    printf("%s %.10g %.10g %.10g %s", before, (double)millionths[0] / 1e6,
           (double)millionths[1] / 1e6, (double)millionths[2] / 1e6, unit);
}

static void print_transforms(const dump *self, const sl_event *event, sl_cursor in)
{
    for (sl_transform_entry entry; sl_transform_read(&in, &entry);) {
        char name[sizeof entry.name];
        sl_pose pose = sl_otp_read_pose(entry.modules);
        sl_copy_name(name, sizeof name, entry.name);
        begin_line(self, event);
        printf("point %u/%u/%" PRIu32, entry.id.system, entry.id.group, entry.id.point);
        if (name[0])
            printf(" '%s'", name);
        if (pose.has_position)
            print_triple(" at", pose.position, "m");
        if (pose.has_rotation)
            print_triple(", turned", pose.rotation, "degrees");
        printf("\n");
    }
}

static void print_audio(const dump *self, const sl_event *event, sl_cursor in)
{
    int64_t channels = self->show->tracks[event->track].channels;
    begin_line(self, event);
    printf("%" PRIu32 " samples\n", event->length);
    for (int64_t i = 1; self->full && in.left; i++)
        printf("\t%" PRId32 "%s", sl_pcm_read(&in), i % channels ? "" : "\n");
}

static void print_aux(const dump *self, const sl_event *event, sl_cursor in)
{
    sl_timebase base = self->show->base;
    sl_aux_entry entry;
    sl_aux_read(in, &entry);
    begin_line(self, event);
    printf("edit unit %" PRId64 ", %zu bytes%s, coding %s%s",
           sl_frame_at(event->position, base.edit_rate, base.rate), entry.item.left,
           entry.context.left ? ", encrypted" : "", sl_label_text(entry.coding).text,
           self->full ? ": " : "");
    while (self->full && entry.item.left)
        printf("%02x", sl_get_u8(&entry.item));
    printf("\n");
}

static void print_video(const dump *self, const sl_event *event, sl_cursor in)
{
    size_t count = 0;
    sl_video_entry entry;
    for (sl_cursor all = in; sl_video_read(&all, &entry);)
        count++;
    begin_line(self, event);
    printf("%zu packet%s in %" PRIu32 " samples\n", count, sl_plural((int64_t)count),
           event->length);
    while (self->full && sl_video_read(&in, &entry)) {
        printf("\t%" PRIu32 " ns\t", entry.offset);
        for (size_t i = 0; i < SL_TS_PACKET; i++)
            printf("%02x", entry.packet[i]);
        printf("\n");
    }
}

static bool print_event(void *context, const sl_event *event, sl_error *err)
{
    static void (*const printers[])(const dump *, const sl_event *, sl_cursor) = {
        [SL_KIND_LASER] = print_laser,
        [SL_KIND_DMX] = print_dmx,
        [SL_KIND_TRANSFORM] = print_transforms,
        [SL_KIND_AUDIO] = print_audio,
        [SL_KIND_AUX] = print_aux,
        [SL_KIND_VIDEO] = print_video,
    };
    const dump *self = context;
    if (self->lanes[event->track] != SL_NO_LANE)
        printers[self->show->tracks[event->track].kind](self, event,
                                                        sl_cursor_over(event->data, event->size));
    return !console_stopping() || sl_fail(err, "interrupted");
}

static bool read_position(const arguments *args, flag flag, const sl_playlist *playlist,
                          sl_samples *position, sl_error *err)
{
    return !args->values[flag] ||
           sl_playlist_parse_position(playlist, args->values[flag], position, err) ||
           arguments_failed(flag, err);
}

static bool run(const arguments *args, sl_error *err)
{
    setup setup = {0};
    sl_playlist playlist = {0};
    sl_selection selection = {0};
    sl_samples from = {0};
    sl_samples to = {SL_NEVER};
    bool ok = setup_open_shows(&setup, args, err) &&
              sl_playlist_add(&playlist, &setup.shows[0]->manifest, setup.shows[0], err) &&
              read_position(args, FLAG_FROM, &playlist, &from, err) &&
              read_position(args, FLAG_TO, &playlist, &to, err) &&
              sl_selection_init(&selection, &playlist, ~0U, args->values[FLAG_TRACKS], err) &&
              sl_show_walk(setup.shows[0], from, to, print_event,
                           &(dump){&setup.shows[0]->manifest, selection.lanes[0],
                                   args->values[FLAG_FULL] != NULL},
                           err);
    sl_selection_free(&selection);
    sl_playlist_free(&playlist);
    setup_free(&setup);
    return ok;
}

const command dump_command = {
    .name = "dump",
    .usage = "SHOW [--tracks A+B] [--from TIME] [--to TIME] [--full]",
    .summary = "prints a show's events",
    .details = "Each line has the sample, time, track, kind and content, parted by tabs.",
    .flags = TAKES(FLAG_TRACKS, FLAG_FROM, FLAG_TO, FLAG_FULL, PACKAGE_FLAGS),
    .fewest_files = 1,
    .most_files = 1,
    .run = run,
};
