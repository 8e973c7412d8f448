/* The parsers of files. tests/fuzz/seeds.py lists them in the same order. */
#include <stdlib.h>
#include <zstd.h>

#include "engine/play/render.h"
#include "engine/ptp/source.h"
#include "engine/venue/venue.h"
#include "formats/build/open.h"
#include "formats/cinema/cipher.h"
#include "formats/cinema/effects.h"
#include "formats/media/fseq_song.h"
#include "formats/show/manifest_json.h"
#include "formats/show/mcap.h"
#include "formats/show/recover.h"
#include "service/chase.h"
#include "service/offline/script.h"
#include "tests/fuzz/targets.h"

enum { MOST_EVENTS = 300 };

static const sl_timebase base = {48000, {24, 1}};

/* Whatever an importer gives must be fit to store. */
static void import_as(const sl_importer *importer, sl_cursor in)
{
    sl_error err = {0};
    sl_source source = {importer, fuzz_file("media", in), .base = base, .lenient = true,
                        .log = &fuzz_log};
    sl_event event = {.size = 1};
    source.settings.laser =
        importer == &sl_laser_wav_importer ? SL_LASER_POSITIVE : SL_LASER_UNSTATED;
    importer->recognises(in);
    bool ok = sl_source_open(&source, &err);
    for (int i = 0; ok && event.size && i < MOST_EVENTS; i++)
        ok = sl_source_next(&source, &event, &err);
    fuzz_explained(ok, &err);
    sl_source_close(&source);
}

