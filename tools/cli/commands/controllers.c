#include <jansson.h>
#include <stdlib.h>

#include "engine/venue/venue.h"
#include "tools/cli/console.h"

/* A JSON string is one in YAML too. */
static void print_value(const char *before, const char *text)
{
    json_t *string = json_string(text);
    char *quoted = json_dumps(string, JSON_ENCODE_ANY);
    printf("%s%s", before, strspn(text, "0123456789.") == strlen(text) || !quoted ? text : quoted);
    free(quoted);
    json_decref(string);
}

static void print_output(const sl_spec *spec)
{
    bool in_patch = false;
    printf("  - kind: %s\n", spec->kind);
    for (const sl_setting *setting = spec->settings; setting < spec->settings + spec->count;
         setting++) {
        bool is_rule = strcmp(setting->key, "patch") == 0;
        if (!(is_rule && in_patch))
            printf(is_rule ? "    %s:\n" : "    %s:", setting->key);
        print_value(is_rule ? "      - " : " ", setting->value);
        printf("\n");
        in_patch = is_rule;
    }
}

static bool run(const arguments *args, sl_error *err)
{
    sl_venue venue = {0};
    bool ok = sl_venue_add_controllers(&venue, args->files[0], args->values[FLAG_IFACE], err);
    if (ok) {
        sl_controllers_warn(&venue.controllers, true, console_log());
        printf("outputs:%s\n", venue.output_count ? "" : " []");
    }
    for (size_t i = 0; ok && i < venue.output_count; i++)
        print_output(&venue.outputs[i]);
    sl_venue_free(&venue);
    return ok;
}

const command controllers_command = {
    .name = "controllers",
    .usage = "FILE [OPTION...]",
    .summary = "prints the controllers of xLights or Falcon Player as a venue file",
    .details = "FILE is xlights_networks.xml or co-universes.json. To use it as it is, give it\nto "
               "play with --controllers.",
    .flags = TAKES(FLAG_IFACE),
    .fewest_files = 1,
    .most_files = 1,
    .run = run,
};
