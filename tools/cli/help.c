#include "tools/cli/help.h"

#include "base/text.h"
#include "engine/group/member.h"
#include "engine/inputs/artnet_input.h"
#include "engine/inputs/input.h"
#include "outputs/output.h"
#include "service/group/partner.h"

enum { COLUMN = 28, WIDTH = 80 };

void help_entry(FILE *to, const char *term, const char *text)
{
    int column = fprintf(to, "  %s ", term);
    while (*text) {
        int length = (int)strcspn(text, " ");
        if (column + length >= WIDTH || (term && column > COLUMN)) {
            (void)fputc('\n', to);
            column = 0;
        }
        column +=
            fprintf(to, "%*s%.*s", column < COLUMN ? COLUMN - column : !term, "", length, text);
        text += length + (text[length] == ' ');
        term = NULL;
    }
    (void)fputc('\n', to);
}

void help_overview(FILE *to, const command *const *commands)
{
    (void)fputs(
        "showlock plays lasers, DMX, transforms, sound and aux data on one sample clock.\n\n"
        "Usage: showlock COMMAND [FILE...] [OPTION...]\n\n",
        to);
    for (; *commands; commands++)
        (void)fprintf(to, "  %-10s%s\n", (*commands)->name, (*commands)->summary);
    (void)fputs("\nA SHOW may also be a show source or any file that can be imported.\n"
                "A TIME is 90.5, 1:30.5, 00:01:30:12, 4344000smp or the name of a cue.\n\n"
                "More: showlock help COMMAND|outputs|inputs|clocks|group|venue\nStart with: "
                "showlock demo\n",
                to);
}

static void print_output_list(void)
{
    for (const sl_driver *const *driver = sl_drivers(); *driver; driver++)
        printf("  %-17s%s\n", (*driver)->name, (*driver)->summary);
    printf("  %-17s%s\n", "preview", "the window, as a monitor beside the others");
}

void help_command(const command *command)
{
    printf("Usage: showlock %s %s\n\nIt %s.\n", command->name, command->usage, command->summary);
    if (command->details)
        printf("%s\n", command->details);
    if (command->more_help)
        command->more_help();
    printf("\nOptions:\n");
    for (flag flag = 0; flag < FLAG_COUNT; flag++) {
        const flag_info *info = flag_info_of(flag);
        char term[64];
        sl_format(term, sizeof term, "%s %s", info->name, info->form ? info->form : "");
        if (command_takes(command, flag))
            help_entry(stdout, term, info->help);
    }
    if (command_takes(command, FLAG_TRIGGER)) {
        printf("\nInputs (showlock help inputs lists their options):\n");
        for (const sl_input_kind *kind = sl_input_kinds(); kind->name; kind++)
            printf("  %-17s%s\n", kind->name, kind->summary);
        printf("  %-17s%s\n", "artnet-timecode", "gives the positions; it takes iface= or listen=");
    }
    if (command_takes(command, FLAG_START_AT) || command_takes(command, FLAG_LISTEN)) {
        printf("\nOutputs (showlock help KIND lists the options of each):\n");
        print_output_list();
    }
}

static void print_options(const sl_option *table, const char *latency)
{
    const sl_option *option = NULL;
    for (size_t i = 0; (option = sl_option_at(table, i, NULL)); i++) {
        char term[64];
        char text[256];
        const char *preset =
            latency && strcmp(option->name, "latency") == 0 ? latency : option->preset;
        sl_format(term, sizeof term, "%s=%s", option->name, option->form);
        sl_format(text, sizeof text, preset ? "%s (%s)" : "%s", option->help, preset);
        help_entry(stdout, term, text);
    }
}

static void print_inputs(void)
{
    for (const sl_input_kind *kind = sl_input_kinds(); kind->name; kind++) {
        printf("%s%s: %s\nExample: --in %s\n\n", kind == sl_input_kinds() ? "" : "\n", kind->name,
               kind->summary, kind->example);
        print_options(kind->options, NULL);
    }
    printf("\nartnet-timecode: ArtTimeCode, for follow and for a zone's chase\n"
           "Example: --in artnet-timecode:iface=eth1\n\n");
    print_options(sl_artnet_input_options, NULL);
}

