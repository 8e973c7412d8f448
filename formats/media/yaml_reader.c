#include "formats/media/yaml_reader.h"

#include <ctype.h>

#include "base/lines.h"
#include "base/text.h"
#include "formats/options/option.h"

enum { LARGEST_FILE = 16 << 20, LONGEST_WORDS = 2048 };
enum { DEEPEST = 32, MOST_NODES = 500000, MOST_ANCHORS = 1000 };

/* Text that is pasted from a web page has no-break spaces where YAML needs plain ones. */
static void put_line(sl_buffer *text, const char *line)
{
    for (char before = ' '; *line; line++) {
        bool is_gap = strncmp(line, "\xC2\xA0", 2) == 0 && strchr(" :-,", before);
        line += is_gap;
        before = (char)(is_gap ? ' ' : *line);
        sl_put_u8(text, (uint8_t)before);
    }
}

static bool read_text(sl_yaml *yaml, const char *path, sl_buffer *text, sl_error *err)
{
    sl_infile file;
    if (!sl_infile_open(&file, path, err))
        return false;
    sl_lines lines;
    sl_lines_init(&lines, &file);
    bool ok =
        file.size <= LARGEST_FILE || sl_fail(err, "at over 16 MiB, this is too large for YAML");
    for (char *line = NULL; ok && (ok = sl_lines_next(&lines, &line, err)) && line;) {
        put_line(text, line);
        sl_put_u8(text, '\n');
    }
    sl_put_u8(text, '\n');
    yaml->doubtful_line = lines.doubtful;
    sl_lines_free(&lines);
    sl_infile_close(&file);
    return ok && (!text->failed || sl_out_of_memory(err));
}

static bool syntax_error(const yaml_parser_t *parser, sl_cursor text, sl_error *err)
{
    size_t line = parser->problem_mark.line + 1;
    for (size_t i = 0; parser->error == YAML_READER_ERROR && i < parser->problem_offset; i++)
        line += sl_get_u8(&text) == '\n';
    if (!parser->problem)
        return sl_out_of_memory(err);
    sl_fail(err, "line %zu: this is not valid YAML: %s", line, parser->problem);
    if (parser->context)
        sl_append(err->text, sizeof err->text, " %s from line %zu", parser->context,
                  parser->context_mark.line + 1);
    if (strstr(parser->problem, "cannot start any token"))
        sl_append(err->text, sizeof err->text, "; indent with spaces, not tabs");
    return false;
}

static bool too_large(size_t line, size_t depth, sl_error *err)
{
    return depth >= DEEPEST ? sl_fail(err, "line %zu: it is nested over %d deep", line, DEEPEST)
                            : sl_fail(err, "line %zu: with its aliases, it has over %d values",
                                      line, MOST_NODES);
}

/* Before it is loaded, since loading takes time and memory without a bound. */
static bool check_extent(sl_cursor text, sl_error *err)
{
    yaml_parser_t parser;
    yaml_event_t event;
    if (!yaml_parser_initialize(&parser))
        return sl_out_of_memory(err);
    yaml_parser_set_input_string(&parser, text.at, text.left);
    bool ok = true;
    for (size_t depth = 0, count = 0, anchors = 0;
         ok && yaml_parser_parse(&parser, &event) && event.type;) {
        bool opens =
            event.type == YAML_SEQUENCE_START_EVENT || event.type == YAML_MAPPING_START_EVENT;
        depth += opens;
        depth -= event.type == YAML_SEQUENCE_END_EVENT || event.type == YAML_MAPPING_END_EVENT;
        anchors += (opens && event.data.sequence_start.anchor) ||
                   (event.type == YAML_SCALAR_EVENT && event.data.scalar.anchor);
        ok = ((depth < DEEPEST && ++count <= MOST_NODES) ||
              too_large(event.start_mark.line + 1, depth, err)) &&
             (anchors <= MOST_ANCHORS || sl_fail(err, "line %zu: it has over %d anchors",
                                                 event.start_mark.line + 1, MOST_ANCHORS));
        yaml_event_delete(&event);
    }
    yaml_parser_delete(&parser);
    return ok;
}

static yaml_node_t *child_of(sl_yaml *yaml, const yaml_node_t *node, size_t index)
{
    if (node->type == YAML_SEQUENCE_NODE)
        return node->data.sequence.items.start + index < node->data.sequence.items.top
                   ? sl_yaml_item(yaml, node, index)
                   : NULL;
    if (node->type != YAML_MAPPING_NODE ||
        node->data.mapping.pairs.start + index / 2 >= node->data.mapping.pairs.top)
        return NULL;
    const yaml_node_pair_t *pair = node->data.mapping.pairs.start + index / 2;
    return yaml_document_get_node(&yaml->document, index % 2 ? pair->value : pair->key);
}