#define IMPORTER(name)                                                                             \
    static void name(sl_cursor in)                                                                 \
    {                                                                                              \
        import_as(&sl_##name##_importer, in);                                                      \
    }
IMPORTER(ild)
IMPORTER(fseq)
IMPORTER(mpeg_ts)
IMPORTER(laser_wav)
IMPORTER(sound)
IMPORTER(csv)
IMPORTER(ola)
IMPORTER(mxf)
IMPORTER(capture)

static void show_source(sl_cursor in)
{
    sl_error err = {0};
    sl_show_source show_source = {0};
    fuzz_explained(sl_show_source_from_yaml(&show_source, fuzz_file("source", in), &fuzz_log, &err),
                   &err);
    sl_show_source_free(&show_source);
}

static bool cancel_long_work(void *context, const char *task, double done)
{
    return ++*(int *)context < MOST_EVENTS;
}

/* A table, a zero byte, and a source that is built from it as "media". */
static void edit(sl_cursor in)
{
    int calls = 0;
    sl_log log = {&calls, .progress = cancel_long_work};
    sl_error err = {0};
    sl_show_source source = {0};
    sl_outfile file = {0};
    fuzz_file("media", sl_take(&in, strlen(fuzz_text(in))));
    sl_take(&in, 1);
    if (strchr(fuzz_text(in), '/')) /* no file from elsewhere */
        return;
    fuzz_explained(sl_show_source_from_yaml(&source, fuzz_file("source", in), &log, &err) &&
                       sl_outfile_open(&file, "/dev/null", &err) &&
                       sl_show_source_build(&source, &file, &log, &err),
                   &err);
    sl_outfile_close(&file);
    sl_show_source_free(&source);
}

static void venue(sl_cursor in)
{
    sl_error err = {0};
    sl_venue venue = {0};
    if (strcasestr(fuzz_text(in), "plugins")) /* they would be loaded */
        return;
    if (fuzz_explained(sl_venue_read(&venue, fuzz_file("venue", in), &err), &err)) {
        sl_occurrence noon = {.start = {1800000000 * SL_SECOND}};
        for (size_t i = 0; i < venue.rules->zone_count; i++) {
            const sl_zone_rules *zone = &venue.rules->zones[i];
            sl_schedule_next(&zone->schedule, noon, 2);
            sl_schedule_loop(&zone->schedule, noon.start);
            fuzz_explained(!zone->chase || sl_chase_check(zone->chase, &(bool){0}, &err), &err);
        }
        for (size_t i = 0; i < venue.output_count; i++)
            fuzz_explained(sl_driver_check(&venue.outputs[i], &err), &err);
    }
    sl_venue_free(&venue);
}

static void controllers(sl_cursor in)
{
    sl_error err = {0};
    sl_venue venue = {0};
    fuzz_explained(sl_venue_add_controllers(&venue, fuzz_file("controllers", in), NULL, &err),
                   &err);
    for (size_t i = 0; i < venue.output_count; i++)
        fuzz_explained(sl_driver_check(&venue.outputs[i], &err), &err);
    sl_controllers_warn(&venue.controllers, true, &fuzz_log);
    sl_venue_free(&venue);
}

static void song(sl_cursor in)
{
    sl_fseq_find_song(fuzz_file("media", in), (char[256]){0}, 256, &fuzz_log);
}

static void script(sl_cursor in)
{
    sl_error err = {0};
    sl_script script = {0};
    sl_rules rules = {.zones = &(sl_zone_rules){.name = "a"}, .zone_count = 1};
    fuzz_explained(sl_script_read(&script, fuzz_file("script", in), &rules,
                                  &(sl_library){.rate = base.rate}, &err),
                   &err);
    sl_script_free(&script);
}

/* The asset map, a zero byte, and the composition. */
static void package(sl_cursor in)
{
    sl_error err = {0};
    sl_show_source show_source = {.skip_missing = true};
    fuzz_file("ASSETMAP", sl_take(&in, strlen(fuzz_text(in))));
    sl_take(&in, 1);
    fuzz_explained(
        sl_show_source_add_package(&show_source, fuzz_file("feature", in), &fuzz_log, &err), &err);
    sl_show_source_free(&show_source);
}

static void keys(sl_cursor in)
{
    sl_error err = {0};
    sl_keys keys = {0};
    fuzz_explained(sl_keys_read(&keys, fuzz_file("keys", in), &err), &err);
    sl_keys_free(&keys);
    fuzz_explained(sl_token_read((char[SL_TOKEN_SIZE]){0}, "keys", &err), &err);
}

static void ptpd_status(sl_cursor in)
{
    sl_error err;
    void *state = calloc(1, sl_ptpd_source.state_size);
    sl_spec spec = {"ptpd", .settings = &(sl_setting){"status", .value = "status"}, 1};
    fuzz_file("status", in);
    if (sl_options_read(&(sl_option_set){sl_ptpd_source.options, state}, 1, &spec, base, &err) &&
        sl_ptpd_source.open(state, &err))
        sl_ptpd_source.read(state, &(sl_ptp_reading){0}, &err);
    free(state);
}

static void cipher(sl_cursor in)
{
    sl_error err = {0};
    sl_key key = {0};
    sl_buffer plain = {0};
    sl_context_key(&(sl_keys){&key, 1}, in, &err);
    fuzz_explained(sl_decrypt(&plain, in, &key, &err), &err);
    sl_buffer_free(&plain);
}

static void effects(sl_cursor in)
{
    sl_error err = {0};
    sl_effects item = {0};
    sl_manifest manifest = {0};
    sl_buffer packed = {0};
    sl_effects_unpack(&item, in, &err);
    fuzz_explained(sl_effects_pack(&packed, in, &err) &&
                       sl_effects_unpack(&item, sl_buffer_cursor(&packed), &err) &&
                       sl_manifest_from_text(item.manifest, false, &manifest, &err) &&
                       sl_effects_list(&item, &manifest, &err),
                   &err);
    sl_buffer_free(&packed);
    sl_manifest_free(&manifest);
    sl_effects_free(&item);
}

/* The index's CRC is put right, so that changes get past it. */
static void show_file(sl_cursor in)
{
    sl_error err = {0};
    sl_buffer bytes = {0};
    sl_put(&bytes, in.at, in.left);
    sl_take(&in, bytes.size - 28);
    uint64_t summary = sl_get_le(&in, 8);
    if (!in.failed && summary < bytes.size - 12)
        sl_patch_le(&bytes, bytes.size - 12,
                    sl_crc32(0, bytes.data + summary, bytes.size - 12 - summary), 4);
    sl_infile file;
    sl_infile_open(&file, fuzz_file("show", sl_buffer_cursor(&bytes)), &err);
    sl_show *show = sl_show_read(file, "show", &fuzz_log, &err);
    fuzz_explained(show && sl_show_check(show, &fuzz_log, &err), &err);
    sl_show_close(show);
    sl_outfile saved;
    if (sl_outfile_open(&saved, "/dev/null", &err))
        fuzz_explained(sl_show_recover("show", &saved, &(sl_recovery){0}, &fuzz_log, &err), &err);
    sl_outfile_close(&saved);
    sl_buffer_free(&bytes);
}

static void write_chunk(sl_buffer *out, sl_cursor records)
{
    size_t body = sl_mcap_begin(out, SL_MCAP_CHUNK);
    sl_put_zeros(out, 16);
    sl_put_le(out, records.left, 8);
    sl_put_le(out, sl_crc32(0, records.at, records.left), 4);
    sl_mcap_put_string(out, "zstd");
    size_t room = ZSTD_compressBound(records.left);
    uint8_t *packed = malloc(room);
    size_t size = ZSTD_compress(packed, room, records.at, records.left, 1);
    sl_put_le(out, size, 8);
    sl_put(out, packed, size);
    sl_mcap_end(out, body);
    free(packed);
}

/* A manifest, a zero byte, and a chunk's records. What passes the checks is played to every output.
 */
static void show_content(sl_cursor in)
{
    static const char *const kinds[] = {"sacn",
                                        "artnet",
                                        "idn",
                                        "idn:mode=frame",
                                        "otp",
                                        "otp:dialect=2019",
                                        "avtp:to=127.0.0.1",
                                        "avtp-video:to=127.0.0.1",
                                        "osc:to=127.0.0.1:9"};
    sl_error err = {0};
    sl_chunk_place place = {0};
    sl_show show = {"content", .chunks = &place, 1};
    sl_buffer chunk = {0};
    sl_spec spec = {0};
    sl_cursor text = sl_take(&in, strlen(fuzz_text(in)));
    size_t addresses = 0;
    sl_take(&in, 1);
    bool ok = fuzz_explained(sl_manifest_from_text(text, true, &show.manifest, &err), &err);
    for (size_t i = 0; i < show.manifest.track_count; i++)
        addresses +=
            show.manifest.tracks[i].address_count + (size_t)show.manifest.tracks[i].fastest / 10000;
    if (ok && addresses < 500) {
        write_chunk(&chunk, in);
        place = (sl_chunk_place){.size = (uint32_t)chunk.size, (uint32_t)in.left};
        sl_infile_open(&show.file, fuzz_file("chunk", sl_buffer_cursor(&chunk)), &err);
        sl_spec_parse(&spec, kinds[sl_crc32(0, in.at, in.left) % SL_COUNT(kinds)], &err);
        sl_settings settings = {&(sl_show *){&show},  1, &spec, 1, &fuzz_log, .timing.to = "0.05",
                                .timing.lead_in = "0"};
        fuzz_explained(sl_render(&settings, "/dev/null", NULL, &err), &err);
        sl_infile_close(&show.file);
    }
    sl_spec_free(&spec);
    sl_buffer_free(&chunk);
    sl_manifest_free(&show.manifest);
}

const fuzz_parser fuzz_file_parsers[] = {
    {"media", ild},
    {"media", fseq},
    {"media", mpeg_ts},
    {"media", laser_wav},
    {"media", sound},
    {"media", song},
    {"text", csv},
    {"text", ola},
    {"text", keys},
    {"text", ptpd_status},
    {"text", script},
    {"yaml", show_source},
    {"yaml", venue},
    {"edit", edit},
    {"controllers", controllers},
    {"cinema", mxf},
    {"cinema", package},
    {"cinema", cipher},
    {"cinema", effects},
    {"capture", capture},
    {"show", show_file},
    {"content", show_content},
    {0},
};
