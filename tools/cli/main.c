/* The showlock program: finds the command, runs it, and turns its result into an exit status. */
#include <errno.h>
#include <sys/resource.h>

#include "base/text.h"
#include "tools/cli/console.h"
#include "tools/cli/help.h"
#include "tools/cli/manual.h"
#include "tools/cli/wording.h"

enum { FAILURE = 1, WRONG_USAGE = 2 };

static const command *const commands[] = {
    &demo_command,
    &import_command,
    &build_command,
    &record_command,
    &info_command,
    &check_command,
    &dump_command,
    &export_command,
    &recover_command,
    &play_command,
    &render_command,
    &preview_command,
    &follow_command,
    &sync_command,
    &verify_command,
    &pattern_command,
    &serve_command,
    &ctl_command,
    &schedule_command,
    &controllers_command,
    &devices_command,
    &doctor_command,
    NULL,
};

static const command *find_command(const char *name, sl_error *err)
{
    sl_hint hint = sl_hint_for(name);
    for (const command *const *command = commands; *command; command++) {
        if (strcmp(name, (*command)->name) == 0)
            return *command;
        sl_hint_offer(&hint, (*command)->name);
    }
    sl_misuse(err, "there is no command '%s'; %s", name, sl_hint_advice(&hint));
    return NULL;
}

static bool give_help(const char *topic, sl_error *err)
{
    if (!topic) {
        help_overview(stdout, commands);
        return true;
    }
    if (help_outputs(topic) || help_topic(topic) || manual_print(topic, commands))
        return true;
    const command *command = find_command(topic, err);
    if (command)
        help_command(command);
    return command != NULL;
}

static bool run_command(const command *command, const arguments *args, sl_error *err)
{
    console_use_arguments(args);
    bool ok = command->run(args, err);
    console_use_arguments(NULL);
    if (!ok) {
        sl_error worded = *err;
        wording_name_settings(worded.text, args, err->text, sizeof err->text);
    }
    return ok;
}

static bool run(int count, char **words, sl_error *err)
{
    if (strcmp(words[0], "--version") == 0)
        return puts("showlock " SL_VERSION) >= 0;
    if (strcmp(words[0], "help") == 0 || strcmp(words[0], "--help") == 0 ||
        strcmp(words[0], "-h") == 0)
        return give_help(words[1], err);
    const command *command = find_command(words[0], err);
    if (!command)
        return false;
    arguments args;
    bool ok = arguments_read(&args, command, count - 1, words + 1, err);
    if (ok && args.help)
        help_command(command);
    else if (ok)
        ok = run_command(command, &args, err);
    arguments_free(&args);
    return ok;
}

/* A service keeps every show open, and a build every track's file. */
static void allow_many_files(void)
{
    enum { ENOUGH = 8192 };
    struct rlimit files;
    if (getrlimit(RLIMIT_NOFILE, &files) == 0 && files.rlim_cur < ENOUGH) {
        files.rlim_cur = files.rlim_max < ENOUGH ? files.rlim_max : ENOUGH;
        setrlimit(RLIMIT_NOFILE, &files);
    }
}

int main(int count, char **words)
{
    if (count < 2) {
        help_overview(stderr, commands);
        return WRONG_USAGE;
    }
    sl_error err = {0};
    console_init();
    allow_many_files();
    bool ok = run(count - 1, words + 1, &err);
    console_status("");
    if (ok && (fflush(stdout) != 0 || ferror(stdout)))
        ok = sl_fail(&err, "cannot write to standard output: %s", strerror(errno));
    if (ok)
        return 0;
    sl_make_printable(err.text);
    (void)fprintf(stderr, "showlock: error: %s\n", err.text);
    return err.kind == SL_ERROR_USAGE ? WRONG_USAGE : FAILURE;
}
