/* The linker sends the library's allocations, locks and reads through here: to fail each in turn,
 * and to see that no real-time thread makes any. */
#include <dirent.h>
#include <errno.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "assets/shows/builtin.h"
#include "base/text.h"
#include "engine/open.h"
#include "outputs/realtime.h"
#include "tests/support/support.h"

static _Atomic int64_t calls_left = -1; /* until one fails */
static atomic_int real_time_calls, other_calls;

static bool fails(void)
{
    char name[17] = "";
    prctl(PR_GET_NAME, name);
    if (strcmp(name, "streams") == 0 || strcmp(name, "dmx") == 0)
        real_time_calls++;
    else
        other_calls++;
    errno = EIO;
    return calls_left-- == 0;
}

// NOLINTBEGIN(bugprone-reserved-identifier,bugprone-macro-parentheses): the linker's names
#define WRAP(type, name, parameters, arguments, failure)                                           \
    type __real_##name parameters;                                                                 \
    type __wrap_##name parameters;                                                                 \
    type __wrap_##name parameters                                                                  \
    {                                                                                              \
        return fails() ? (failure) : __real_##name arguments;                                      \
    }
WRAP(void *, malloc, (size_t size), (size), NULL)
WRAP(void *, calloc, (size_t count, size_t size), (count, size), NULL)
WRAP(void *, realloc, (void *old, size_t size), (old, size), NULL)
WRAP(ssize_t, pread64, (int fd, void *to, size_t size, off_t at), (fd, to, size, at), -1)
WRAP(int, pthread_mutex_lock, (pthread_mutex_t * lock), (lock), __real_pthread_mutex_lock(lock))
// NOLINTEND(bugprone-reserved-identifier,bugprone-macro-parentheses)

static const char *const outputs[] = {"sacn:to=127.0.0.1:9", "idn:to=127.0.0.1:9,mask=0/0+1/1",
                                      "idn:to=127.0.0.2:9,mode=frame", "otp:to=127.0.0.1:9",
                                      "avtp:to=127.0.0.1:9"};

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

static bool build_and_render(sl_error *err)
{
    sl_spec specs[SL_COUNT(outputs)] = {0};
    sl_show *show = sl_show_open("s.yaml", &silent_log, err);
    sl_settings settings = {&show, 1, specs, SL_COUNT(specs), &silent_log, .lead_in = "0"};
    bool ok = show && read_specs(specs, err) && sl_render(&settings, "a.pcap", NULL, err);
    free_specs(specs);
    sl_show_close(show);
    return ok;
}

static void every_allocation_and_read_may_fail(void **state)
{
    static const char *const files[][2] = {
        {"s.yaml", "{tracks: [{file: a.csv}, {file: b.csv}], cues: [{name: go, at: 0}]}"},
        {"a.csv", "time,universe,slot,value\n0,1,1,1\n0.05,2,1,1\n"},
        {"b.csv", "time,group,point,x,y,z\n0,1,1,1,2,3\n"},
    };
    char folder[] = "/tmp/showlock-XXXXXX";
    assert_true(mkdtemp(folder) && chdir(folder) == 0);
    for (size_t i = 0; i < SL_COUNT(files); i++)
        write_file(files[i][0], files[i][1]);
    int64_t failures = 0;
    for (int64_t turn = 0, left = -1; left < 0; turn++) {
        sl_error err = {0};
        calls_left = turn;
        bool ok = build_and_render(&err);
        left = atomic_exchange(&calls_left, -1);
        assert_true(ok || (err.text[0] && left < 0));
        assert_int_equal(files_here(), SL_COUNT(files) + ok);
        unlink("a.pcap");
        failures += !ok;
    }
    assert_true(failures > 100);
    for (size_t i = 0; i < SL_COUNT(files); i++)
        unlink(files[i][0]);
    assert_true(chdir("/") == 0 && rmdir(folder) == 0);
}

static void real_time_threads_never_allocate_lock_or_read(void **state)
{
    static const sl_command commands[] = {{SL_COMMAND_SEEK, .position = {130000}},
                                          {.kind = SL_COMMAND_PAUSE},
                                          {.kind = SL_COMMAND_PLAY},
                                          {.kind = SL_COMMAND_STOP},
                                          {.kind = SL_COMMAND_PLAY}};
    sl_error err;
    sl_recipe recipe = {0};
    sl_spec specs[SL_COUNT(outputs)] = {0};
    expect(sl_demo_recipe(&recipe, "3", &err) && read_specs(specs, &err), &err);
    sl_show *show = sl_show_from_recipe(&recipe, "demo", &silent_log, &err);
    expect(show, &err);
    sl_settings settings = {&show,
                            1,
                            specs,
                            SL_COUNT(specs),
                            &silent_log,
                            .repeats = 2,
                            .lead_in = "0.1",
                            .arm_delay = "0",
                            .arm = true,
                            .watched = true};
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
    sl_recipe_free(&recipe);
    free_specs(specs);
}

int main(void)
{
    alarm(300);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_allocation_and_read_may_fail),
        cmocka_unit_test(real_time_threads_never_allocate_lock_or_read)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
