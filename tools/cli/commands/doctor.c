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

static void print_finding(void *context, const sl_finding *finding)
{
    static const char *const verdicts[] = {"ok", "advice", "FAULT"};
    char cure[sizeof finding->cure + 16];
    *(int *)context += finding->verdict == SL_FAULT;
    print_wrapped(finding->state, printf("%-7s %s", verdicts[finding->verdict], finding->topic));
    sl_format(cure, sizeof cure, "To mend: %s", finding->cure);
    if (finding->cure[0])
        print_wrapped(cure, 0);
    (void)fflush(stdout);
}

static bool run(const arguments *args, sl_error *err)
{
    setup setup = {0};
    int faults = 0;
    bool ok = setup_read(&setup, args, err);
    if (ok)
        sl_checkup(&setup.settings, print_finding, &faults);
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
    .flags = TAKES(VENUE) | TAKES(OUT) | TAKES(PLUGIN) | TAKES(CLOCK) | TAKES(REFERENCE),
    .run = run,
};
