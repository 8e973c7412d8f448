#include "tools/cli/manual.h"

#include <stdio.h>

#include "formats/options/request.h"
#include "outputs/output.h"

static void put_roff(const char *text)
{
    for (bool starts_line = true; text && *text; starts_line = *text++ == '\n') {
        if (starts_line && *text == '\n') {
            printf(".PP\n");
            continue;
        }
        if (starts_line && (*text == '.' || *text == '\''))
            printf("\\&");
        printf(*text == '-' || *text == '\\' ? "\\%c" : "%c", *text == '\\' ? 'e' : *text);
    }
}

static void put_item(const char *name, const char *between, const char *form, const char *text,
                     const char *preset)
{
    printf(".TP\n\\fB");
    put_roff(name);
    printf("\\fR%s\\fI", form && *form ? between : "");
    put_roff(form);
    printf("\\fR\n");
    put_roff(text);
    printf("%s", preset ? " (" : "");
    put_roff(preset);
    printf(preset ? ")\n" : "\n");
}

static void put_options(const sl_option *table)
{
    const sl_option *option = NULL;
    for (size_t i = 0; (option = sl_option_at(table, i, NULL)); i++)
        put_item(option->name, "=", option->form, option->help, option->preset);
}

static void put_command(const command *command)
{
    printf(".SS \"%s ", command->name);
    put_roff(command->usage);
    printf("\"\nIt %s.\n", command->summary);
    put_roff(command->details);
    printf("%s", command->details ? "\n" : "");
    for (sl_verb verb = 0; command == &ctl_command && verb < SL_VERB_COUNT; verb++) {
        const sl_verb_info *info = sl_verb_info_of(verb);
        put_item(info->name, " ", info->usage, info->summary, NULL);
    }
    for (flag flag = 0; flag < FLAG_COUNT; flag++) {
        const flag_info *info = flag_info_of(flag);
        if (command_takes(command, flag))
            put_item(info->name, " ", info->form, info->help, NULL);
    }
}

static void print_man_page(const command *const *commands)
{
    printf(".TH SHOWLOCK 1 \"\" \"showlock " SL_VERSION "\"\n.nh\n.ad l\n"
           ".SH NAME\nshowlock \\- play lasers, DMX, transforms and sound on one sample clock\n"
           ".SH SYNOPSIS\n.B showlock\n.I COMMAND\n[\\fIFILE\\fR...] [\\fIOPTION\\fR...]\n"
           ".SH DESCRIPTION\nNothing is sent unless an output is named, and lasers stay dark until "
           "they are armed.\nA SHOW may also be a show source or any file that can be imported.\n"
           "A TIME is 90.5, 1:30.5, 00:01:30:12, 4344000smp or the name of a cue.\n"
           ".SH COMMANDS\n");
    for (; *commands; commands++)
        put_command(*commands);
    printf(".SH OUTPUTS\nAn output is named as \\fIkind\\fR[:\\fIkey\\fR=\\fIvalue\\fR,...]. "
           "Every one takes:\n");
    put_options(sl_common_option_table);
    for (const sl_driver *const *driver = sl_drivers(); *driver; driver++) {
        printf(".SS %s\nFor ", (*driver)->name);
        put_roff((*driver)->summary);
        printf(", as in\n.B ");
        put_roff((*driver)->example);
        printf("\n");
        put_options((*driver)->options);
    }
    printf(
        ".SH EXIT STATUS\n0 for success, 1 for failure and 2 for wrong usage.\n"
        ".SH SEE ALSO\n\\fBshowlock help inputs\\fR, \\fBshowlock help clocks\\fR, and the manual "
        "in\n.IR share/doc/showlock .\n");
}

static void print_completion(const command *const *commands)
{
    printf(
        "# shellcheck shell=bash\n_showlock() {\n"
        "    local word=${COMP_WORDS[COMP_CWORD]} before=${COMP_WORDS[COMP_CWORD - 1]} words=\n"
        "    if ((COMP_CWORD == 1)) || [[ ${COMP_WORDS[1]} == help ]]; then\n        words='help");
    for (const command *const *at = commands; *at; at++)
        printf(" %s", (*at)->name);
    printf("'\n    elif [[ $before == --out ]]; then\n        words='preview");
    for (const sl_driver *const *driver = sl_drivers(); *driver; driver++)
        printf(" %s", (*driver)->name);
    printf("'\n    elif [[ $word == -* ]]; then\n        case ${COMP_WORDS[1]} in\n");
    for (const command *const *at = commands; *at; at++) {
        printf("        %s) words='--help", (*at)->name);
        for (flag flag = 0; flag < FLAG_COUNT; flag++)
            if (command_takes(*at, flag))
                printf(" %s", flag_info_of(flag)->name);
        printf("' ;;\n");
    }
    printf("        esac\n    elif [[ $before == ctl ]]; then\n        words='shows log");
    for (sl_verb verb = 0; verb < SL_VERB_COUNT; verb++)
        printf(" %s", sl_verb_info_of(verb)->name);
    printf("'\n    fi\n    mapfile -t COMPREPLY < <(compgen -W \"$words\" -- \"$word\")\n}\n"
           "complete -o default -F _showlock showlock\n");
}

bool manual_print(const char *topic, const command *const *commands)
{
    if (strcmp(topic, "man") == 0)
        print_man_page(commands);
    else if (strcmp(topic, "bash") == 0)
        print_completion(commands);
    else
        return false;
    return true;
}
