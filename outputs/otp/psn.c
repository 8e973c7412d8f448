/* The PosiStageNet output: every point that has a position, at a fixed interval, and their names
 * once a second. */
#include "formats/wire/psn.h"
#include "base/numbers.h"
#include "base/text.h"
#include "outputs/otp/merge.h"

enum { MAX_LATE_MS = 50, USUAL_RATE = 60, TRACKERS_A_GROUP = 1000 };
enum { MOST_PACKETS = UINT8_MAX, FEWEST_A_PACKET = 26 }; /* of a frame; and trackers */

typedef struct {
    sl_route route;
    const char *given_name;
    int axes;
    char name[64];
    sl_point_merge merge;
    sl_samples opened, next_info;
    uint8_t frames[2]; /* the last of data, and of info */
    bool started;
} psn;

static const sl_option options[] = {
    {"to", "ADDR+ADDR", "unicast to these, each with an optional :PORT", NULL, SL_OPTION_TEXT,
     .offset = offsetof(psn, route.to)},
    {"iface", "NAME", "multicast through this interface", NULL, SL_OPTION_TEXT,
     .offset = offsetof(psn, route.iface)},
    {"axes", SL_PSN_AXES,
     "which axis is up for the receiver; with y-up, Z comes towards the viewer", "y-up",
     SL_OPTION_CHOICE, .offset = offsetof(psn, axes)},
    {"interval", "TIME",
     "between frames; the show's own step if that is 5 to 50 ms, or a 60th of a second", NULL,
     SL_OPTION_TIME, offsetof(psn, merge.given_interval), .low = 0.001, .high = 0.05},
    {"name", "TEXT", "the system name that receivers show", "showlock", SL_OPTION_TEXT,
     .offset = offsetof(psn, given_name)},
    {0},
};

static uint16_t tracker_number(uint64_t address)
{
    sl_point_id id = sl_point_at(address);
    return (uint16_t)(id.point + (id.group - 1U) * TRACKERS_A_GROUP);
}

/* Receivers take a tracker without a position to be at the origin, so such a point is left out. */
static bool tracker_of(const psn *self, size_t index, sl_psn_tracker *tracker)
{
    const sl_point *point = self->merge.points[index];
    sl_pose pose = sl_otp_read_pose(
        sl_cursor_over(point->modules.data, point->present ? point->modules.size : 0));
    *tracker = sl_psn_tracker_of(&pose, (sl_psn_axes)self->axes);
    tracker->id = tracker_number(point->address);
    tracker->name = sl_cursor_over(point->name, strlen(point->name));
    return pose.has_position;
}

/* Puts as many trackers into a packet as fit, from `*next` on; with a NULL `out` it only counts.
 * False if there was none. */
static bool fill_packet(const psn *self, const sl_psn_header *header, size_t *next, sl_buffer *out)
{
    size_t size = SL_PSN_HEADERS + (header->is_info ? 4 + header->system.left : 0);
    size_t empty = size;
    for (sl_psn_tracker tracker; *next < self->merge.count; ++*next) {
        if (!tracker_of(self, *next, &tracker))
            continue;
        if (size + sl_psn_tracker_size(&tracker, header->is_info) > SL_PSN_LARGEST)
            break;
        size += sl_psn_tracker_size(&tracker, header->is_info);
        if (out)
            sl_psn_write_tracker(out, &tracker, header->is_info);
    }
    return size > empty;
}

static bool send_frame(sl_output *output, sl_samples at, bool is_info)
{
    psn *self = output->state;
    sl_psn_header header = {is_info,
                            (uint64_t)sl_scale_floor(at.n - self->opened.n, 1000000, output->rate),
                            .system = sl_cursor_over(self->name, strlen(self->name))};
    for (size_t next = 0; header.packets < MOST_PACKETS && fill_packet(self, &header, &next, NULL);)
        header.packets++;
    header.frame = self->frames[is_info] = (uint8_t)(self->frames[is_info] + (header.packets > 0));
    for (size_t next = 0, i = 0; i < header.packets; i++) {
        sl_packet *packet = output->host->packet(output, sl_nanos_of(at, output->rate), 0);
        if (!packet)
            break;
        packet->to = sl_psn_group();
        packet->must_send = self->merge.closed;
        sl_psn_begin(&packet->bytes, &header);
        fill_packet(self, &header, &next, &packet->bytes);
        sl_psn_end(&packet->bytes, &header);
    }
    return header.packets > 0;
}

static void send_frames(sl_output *output, sl_samples at)
{
    psn *self = output->state;
    if (at.n >= self->next_info.n && send_frame(output, at, true))
        self->next_info.n = at.n + output->rate;
    send_frame(output, at, false);
}

static void process(sl_output *output, const sl_cycle *cycle)
{
    psn *self = output->state;
    if (!self->started)
        self->opened = self->next_info = cycle->start;
    self->started = true;
    sl_point_merge_play(&self->merge, output, cycle, send_frames);
}

static bool check_points(sl_output *output, const sl_point_state *state, size_t *packets,
                         sl_error *err)
{
    sl_numbers taken = {0};
    size_t count = state->points.count;
    if (count > (size_t)MOST_PACKETS * FEWEST_A_PACKET)
        return sl_fail(err, "the show has %zu points, and PosiStageNet carries %d", count,
                       MOST_PACKETS * FEWEST_A_PACKET);
    for (size_t i = 0; i < count; i++) {
        uint64_t address = ((const sl_point *)sl_table_at(&state->points, i))->address;
        sl_point_id id = sl_point_at(address);
        /* The input records tracker 0 as point 65536. */
        if (id.point + (id.group - 1) * (int64_t)TRACKERS_A_GROUP > UINT16_MAX + 1)
            return sl_fail(err, "point %d/%d/%u would be a tracker above %d; number it lower",
                           id.system, id.group, (unsigned)id.point, UINT16_MAX);
        if (!sl_numbers_add(&taken, tracker_number(address)))
            return sl_fail(
                err,
                "point %d/%d/%u and an earlier one would both be tracker %d; renumber one, or "
                "send their tracks apart with tracks=",
                id.system, id.group, (unsigned)id.point, tracker_number(address));
    }
    *packets = count ? 2 * (count / FEWEST_A_PACKET + 1) : 0;
    return true;
}

static bool prepare(sl_output *output, sl_selection *selection, sl_output_needs *needs,
                    sl_error *err)
{
    return sl_point_merge_prepare(&((psn *)output->state)->merge, output, selection, check_points,
                                  &needs->packets, err);
}

static bool open_psn(sl_output *output, sl_error *err)
{
    psn *self = output->state;
    sl_copy_name(self->name, sizeof self->name, self->given_name);
    self->merge.usual_interval.n = output->rate / USUAL_RATE;
    self->route.port = SL_PSN_PORT;
    output->caps = (sl_output_caps){.max_late = {MAX_LATE_MS * SL_MILLISECOND},
                                    .tail = {1},
                                    .packet_size = SL_PSN_LARGEST,
                                    .precise = true};
    return output->host->connect(output, &self->route, NULL, err);
}

static void close_psn(sl_output *output)
{
    sl_point_merge_free(&((psn *)output->state)->merge);
}

const sl_driver sl_psn_driver = {
    .name = "psn",
    .summary = "transforms as PosiStageNet 2",
    .example = "psn:iface=eth1",
    .kinds = SL_KIND_BIT(SL_KIND_TRANSFORM),
    .options = options,
    .state_size = sizeof(psn),
    .open = open_psn,
    .prepare = prepare,
    .release = sl_point_merge_release,
    .process = process,
    .close = close_psn,
};