/* The same limits, for what a reader meets when it follows aliases. */
static bool check_aliases(sl_yaml *yaml, const yaml_node_t *root, sl_error *err)
{
    struct {
        const yaml_node_t *node;
        size_t next;
    } path[DEEPEST + 1] = {{root, 0}};
    for (size_t depth = 1, count = 0; depth > 0;) {
        const yaml_node_t *child = child_of(yaml, path[depth - 1].node, path[depth - 1].next++);
        if (child && (depth > DEEPEST || ++count > MOST_NODES))
            return too_large((size_t)sl_yaml_line(child), depth, err);
        if (child) {
            path[depth].node = child;
            path[depth++].next = 0;
        } else {
            depth--;
        }
    }
    return true;
}

static bool parse(sl_yaml *yaml, yaml_parser_t *parser, sl_cursor text, sl_error *err)
{
    yaml_document_t second;
    yaml_parser_set_input_string(parser, text.at, text.left);
    yaml->loaded = yaml_parser_load(parser, &yaml->document);
    if (!yaml->loaded || !yaml_parser_load(parser, &second))
        return syntax_error(parser, text, err);
    const yaml_node_t *extra = yaml_document_get_root_node(&second);
    bool ok =
        !extra || (extra->type == YAML_SCALAR_NODE && extra->data.scalar.length == 0) ||
        sl_fail(err, "line %d: a second YAML document starts here; keep one", sl_yaml_line(extra));
    yaml_document_delete(&second);
    return ok;
}

yaml_node_t *sl_yaml_load(sl_yaml *yaml, const char *path, sl_error *err)
{
    sl_buffer text = {0};
    yaml_parser_t parser;
    yaml->loaded = false;
    if (!yaml_parser_initialize(&parser)) {
        sl_out_of_memory(err);
        return NULL;
    }
    bool ok = read_text(yaml, path, &text, err) && check_extent(sl_buffer_cursor(&text), err) &&
              parse(yaml, &parser, sl_buffer_cursor(&text), err);
    yaml_parser_delete(&parser);
    sl_buffer_free(&text);
    yaml_node_t *root = ok ? yaml_document_get_root_node(&yaml->document) : NULL;
    if (ok && !root)
        sl_fail(err, "the file is empty");
    return root && check_aliases(yaml, root, err) ? root : NULL;
}

void sl_yaml_free(sl_yaml *yaml)
{
    if (yaml->loaded)
        yaml_document_delete(&yaml->document);
    yaml->loaded = false;
}

int sl_yaml_line(const yaml_node_t *node)
{
    return (int)node->start_mark.line + 1;
}

bool sl_yaml_failed(const yaml_node_t *node, sl_error *err)
{
    return sl_fail_at(err, "line %d", sl_yaml_line(node));
}

bool sl_yaml_key_failed(const yaml_node_t *node, const char *key, sl_error *err)
{
    return sl_fail_at(err, "line %d: %s", sl_yaml_line(node), key);
}

/* Whatever the case, and with '-' for '_' as on the command line. */
static bool is_key(const char *name, const char *key)
{
    while (*key && (*name == '-' ? '_' : tolower((unsigned char)*name)) == *key) {
        name++;
        key++;
    }
    return !*name && !*key;
}

bool sl_yaml_fields(sl_yaml *yaml, const yaml_node_t *node, const char *const *keys, size_t count,
                    yaml_node_t **values, sl_error *err)
{
    for (size_t i = 0; i < count; i++)
        values[i] = NULL;
    if (node->type != YAML_MAPPING_NODE)
        return sl_fail(err, "line %d: keys and values are expected here, such as '%s: ...'",
                       sl_yaml_line(node), keys[0]);
    for (const yaml_node_pair_t *pair = node->data.mapping.pairs.start;
         pair < node->data.mapping.pairs.top; pair++) {
        yaml_node_t *key = yaml_document_get_node(&yaml->document, pair->key);
        yaml_node_t *value = yaml_document_get_node(&yaml->document, pair->value);
        const char *name = NULL;
        if (!sl_yaml_text(key, "a key", &name, err) || !name)
            return false;
        sl_hint hint = sl_hint_for(name);
        size_t index = 0;
        for (; index < count && !is_key(name, keys[index]); index++)
            sl_hint_offer(&hint, keys[index]);
        if (index == count)
            return sl_fail(err, "line %d: the key '%s' is unknown; %s", sl_yaml_line(key), name,
                           sl_hint_advice(&hint));
        if (values[index])
            return sl_fail(err, "line %d: '%s' is given twice", sl_yaml_line(key), keys[index]);
        if (value->type != YAML_SCALAR_NODE || value->data.scalar.length > 0)
            values[index] = value;
    }
    return true;
}

