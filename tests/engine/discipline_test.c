/* The linker sends the library's allocations, locks, messages and file calls through here: to fail
 * each in turn, and to see that no real-time thread makes any. */
#include <dirent.h>
#include <errno.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include "assets/shows/builtin.h"
#include "base/text.h"
#include "engine/play/player.h"
#include "engine/play/render.h"
#include "engine/record/recorder.h"
#include "formats/build/open.h"
#include "formats/wire/sacn.h"
#include "system/thread.h"
#include "system/udp.h"
#include "tests/support/support.h"

static _Atomic int64_t calls_left = -1; /* until one fails */
static atomic_int real_time_calls, other_calls;

static bool fails(bool may_fail)
{
    char name[17] = "";
    prctl(PR_GET_NAME, name);
    if (strcmp(name, "streams") == 0 || strcmp(name, "dmx") == 0)
        real_time_calls++;
    else
        other_calls++;
    if (!may_fail || calls_left-- != 0)
        return false;
    errno = EIO;
    return true;
}

// NOLINTBEGIN(bugprone-reserved-identifier,bugprone-macro-parentheses): the linker's names
#define WRAP(type, name, parameters, arguments, may_fail, failure)                                 \
    type __real_##name parameters;                                                                 \
    type __wrap_##name parameters;                                                                 \
    type __wrap_##name parameters                                                                  \
    {                                                                                              \
        return fails(may_fail) ? (failure) : __real_##name arguments;                              \
    }
WRAP(void *, malloc, (size_t size), (size), true, NULL)
WRAP(void *, calloc, (size_t count, size_t size), (count, size), true, NULL)
WRAP(void *, realloc, (void *old, size_t size), (old, size), true, NULL)
WRAP(ssize_t, pread64, (int fd, void *to, size_t size, off_t at), (fd, to, size, at), true, -1)
WRAP(int, open64, (const char *path, int flags, int mode), (path, flags, mode), true, -1)
WRAP(size_t, fwrite, (const void *from, size_t size, size_t count, FILE *to),
     (from, size, count, to), true, 0)
WRAP(int, fflush, (FILE * file), (file), true, EOF)
WRAP(int, fsync, (int fd), (fd), true, -1)
WRAP(int, rename, (const char *from, const char *to), (from, to), true, -1)
WRAP(int, vsnprintf, (char *to, size_t size, const char *format, va_list list),
     (to, size, format, list), false, 0)
WRAP(int, pthread_mutex_lock, (pthread_mutex_t * lock), (lock), false, 0)

void __real_free(void *memory);
void __wrap_free(void *memory);
void __wrap_free(void *memory)
{
    fails(false);
    __real_free(memory);
}
// NOLINTEND(bugprone-reserved-identifier,bugprone-macro-parentheses)

static const char *const outputs[] = {
    "sacn:to=127.0.0.1:9",           "idn:to=127.0.0.1:9,mask=0/0+1/1",
    "idn:to=127.0.0.2:9,mode=frame", "otp:to=127.0.0.1:9",
    "avtp:to=127.0.0.1:9",           "artnet:to=127.0.0.1:9,segment=on",
    "artnet-timecode:to=127.0.0.1:9"};

static bool read_specs(sl_spec *specs, sl_error *err)
{
    for (size_t i = 0; i < SL_COUNT(outputs); i++)
        if (!sl_spec_parse(&specs[i], outputs[i], err))
            return false;
    return true;
}

static void free_specs(sl_spec *specs)
{
    for (size_t i = 0; i < SL_COUNT(outputs); i++)
        sl_spec_free(&specs[i]);
}

static void write_file(const char *path, const char *text)
{
    sl_error err;
    sl_outfile file;
    expect(sl_outfile_open(&file, path, &err) &&
               sl_outfile_write(&file, text, strlen(text), &err) && sl_outfile_commit(&file, &err),
           &err);
    sl_outfile_close(&file);
}

static size_t files_here(void)
{
    size_t count = 0;
    DIR *folder = opendir(".");
    for (const struct dirent *entry; folder && (entry = readdir(folder));)
        count += entry->d_type == DT_REG;
    if (folder)
        closedir(folder);
    return count;
}

static const char *const inputs[] = {"s.yaml", "a.csv", "b.csv", "c.txt"};

static bool import(sl_error *err)
{
    sl_show_source show_source = {0};
    sl_outfile file = {0};
    bool ok =
        sl_show_source_from_files(&show_source, inputs + 1, SL_COUNT(inputs) - 1, (sl_timebase){0},
                                  (sl_source_settings){0}, &silent_log, err) &&
        sl_outfile_open(&file, "made", err) &&
        sl_show_source_build(&show_source, &file, &silent_log, err) &&
        sl_outfile_commit(&file, err);
    sl_outfile_close(&file);
    sl_show_source_free(&show_source);
    return ok;
}

static bool build_open_and_render(sl_error *err)
{
    sl_spec specs[SL_COUNT(outputs)] = {0};
    sl_show *show = sl_show_open("s.yaml", &silent_log, err);
    sl_settings settings = {&show, 1, specs, SL_COUNT(specs), &silent_log, .timing.lead_in = "0"};
    bool ok = show && read_specs(specs, err) && sl_render(&settings, "made", NULL, err);
    free_specs(specs);
    sl_show_close(show);
    return ok;
}

