#include "formats/media/controllers.h"

#include <jansson.h>
#include <stdlib.h>
#include <strings.h>

#include "base/lines.h"
#include "base/text.h"
#include "formats/cinema/xml.h"
#include "formats/show/payload.h"
#include "formats/wire/artnet.h"
#include "formats/wire/ddp.h"
#include "formats/wire/sacn.h"

enum { LARGEST_FILE = 16 << 20 };

static void leave_out(sl_controller_map *map, const sl_controller_row *row, const char *cause)
{
    char line[400] = "";
    if (row->count)
        sl_format(line, sizeof line, "channels %lld-%lld", (long long)row->first,
                  (long long)(row->first + row->count - 1));
    else
        sl_format(line, sizeof line, "line %d", row->line);
    sl_append(line, sizeof line, row->name[0] ? " (%s)" : "%s", row->name);
    sl_append(line, sizeof line, " %s not sent: %s\n", row->count ? "are" : "is", cause);
    sl_put(&map->left_out, line, strlen(line));
}

static bool check_row(const sl_controller_row *row, sl_error *err)
{
    int64_t last = row->universe + (row->count - 1) / sl_max(row->slots, 1);
    if (row->first + row->count - 1 > SL_LAST_CHANNEL)
        return sl_fail(err, "it reaches beyond channel %d, the last of a show", SL_LAST_CHANNEL);
    return row->protocol == SL_ROW_DDP ||
           (row->protocol == SL_ROW_SACN ? row->universe >= 1 && last <= SL_SACN_LAST_UNIVERSE
                                         : last <= SL_ARTNET_LAST_UNIVERSE) ||
           sl_fail(err, "its protocol has no universe %lld", (long long)(row->universe ? last : 0));
}

static bool goes_on_from(const sl_controller_row *before, const sl_controller_row *row)
{
    bool is_alike = before->protocol == row->protocol &&
                    strcmp(before->address, row->address) == 0 &&
                    before->priority == row->priority && before->sync == row->sync &&
                    before->first + before->count == row->first;
    if (row->protocol == SL_ROW_DDP)
        return is_alike && before->offset + before->count == row->offset &&
               before->packet_size == row->packet_size;
    return is_alike && before->count % before->slots == 0 &&
           before->universe + before->count / before->slots == row->universe &&
           (row->slots == before->slots ||
            (row->count < before->slots && row->count == row->slots));
}

static bool add_row(sl_controller_map *map, const sl_controller_row *row, sl_error *err)
{
    static const char letters[] =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_.:[]";
    if (row->count == 0)
        return true;
    if (row->address[strspn(row->address, letters)] ||
        (row->protocol == SL_ROW_DDP && !row->address[0])) {
        leave_out(map, row, "it has no address that can be used");
        return true;
    }
    if (!check_row(row, err))
        return false;
    if (map->count && goes_on_from(&map->rows[map->count - 1], row)) {
        map->rows[map->count - 1].count += row->count;
        return true;
    }
    sl_controller_row *rows = sl_grow(map->rows, map->count, sizeof *rows, err);
    if (rows)
        (map->rows = rows)[map->count++] = *row;
    return rows != NULL;
}

/* xLights */

typedef struct {
    char text[256];
} attribute;

/* Of the node, or failing that of its controller; empty if neither has it. */
static attribute text_of(const xmlNode *node, const char *name)
{
    attribute found = {""};
    for (int level = 0;
         node && level < 2 && !found.text[0] && (!level || sl_xml_is(node, "Controller"));
         level++, node = node->parent) {
        xmlChar *value = xmlGetProp(node, (const xmlChar *)name);
        sl_copy_name(found.text, sizeof found.text, value ? sl_trim((char *)value) : "");
        xmlFree(value);
    }
    return found;
}

static bool is(const xmlNode *node, const char *name, const char *value)
{
    return strcasecmp(text_of(node, name).text, value) == 0;
}

static bool number_of(const xmlNode *node, const char *name, int64_t high, int64_t *value,
                      sl_error *err)
{
    attribute given = text_of(node, name);
    return !given.text[0] || sl_parse_int(given.text, 0, high, value, err) ||
           sl_fail_at(err, "%s", name);
}

/* xLights drops a type that it does not know, so that takes no channels. */
static bool takes_channels(const char *type)
{
    static const char *const types[] = {
        "E131",  "ArtNet",  "DDP", "NULL",          "DMX",    "OpenDMX",  "ZCPP",          "OPC",
        "KINET", "Twinkly", "LOR", "LOR Optimised", "Renard", "Pixelnet", "Generic Serial"};
    for (size_t i = 0; i < SL_COUNT(types); i++)
        if (strcasecmp(type, types[i]) == 0)
            return true;
    return false;
}

static bool is_switched_off(const xmlNode *network)
{
    bool is_inactive = text_of(network, "ActiveState").text[0]
                           ? !is(network, "ActiveState", "Active")
                           : is(network, "Active", "0");
    return is_inactive || (text_of(network, "Enabled").text[0] && !is(network, "Enabled", "Yes"));
}

