#include "engine/venue/controllers.h"

#include <stdlib.h>
#include <strings.h>

#include "base/text.h"
#include "formats/show/payload.h"
#include "formats/wire/address.h"
#include "formats/wire/ddp.h"
#include "outputs/dmx/patch_rule.h"

/* Pixel controllers take a sequence's own frames, where a DMX line would not. */
#define PIXEL_RATE "100"

static bool add_number(sl_spec *spec, const char *key, int64_t number, sl_error *err)
{
    char text[24];
    sl_format(text, sizeof text, "%lld", (long long)number);
    return sl_spec_add(spec, key, text, spec->line, err);
}

static bool add_run(sl_spec *spec, const sl_controller_row *row, sl_error *err)
{
    char text[80];
    sl_format(text, sizeof text, "%lld-%lld", (long long)row->first,
              (long long)(row->first + row->count - 1));
    if (row->protocol == SL_ROW_DDP)
        return sl_spec_add(spec, "channels", text, row->line, err) &&
               (!row->offset || add_number(spec, "offset", row->offset, err)) &&
               (!row->packet_size || row->packet_size >= SL_DDP_MOST_DATA ||
                add_number(spec, "packet", row->packet_size, err));
    sl_append(text, sizeof text, ":%lld", (long long)row->universe);
    if (row->count > row->slots && row->slots != SL_DMX_SLOTS)
        sl_append(text, sizeof text, "x%lld", (long long)row->slots);
    return sl_spec_add(spec, "patch", text, row->line, err);
}

static bool is_label_taken(const sl_spec *outputs, size_t count, const char *label)
{
    for (size_t i = 0; i < count; i++)
        if (sl_spec_value(&outputs[i], "label") &&
            strcasecmp(sl_spec_value(&outputs[i], "label"), label) == 0)
            return true;
    return false;
}

static bool add_destination(sl_spec *spec, const sl_controller_row *row, const char *iface,
                            sl_error *err)
{
    if (row->address[0]) {
        bool is_name = !sl_address_parse(row->address, 0, &(sl_address){0}, &(sl_error){0});
        return sl_spec_add(spec, is_name ? "host" : "to", row->address, row->line, err);
    }
    return (row->protocol != SL_ROW_ARTNET || !iface ||
            sl_spec_add(spec, "to", "255.255.255.255", row->line, err)) &&
           (!iface || sl_spec_add(spec, "iface", iface, row->line, err));
}

static bool share_an_output(const sl_controller_row *a, const sl_controller_row *b)
{
    return a->protocol != SL_ROW_DDP && a->protocol == b->protocol &&
           strcmp(a->address, b->address) == 0 && a->priority == b->priority && a->sync == b->sync;
}

/* Takes the row, and those after it that can go with it. */
static bool fill_output(sl_spec *spec, const sl_controller_map *map, size_t first, bool *is_taken,
                        const char *iface, sl_error *err)
{
    const sl_controller_row *row = &map->rows[first];
    bool ok = add_destination(spec, row, iface, err) &&
              (row->protocol == SL_ROW_DDP ||
               sl_spec_add(spec, "max_rate", PIXEL_RATE, row->line, err)) &&
              (row->priority < 0 || row->priority == SL_DEFAULT_PRIORITY ||
               add_number(spec, "priority", row->priority, err)) &&
              (!row->sync || add_number(spec, "sync", row->sync, err));
    for (size_t i = first, rules = 0; ok && i < map->count && rules < SL_MOST_PATCH_RULES; i++) {
        if (is_taken[i] || (i > first && !share_an_output(row, &map->rows[i])))
            continue;
        ok = add_run(spec, &map->rows[i], err);
        is_taken[i] = true;
        rules++;
    }
    return ok;
}

bool sl_controllers_add(sl_controllers *controllers, const char *path, const char *iface,
                        sl_spec **outputs, size_t *count, sl_error *err)
{
    static const char *const kinds[] = {"sacn", "artnet", "ddp"};
    const sl_controller_map *map = &controllers->map;
    if (controllers->path)
        return sl_misuse(err, "the venue file has 'controllers' already");
    if (!(controllers->path = sl_duplicate(path, err)) ||
        !sl_controller_map_read(&controllers->map, path, err))
        return false;
    bool *is_taken = sl_alloc(map->count + 1, sizeof *is_taken, err);
    bool ok = is_taken != NULL;
    for (size_t i = 0; ok && i < map->count; i++) {
        const sl_controller_row *row = &map->rows[i];
        sl_spec *grown = is_taken[i] ? NULL : sl_grow(*outputs, *count, sizeof *grown, err);
        if (!grown) {
            ok = is_taken[i];
            continue;
        }
        bool has_label = row->name[0] && !is_label_taken(grown, *count, row->name);
        sl_spec *spec = &(*outputs = grown)[(*count)++];
        sl_format(spec->kind, sizeof spec->kind, "%s", kinds[row->protocol]);
        spec->file = controllers->path;
        spec->line = row->line;
        controllers->lacks_iface |= !row->address[0] && !iface;
        ok = (!has_label || sl_spec_add(spec, "label", row->name, row->line, err)) &&
             fill_output(spec, map, i, is_taken, iface, err);
    }
    free(is_taken);
    return ok;
}

void sl_controllers_free(sl_controllers *controllers)
{
    free(controllers->path);
    sl_controller_map_free(&controllers->map);
}

void sl_controllers_warn(const sl_controllers *controllers, bool is_live, const sl_log *log)
{
    const char *line = (const char *)controllers->map.left_out.data;
    for (; line && *line; line += strcspn(line, "\n") + 1)
        sl_warn(log, "%s: %.*s", controllers->path, (int)strcspn(line, "\n"), line);
    if (controllers->path && controllers->map.count == 0)
        sl_warn(log, "%s: it has no controller that showlock can drive", controllers->path);
    if (controllers->lacks_iface && is_live)
        sl_warn(log,
                "%s: it has multicast or broadcast outputs; name their network with `iface` NAME",
                controllers->path);
}