static void send_a_universe(const sl_address *to)
{
    uint8_t bytes[SL_SACN_LARGEST];
    sl_buffer packet = sl_buffer_over(bytes, sizeof bytes);
    sl_sacn_write_data(&packet, &(sl_sacn_source){.cid = {1}},
                       &(sl_sacn_data){.universe = 1, .slots = 1, .levels = &(uint8_t){7}});
    int fd = socket(AF_INET, SOCK_DGRAM, 0);
    sl_udp_send(fd, to, sl_buffer_cursor(&packet));
    close(fd);
}

static bool record(sl_error *err)
{
    sl_address place = {SL_IPV4, {127, 0, 0, 1}, .port = (uint16_t)(10000 + getpid() % 10000)};
    sl_address_label text = sl_address_text(&place);
    sl_spec input = {"sacn", .settings = &(sl_setting){"listen", .value = text.text}, 1};
    sl_record_settings settings = {&input, 1, "made", false, &silent_log, .base = {48000, {24, 1}}};
    sl_recorder *recorder = sl_recorder_open(&settings, err);
    sl_input_report heard = {0};
    for (int tries = 0; recorder && !heard.packets && tries < 5000; tries++) {
        if (tries == 0)
            send_a_universe(&place);
        usleep(2000);
        sl_recorder_report(recorder, 0, &heard);
    }
    bool ok = recorder && sl_recorder_finish(recorder, err);
    sl_recorder_close(recorder);
    return ok;
}

static void assert_whole(const char *path)
{
    sl_error err;
    sl_show *show = sl_show_open(path, &silent_log, &err);
    expect(show && sl_show_check(show, &silent_log, &err), &err);
    assert_true(show && show->manifest.tracks[0].events > 0);
    sl_show_close(show);
}

/* A recording that fails keeps what it has on purpose, and must not pass that off as whole. */
static void fail_each_call_of(bool (*work)(sl_error *err), int64_t fewest)
{
    static const char *const texts[] = {
        "{tracks: [{file: a.csv}, {file: b.csv}], cues: [{name: go, at: 0}]}",
        "time,universe,slot,value\n0,1,1,1\n0.05,2,1,1\n", "time,group,point,x,y,z\n0,1,1,1,2,3\n",
        "OLA Show\n3 1,2\n25\n3 4,5\n"};
    char folder[] = "/tmp/showlock-XXXXXX";
    assert_true(mkdtemp(folder) && chdir(folder) == 0);
    for (size_t i = 0; i < SL_COUNT(inputs); i++)
        write_file(inputs[i], texts[i]);
    int64_t failures = 0;
    for (int64_t turn = 0, left = -1; left < 0; turn++) {
        sl_error err = {0};
        calls_left = turn;
        bool ok = work(&err);
        left = atomic_exchange(&calls_left, -1);
        assert_true(ok || (err.text[0] && left < 0));
        bool kept = !ok && work == record && strstr(err.text, "showlock recover");
        assert_int_equal(files_here(), SL_COUNT(inputs) + (ok || kept));
        if (ok && work != build_open_and_render)
            assert_whole("made");
        unlink("made");
        failures += !ok;
    }
    assert_true(failures > fewest);
    for (size_t i = 0; i < SL_COUNT(inputs); i++)
        unlink(inputs[i]);
    assert_true(chdir("/") == 0 && rmdir(folder) == 0);
}

static void every_allocation_read_and_write_may_fail(void **state)
{
    fail_each_call_of(import, 80);
    fail_each_call_of(build_open_and_render, 100);
    fail_each_call_of(record, 20);
}

static void real_time_threads_never_allocate_lock_or_read(void **state)
{
    static const sl_command commands[] = {{SL_COMMAND_SEEK, .position = {130000}},
                                          {.kind = SL_COMMAND_PAUSE},
                                          {.kind = SL_COMMAND_PLAY},
                                          {SL_COMMAND_MIX, .mix = {{999, 999, 999}, .muted = {1}}},
                                          {SL_COMMAND_LOAD, .range = {{9}, {99999}}, SL_PLAYING},
                                          {.kind = SL_COMMAND_STOP},
                                          {.kind = SL_COMMAND_PLAY}};
    sl_error err;
    sl_show_source show_source = {0};
    sl_spec specs[SL_COUNT(outputs)] = {0};
    expect(sl_demo_source(&show_source, "3", &err) && read_specs(specs, &err), &err);
    sl_show *show = sl_show_from_source(&show_source, "demo", &silent_log, &err);
    expect(show, &err);
    sl_settings settings = {&show,
                            1,
                            specs,
                            SL_COUNT(specs),
                            &silent_log,
                            .timing.repeats = 2,
                            .timing.lead_in = "0.1",
                            .timing.arm_delay = "0",
                            .mode.arm = true,
                            .mode.monitored = true};
    sl_player *player = sl_player_open(&settings, &err);
    expect(player, &err);
    other_calls = 0;
    for (size_t i = 0; i < SL_COUNT(commands); i++) {
        sl_sleep_until(SL_NANOS(sl_monotonic_now().ns + 400 * SL_MILLISECOND));
        sl_player_command(player, commands[i]);
    }
    sl_player_stop(player);
    sl_output_report report;
    for (size_t i = 0; sl_player_report(player, i, &report); i++)
        assert_true(report.packets > 10);
    assert_true(other_calls > 0);
    assert_int_equal(real_time_calls, 0);
    sl_player_close(player);
    sl_show_close(show);
    sl_show_source_free(&show_source);
    free_specs(specs);
}

int main(void)
{
    alarm(300);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_allocation_read_and_write_may_fail),
        cmocka_unit_test(real_time_threads_never_allocate_lock_or_read)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