static bool read_destination(const xmlNode *network, const char *global_proxy,
                             sl_controller_row *row, sl_error *err)
{
    attribute proxy = text_of(network, "FPPProxy");
    const char *through = proxy.text[0] ? proxy.text : global_proxy;
    sl_format(row->address, sizeof row->address, "%s",
              *through ? through : text_of(network, "ComPort").text);
    if (*through || is(network, "NetworkType", "DDP")) {
        row->protocol = SL_ROW_DDP;
        row->offset = *through || is(network, "KeepChannelNumbers", "1") ? row->first - 1 : 0;
        return *through ||
               number_of(network, "ChannelsPerPacket", UINT16_MAX, &row->packet_size, err);
    }
    row->protocol = is(network, "NetworkType", "E131") ? SL_ROW_SACN : SL_ROW_ARTNET;
    if (strcasecmp(row->address, "MULTICAST") == 0 || strncmp(row->address, "239.255.", 8) == 0)
        row->address[0] = '\0';
    return number_of(network, "BaudRate", UINT16_MAX, &row->universe, err) &&
           (row->protocol != SL_ROW_SACN ||
            number_of(network, "Priority", 200, &row->priority, err));
}

static bool read_network(sl_controller_map *map, const xmlNode *network, const char *global_proxy,
                         sl_error *err)
{
    attribute type = text_of(network, "NetworkType");
    bool has_universes = is(network, "NetworkType", "E131") || is(network, "NetworkType", "ArtNet");
    sl_controller_row row = {
        .line = (int)xmlGetLineNo(network), .first = map->channels + 1, .priority = -1};
    int64_t universes = 1;
    char cause[320];
    sl_copy_name(row.name, sizeof row.name, text_of(network, "Name").text);
    if (!number_of(network, "MaxChannels", SL_LAST_CHANNEL, &row.slots, err) ||
        (has_universes && !number_of(network, "NumUniverses", UINT16_MAX, &universes, err)))
        return false;
    row.slots = has_universes ? sl_min(row.slots, SL_DMX_SLOTS) : row.slots;
    row.count = takes_channels(type.text) ? row.slots * universes : 0;
    map->channels += row.count;
    sl_format(cause, sizeof cause,
              row.count ? "showlock cannot drive %s"
                        : "the type '%s' is unknown, and is taken to have no channels",
              type.text);
    if (is(network, "NetworkType", "NULL") || row.slots == 0)
        return true;
    if (is_switched_off(network) && row.count)
        leave_out(map, &row, "it is not active there");
    else if (!has_universes && !is(network, "NetworkType", "DDP"))
        leave_out(map, &row, cause);
    else
        return read_destination(network, global_proxy, &row, err) && add_row(map, &row, err);
    return true;
}

static bool read_xlights(sl_controller_map *map, const char *path, sl_error *err)
{
    xmlNode *root = sl_xml_load(path, err);
    bool ok = root && (sl_xml_is(root, "Networks") ||
                       sl_fail(err, "this is not xLights' list of controllers, which is "
                                    "xlights_networks.xml in the show folder"));
    for (const xmlNode *node = ok ? root->children : NULL; ok && node; node = node->next) {
        bool is_controller = sl_xml_is(node, "Controller");
        for (const xmlNode *network = is_controller ? sl_xml_child(node, "network") : node;
             ok && sl_xml_is(network, "network");
             network = is_controller ? sl_xml_sibling(network) : NULL)
            ok = read_network(map, network, text_of(root, "GlobalFPPProxy").text, err) ||
                 sl_fail_at(err, "line %ld", xmlGetLineNo(network));
    }
    const xmlNode *sync = ok ? sl_xml_child(root, "e131sync") : NULL;
    int64_t universe = 0;
    if (sync && (ok = number_of(sync, "universe", UINT16_MAX, &universe, err)) && universe) {
        char cause[160];
        sl_format(cause, sizeof cause,
                  "the file does not say whether sync packets are switched on; for them, give the "
                  "sacn outputs sync=%lld",
                  (long long)universe);
        leave_out(map, &(sl_controller_row){.name = "e131sync", .line = (int)xmlGetLineNo(sync)},
                  cause);
    }
    sl_xml_free(root);
    return ok;
}

/* Falcon Player */

/* Its web pages write some numbers as text. */
static bool integer_of(const json_t *object, const char *key, int64_t high, int64_t *value,
                       sl_error *err)
{
    const json_t *given = json_object_get(object, key);
    char text[32];
    if (!given)
        return true;
    if (json_is_integer(given) || json_is_boolean(given))
        sl_format(text, sizeof text, "%lld",
                  json_is_true(given) ? 1 : (long long)json_integer_value(given));
    else
        sl_copy_name(text, sizeof text, json_is_string(given) ? json_string_value(given) : "");
    return sl_parse_int(text, 0, high, value, err) || sl_fail_at(err, "%s", key);
}

static const char *string_of(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "";
}