static void print_clocks(void)
{
    printf("system: this machine's own clock\naudio: the sound card of an audio output\n");
    for (const sl_ptp_source *const *source = sl_ptp_sources(); *source; source++) {
        printf("\n%s: %s\nExample: --clock %s\n\n", (*source)->name, (*source)->summary,
               (*source)->example);
        print_options((*source)->options, NULL);
        print_options(sl_ptp_option_table, NULL);
    }
}

static void print_group(void)
{
    printf("Players that name one group on one MQTT broker follow play, pause and seek on\n"
           "the same sample. Write mqtts:// for TLS.\n"
           "Example: --group mqtt://192.0.2.5/dome,user=dome,password_file=dome.txt\n\n");
    print_options(sl_member_option_table, NULL);
    printf("\nUnder serve, a group is a main machine and its backup. Both play every zone,\n"
           "and a command to either lands on both.\n"
           "Example: --group mqtt://192.0.2.5/fountain,role=backup\n\n");
    print_options(sl_partner_option_table, NULL);
}

static void print_venue(void)
{
    printf("A venue file is YAML. It holds what belongs to a place:\n\n");
    help_entry(stdout, "outputs", "a list of outputs, as for --out or as {kind: idn, to: ADDR}");
    help_entry(stdout, "clock, reference, group, arm_delay, lead_in, output_offset, screen_offset",
               "as the flags of play");
    help_entry(stdout, "controllers", "a file as for --controllers, or {file: FILE, iface: NAME}");
    help_entry(stdout, "plugins", "a list of files, as for --plugin");
    help_entry(stdout, "at_end, fade", "what DMX does after a show: hold, fade, zero or release");
    help_entry(stdout, "safe", "safe levels: each has universe, channels, level and when");
    printf("\nFor serve, and render --shows:\n\n");
    help_entry(stdout, "schedule, closed", "when shows start, and the days on which none does");
    help_entry(stdout, "timezone, location", "for the schedule; the second for sunrise and sunset");
    help_entry(stdout, "playlists, idle", "shows that play as one; what loops between shows");
    help_entry(stdout, "zones",
               "by name, places that each play a show; a zone has idle, priority, outputs, at_end, "
               "fade, trigger and chase");
    help_entry(stdout, "trigger", "what play does while a show plays: ignore, restart or queue");
    help_entry(stdout, "chase",
               "a signal to follow: in, shows, ltc, channel, delay, freewheel, dcs, server, "
               "coding, keys, ca and old_tls, as the flags of follow");
    help_entry(stdout, "record", "the inputs that the command 'record on' records");
    help_entry(stdout, "resume, arm_at_start", "what comes back after a crash");
    help_entry(stdout, "control", "who may give commands by HTTP, OSC, text and DMX");
    printf("\nshowlock check --venue FILE and showlock schedule FILE check one. The manual's\n"
           "playing.md, serving.md, zones.md and safety.md have examples.\n");
}

bool help_topic(const char *topic)
{
    static const struct {
        const char *name;
        void (*print)(void);
    } topics[] = {{"inputs", print_inputs},
                  {"clocks", print_clocks},
                  {"group", print_group},
                  {"venue", print_venue}};
    for (const sl_ptp_source *const *source = sl_ptp_sources(); *source; source++)
        topic = strcmp(topic, (*source)->name) == 0 ? "clocks" : topic;
    for (size_t i = 0; i < SL_COUNT(topics); i++) {
        if (strcmp(topic, topics[i].name) == 0) {
            topics[i].print();
            return true;
        }
    }
    return false;
}

bool help_outputs(const char *topic)
{
    bool found = false;
    for (const sl_driver *const *driver = sl_drivers(); *driver; driver++) {
        if (strcmp(topic, "outputs") != 0 && strcmp(topic, (*driver)->name) != 0)
            continue;
        printf("%s%s: %s\nExample: --out %s\n\n", found ? "\n" : "", (*driver)->name,
               (*driver)->summary, (*driver)->example);
        print_options((*driver)->options, NULL);
        print_options(sl_common_option_table, (*driver)->latency ? (*driver)->latency : "0");
        found = true;
    }
    return found;
}
