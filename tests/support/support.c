#include "tests/support/support.h"

#include <stdlib.h>

#include "base/text.h"
#include "formats/wire/idn.h"
#include "formats/wire/otp.h"

const sl_log silent_log = {0};

void expect(bool ok, const sl_error *err)
{
    if (ok)
        return;
    fail_msg("%s", err->text);
    abort();
}

void assert_hex(sl_buffer *got, const char *hex)
{
    uint8_t wanted[512];
    char digits[2 * sizeof wanted] = "";
    for (size_t count = 0; *hex && count < sizeof digits - 1; hex++)
        if (*hex != ' ')
            digits[count++] = *hex;
    assert_int_equal(got->size, strlen(digits) / 2);
    assert_true(sl_parse_hex(digits, wanted, got->size));
    assert_memory_equal(got->data, wanted, got->size);
    sl_buffer_free(got);
}

int64_t chance(uint64_t *seed, int64_t low, int64_t high)
{
    *seed = *seed * 6364136223846793005U + 1442695040888963407U;
    return low + (int64_t)(*seed >> 24) % (high - low + 1);
}

void draft_begin(draft *show, sl_timebase base, const sl_kind *kinds, size_t count)
{
    sl_error err;
    *show = (draft){.manifest = {.title = "test", .base = base}};
    for (size_t i = 0; i < count; i++) {
        char name[24];
        sl_format(name, sizeof name, "%zu", i);
        sl_track *track = sl_manifest_add_track(&show->manifest, name, kinds[i], &err);
        expect(track, &err);
        track->channels = kinds[i] == SL_KIND_AUDIO;
    }
    expect(sl_outfile_open(&show->file, NULL, &err), &err);
    show->writer = sl_writer_open(&show->file, &show->manifest, &err);
    expect(show->writer, &err);
}

void draft_add(draft *show, sl_event event)
{
    sl_error err;
    event.data = show->payload.data;
    event.size = show->payload.size;
    expect(sl_writer_add(show->writer, &event, &err), &err);
    sl_buffer_clear(&show->payload);
}

void draft_add_numbered_unit(draft *show, int unit, int length)
{
    sl_event event = {.position = {(int64_t)unit * length}};
    sl_dmx_write(&show->payload, &(sl_dmx_entry){1, 0, 100, 1, &(uint8_t){(uint8_t)unit}});
    draft_add(show, event);

    sl_laser_write(&show->payload, &(sl_laser_entry){.type = SL_LASER_FRAME,
                                                     .points = 30000,
                                                     .micros = 1000000,
                                                     .config = sl_idn_tags_xyrgb()});
    sl_idn_write_xyrgb(&show->payload, (sl_beam){.x = (int16_t)unit});
    sl_idn_write_xyrgb(&show->payload, (sl_beam){.x = 9000, .red = UINT16_MAX});
    event.track++;
    draft_add(show, event);

    sl_buffer modules = {0};
    sl_otp_write_pose(&modules, &(sl_pose){.position = {unit}, .has_position = true});
    sl_transform_write(&show->payload, &(sl_transform_entry){
                                           {1, 1, 1}, 100, .modules = sl_buffer_cursor(&modules)});
    sl_buffer_free(&modules);
    event.track++;
    draft_add(show, event);

    for (int i = 0; i < length; i++)
        sl_pcm_write(&show->payload, unit * length + i + 1);
    event.track++;
    event.length = (uint32_t)length;
    draft_add(show, event);
}

sl_show *draft_finish(draft *show, sl_samples duration)
{
    sl_error err;
    sl_infile file = {0};
    show->manifest.duration = duration;
    expect(sl_writer_finish(show->writer, &err) && sl_outfile_reopen(&show->file, &file, &err),
           &err);
    sl_writer_free(show->writer);
    sl_outfile_close(&show->file);
    sl_manifest_free(&show->manifest);
    sl_buffer_free(&show->payload);
    sl_show *finished = sl_show_read(file, "test", &silent_log, &err);
    expect(finished, &err);
    return finished;
}