bool sl_yaml_no_blanks(sl_yaml *yaml, const yaml_node_t *mapping, sl_error *err)
{
    const yaml_node_t *value = NULL;
    for (size_t i = 1; mapping->type == YAML_MAPPING_NODE && (value = child_of(yaml, mapping, i));
         i += 2)
        if (value->type == YAML_SCALAR_NODE && value->data.scalar.length == 0)
            return sl_fail(err, "line %d: a key has no value; give it one, or take it out",
                           sl_yaml_line(child_of(yaml, mapping, i - 1)));
    return true;
}

bool sl_yaml_list(const yaml_node_t *node, const char *key, size_t *count, sl_error *err)
{
    *count = 0;
    if (node && node->type != YAML_SEQUENCE_NODE)
        return sl_fail(err, "line %d: %s must be a list, with '- ' before each item",
                       sl_yaml_line(node), key);
    if (node)
        *count = (size_t)(node->data.sequence.items.top - node->data.sequence.items.start);
    return true;
}

yaml_node_t *sl_yaml_item(sl_yaml *yaml, const yaml_node_t *list, size_t index)
{
    return yaml_document_get_node(&yaml->document, list->data.sequence.items.start[index]);
}

bool sl_yaml_text(yaml_node_t *node, const char *key, const char **text, sl_error *err)
{
    *text = NULL;
    if (node && node->type != YAML_SCALAR_NODE)
        return sl_fail(err, "line %d: %s must be a single value", sl_yaml_line(node), key);
    if (node)
        *text = sl_trim((char *)node->data.scalar.value);
    return true;
}

bool sl_yaml_int(yaml_node_t *node, const char *key, int64_t low, int64_t high, int64_t *value,
                 sl_error *err)
{
    const char *text = NULL;
    return sl_yaml_text(node, key, &text, err) &&
           (!text || sl_parse_int(text, low, high, value, err) ||
            sl_yaml_key_failed(node, key, err));
}

bool sl_yaml_bool(yaml_node_t *node, const char *key, bool *value, sl_error *err)
{
    const char *text = NULL;
    return sl_yaml_text(node, key, &text, err) &&
           (!text || sl_parse_bool(text, value, err) || sl_yaml_key_failed(node, key, err));
}

bool sl_yaml_copy(yaml_node_t *node, const char *key, char *text, size_t size, sl_error *err)
{
    const char *value = NULL;
    if (!sl_yaml_text(node, key, &value, err))
        return false;
    if (value)
        sl_copy_name(text, size, value);
    return !value || strlen(value) < size ||
           sl_fail(err, "line %d: %s: it is too long", sl_yaml_line(node), key);
}

bool sl_yaml_path(yaml_node_t *node, const char *key, const char *file, char *path, size_t size,
                  sl_error *err)
{
    const char *value = NULL;
    if (!sl_yaml_text(node, key, &value, err))
        return false;
    const char *slash = value && *value != '/' ? strrchr(file, '/') : NULL;
    if (value) {
        sl_format(path, size, "%.*s%s", slash ? (int)(slash + 1 - file) : 0, file, value);
        sl_path_fix(path, size);
    }
    return true;
}

bool sl_yaml_words(sl_yaml *yaml, yaml_node_t *node, const char *key,
                   bool (*take)(char *word, void *context, sl_error *err), void *context,
                   sl_error *err)
{
    size_t count = node != NULL;
    bool is_list = node && node->type == YAML_SEQUENCE_NODE;
    if (is_list)
        sl_yaml_list(node, key, &count, err);
    for (size_t i = 0; i < count; i++) {
        yaml_node_t *item = is_list ? sl_yaml_item(yaml, node, i) : node;
        char text[LONGEST_WORDS] = "";
        if (!sl_yaml_copy(item, key, text, sizeof text, err))
            return false;
        for (char *rest = text; rest;)
            if (!take(sl_trim(strsep(&rest, ",")), context, err))
                return sl_yaml_key_failed(item, key, err);
    }
    return true;
}

bool sl_yaml_choice(yaml_node_t *node, const char *key, const char *choices, int *choice,
                    sl_error *err)
{
    const char *text = NULL;
    return sl_yaml_text(node, key, &text, err) &&
           (!text || sl_parse_choice(text, choices, choice, err) ||
            sl_yaml_key_failed(node, key, err));
}
