/* The demo's pixels, moving rig and seat data. */
#include "assets/shows/parts.h"
#include "base/text.h"
#include "formats/wire/otp.h"

enum {
    UNIVERSES = 8,
    COLUMNS = 17,
    ROWS = 10,
    ACROSS = 4,
    PIXEL_RATE = 40,
    RIG_RATE = 50,
    DRONES = 5
};

/* Every movement goes round a whole number of times in the piece, so that it loops without a jolt.
 */
static double cycle(double time, int times)
{
    return SL_TURN * times * time / (double)SL_DEMO_SECONDS;
}

static bool open_pixels(sl_source *source, sl_error *err)
{
    source->kind = SL_KIND_DMX;
    sl_format(source->mapping, sizeof source->mapping, "%d panels of %d by %d RGB pixels",
              UNIVERSES, COLUMNS, ROWS);
    return true;
}

static sl_tint pixel_at(double x, double y, double time)
{
    double swell = sin(0.16 * x + cycle(time, 4)) + sin(0.3 * y - cycle(time, 3) + sin(0.09 * x));
    double ring = hypot(x - COLUMNS * ACROSS / 2.0, y - (double)ROWS) - 75 * fmod(time, 0.5);
    double level = 0.4 + 0.16 * swell + exp(-ring * ring / 14) * sqrt(sl_demo_beat(time));
    double fade = sl_demo_ease(time, -0.2, 1.5) * (1 - sl_demo_ease(time, 18.5, 19.95));
    return sl_demo_hue(0.55 + 0.08 * swell + time / (double)SL_DEMO_SECONDS, fade * fmin(level, 1));
}

static bool next_pixels(sl_source *source, sl_event *event, sl_error *err)
{
    double time = sl_demo_next_frame(source, PIXEL_RATE, event);
    for (int universe = 0; universe < UNIVERSES; universe++) {
        uint8_t levels[3 * COLUMNS * ROWS];
        sl_buffer out = sl_buffer_over(levels, sizeof levels);
        for (int pixel = 0; pixel < COLUMNS * ROWS; pixel++) {
            int x = universe % ACROSS * COLUMNS + pixel % COLUMNS;
            int y = universe / ACROSS * ROWS + pixel / COLUMNS;
            sl_tint tint = pixel_at(x, y, time);
            sl_put_u8(&out, (uint8_t)lrint(255 * tint.red));
            sl_put_u8(&out, (uint8_t)lrint(255 * tint.green));
            sl_put_u8(&out, (uint8_t)lrint(255 * tint.blue));
        }
        sl_dmx_write(&source->payload, &(sl_dmx_entry){(uint16_t)(universe + 1), 0,
                                                       SL_DEFAULT_PRIORITY, sizeof levels, levels});
    }
    return true;
}

const sl_importer sl_demo_pixels = {sizeof(int64_t), .open = open_pixels, .next = next_pixels};

static bool open_rig(sl_source *source, sl_error *err)
{
    source->kind = SL_KIND_TRANSFORM;
    return true;
}

static void put_point(sl_source *source, uint32_t number, const char *name, const double metres[3],
                      double heading)
{
    uint8_t bytes[64];
    sl_buffer modules = sl_buffer_over(bytes, sizeof bytes);
    sl_pose pose = {.rotation[2] = llrint(heading * 360e6 / SL_TURN),
                    .has_position = true,
                    .has_rotation = true};
    for (size_t axis = 0; axis < 3; axis++)
        pose.position[axis] = llrint(metres[axis] * 1e6);
    sl_otp_write_pose(&modules, &pose);
    sl_transform_entry entry = {
        {1, 1, number}, SL_DEFAULT_PRIORITY, .modules = sl_buffer_cursor(&modules)};
    sl_format(entry.name, sizeof entry.name, "%s", name);
    sl_transform_write(&source->payload, &entry);
}

static bool next_rig(sl_source *source, sl_event *event, sl_error *err)
{
    double time = sl_demo_next_frame(source, RIG_RATE, event);
    put_point(source, 1, "Lift", (double[]){0, 0, 0.9 - 0.9 * cos(cycle(time, 2))},
              cycle(time, -1));
    for (uint32_t i = 0; i < DRONES; i++) {
        char name[16];
        double angle = cycle(time, 2) + SL_TURN * i / (double)DRONES;
        double reach = 3 + 0.7 * sin(cycle(time, 3));
        sl_format(name, sizeof name, "Drone %u", i + 1);
        put_point(source, i + 2, name,
                  (double[]){reach * cos(angle), reach * sin(angle),
                             2.4 + 0.8 * sin(2 * angle + cycle(time, 1))},
                  angle + SL_TURN / 4);
    }
    return true;
}

const sl_importer sl_demo_rig = {sizeof(int64_t), .open = open_rig, .next = next_rig};

static bool open_seats(sl_source *source, sl_error *err)
{
    source->kind = SL_KIND_AUX;
    source->edit_rate = source->base.edit_rate;
    sl_format(source->mapping, sizeof source->mapping, "heave, pitch and roll");
    return true;
}

/* Both labels lie in SMPTE's experimental class, so no real processor acts on them. */
static bool next_seats(sl_source *source, sl_event *event, sl_error *err)
{
    double time = sl_demo_next_frame(source, source->base.edit_rate.num, event);
    uint8_t bytes[32];
    sl_buffer item = sl_buffer_over(bytes, sizeof bytes);
    sl_put(&item, "\x06\x0E\x2B\x34\x01\x02\x01\x01\x0F\x53\x4C\x01\x00\x00\x00\x01", 16);
    sl_put_be(&item, 0x83000006, 4);
    double motion[] = {sl_demo_beat(time), sin(cycle(time, 5)) / 2, sin(cycle(time, 3)) / 2};
    for (size_t i = 0; i < SL_COUNT(motion); i++)
        sl_put_be(&item, (uint16_t)lrint(motion[i] * INT16_MAX), 2);
    sl_aux_write(&source->payload, &(sl_aux_entry){{0x06, 0x0E, 0x2B, 0x34, 0x04, 0x01, 0x01, 0x01,
                                                    0x0F, 0x53, 0x4C, 0x01},
                                                   .item = sl_buffer_cursor(&item)});
    return true;
}

const sl_importer sl_demo_seats = {sizeof(int64_t), .open = open_seats, .next = next_seats};
