#include "engine/check/doctor.h"
#include "base/text.h"
#include "tools/cli/setup.h"

enum { INDENT = 24, WIDTH = 80 };

static void print_wrapped(const char *text, int column)
{
    while (*text) {
        int length = (int)strcspn(text, " ");
        if (column > INDENT && column + length >= WIDTH)
            column = printf("\n") - 1;
        column += printf("%*s%.*s", column < INDENT ? INDENT - column : 1, "", length, text);
        text += length + (text[length] == ' ');
    }
    printf("\n");
}

static void print_diagnosis(void *context, const sl_diagnosis *diagnosis)
{
    static const char *const severities[] = {"ok", "advice", "FAULT"};
    char fix[sizeof diagnosis->fix + 16];
    *(int *)context += diagnosis->severity == SL_FAULT;
    print_wrapped(diagnosis->state,
                  printf("%-7s %s", severities[diagnosis->severity], diagnosis->topic));
    sl_format(fix, sizeof fix, "To mend: %s", diagnosis->fix);
    if (diagnosis->fix[0])
        print_wrapped(fix, 0);
    (void)fflush(stdout);
}

static bool run(const arguments *args, sl_error *err)
{
    setup setup = {0};
    int faults = 0;
    bool ok = setup_read(&setup, args, err);
    if (ok)
        sl_doctor_run(&setup.settings, print_diagnosis, &faults);
    setup_free(&setup);
    return ok && (faults == 0 || sl_fail(err, "%d fault%s would keep these settings from playing",
                                         faults, sl_plural(faults)));
}

const command doctor_command = {
    .name = "doctor",
    .usage = "[--venue FILE] [--out SPEC...] [--clock SPEC]",
    .summary = "checks this machine for playing, and says how to mend it",
    .details = "It sends nothing and changes nothing. Run it as the user who will play. It\n"
               "fails only if something that the outputs or the clock need is missing.",
    .flags = TAKES(FLAG_VENUE, FLAG_OUT, FLAG_PLUGIN, FLAG_CLOCK, FLAG_REFERENCE),
    .run = run,
};