static bool read_fpp_row(sl_controller_map *map, const json_t *json, bool is_enabled, sl_error *err)
{
    enum { MULTICAST, UNICAST, BROADCAST, ARTNET, DDP_ABSOLUTE, DDP, ANY_PORT = 9 };
    sl_controller_row row = {.priority = -1};
    int64_t type = -1;
    int64_t active = 1;
    int64_t universes = 1;
    sl_copy_name(row.name, sizeof row.name, string_of(json, "description"));
    sl_copy_name(row.address, sizeof row.address, string_of(json, "address"));
    if (!integer_of(json, "type", UINT8_MAX, &type, err) ||
        !integer_of(json, "active", 1, &active, err) ||
        !integer_of(json, "startChannel", SL_LAST_CHANNEL, &row.first, err))
        return false;
    bool is_sacn = type == MULTICAST || type == UNICAST;
    bool has_universes = is_sacn || type == BROADCAST || type == ARTNET || type == ANY_PORT;
    if (!integer_of(json, "channelCount", has_universes ? SL_DMX_SLOTS : SL_LAST_CHANNEL,
                    &row.slots, err) ||
        (has_universes && !(integer_of(json, "universeCount", UINT16_MAX, &universes, err) &&
                            integer_of(json, "id", UINT16_MAX, &row.universe, err))) ||
        (is_sacn && !(integer_of(json, "priority", 200, &row.priority, err) &&
                      integer_of(json, "syncUniverse", SL_SACN_LAST_UNIVERSE, &row.sync, err))))
        return false;
    if (type < 0 || row.first == 0 || row.slots == 0)
        return sl_fail(err, "it needs type, startChannel and channelCount");
    row.count = row.slots * sl_max(universes, 1);
    row.protocol = is_sacn ? SL_ROW_SACN : SL_ROW_ARTNET;
    row.protocol = has_universes ? row.protocol : SL_ROW_DDP;
    row.offset = type == DDP_ABSOLUTE ? row.first - 1 : 0;
    if (type == MULTICAST || type == BROADCAST)
        row.address[0] = '\0';
    if (!active || !is_enabled)
        leave_out(map, &row, "it is not active there");
    else if (!has_universes && type != DDP && type != DDP_ABSOLUTE)
        leave_out(map, &row, "showlock drives only sACN, Art-Net and DDP");
    else if (type != MULTICAST && type != BROADCAST && !row.address[0])
        leave_out(map, &row, "it has no address that can be used");
    else
        return add_row(map, &row, err);
    return true;
}

static bool read_fpp(sl_controller_map *map, const sl_infile *file, sl_error *err)
{
    sl_lines lines;
    sl_buffer text = {0};
    json_error_t fault = {0};
    bool ok = true;
    sl_lines_init(&lines, file);
    for (char *line = NULL; (ok = sl_lines_next(&lines, &line, err)) && line;
         sl_put(&text, "\n", 1))
        sl_put(&text, line, strlen(line));
    sl_lines_free(&lines);
    json_t *root =
        ok && text.size ? json_loadb((const char *)text.data, text.size, 0, &fault) : NULL;
    const json_t *outputs = json_object_get(root, "channelOutputs");
    ok =
        ok && (text.size || sl_fail(err, "the file is empty")) &&
        (root || sl_fail(err, "line %d: this is neither xLights' XML nor JSON: %s", fault.line,
                         fault.text)) &&
        (json_is_array(outputs) ||
         sl_fail(err,
                 "this is not Falcon Player's list of outputs, which is config/co-universes.json"));
    for (size_t i = 0; ok && i < json_array_size(outputs); i++) {
        const json_t *output = json_array_get(outputs, i);
        const json_t *rows = strcmp(string_of(output, "type"), "universes") == 0
                                 ? json_object_get(output, "universes")
                                 : NULL;
        int64_t enabled = 1;
        ok = integer_of(output, "enabled", 1, &enabled, err);
        for (size_t k = 0; ok && k < json_array_size(rows); k++)
            ok = read_fpp_row(map, json_array_get(rows, k), enabled, err) ||
                 sl_fail_at(err, "row %zu", k + 1);
    }
    json_decref(root);
    sl_buffer_free(&text);
    return ok;
}

bool sl_controller_map_read(sl_controller_map *map, const char *path, sl_error *err)
{
    sl_infile file;
    sl_buffer head = {0};
    bool ok =
        sl_infile_open(&file, path, err) &&
        (file.size <= LARGEST_FILE || sl_fail(err, "it is too large for a list of controllers")) &&
        sl_infile_load(&file, 0, &head, (size_t)sl_min((int64_t)file.size, 256), "it", err) &&
        (sl_xml_recognises(sl_buffer_cursor(&head)) ? read_xlights(map, path, err)
                                                    : read_fpp(map, &file, err));
    sl_put_u8(&map->left_out, 0);
    sl_infile_close(&file);
    sl_buffer_free(&head);
    return (ok && (!map->left_out.failed || sl_out_of_memory(err))) || sl_fail_at(err, "%s", path);
}

void sl_controller_map_free(sl_controller_map *map)
{
    free(map->rows);
    sl_buffer_free(&map->left_out);
    *map = (sl_controller_map){0};
}
