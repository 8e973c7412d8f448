/* Reads YAML that people write. Every value stays text until its reader parses it, so YAML's own
 * ideas of 1:30 or "no" never apply. Errors name the line; the caller adds the file's name. */
#ifndef SL_FORMATS_MEDIA_YAML_READER_H
#define SL_FORMATS_MEDIA_YAML_READER_H

#include <yaml.h>

#include "base/error.h"

typedef struct {
    yaml_document_t document;
    bool loaded;
    int64_t doubtful_line; /* for sl_lines_warn_of() */
} sl_yaml;

/* Gives the top node. Call sl_yaml_free() whatever the result. */
yaml_node_t *sl_yaml_load(sl_yaml *yaml, const char *path, sl_error *err);
void sl_yaml_free(sl_yaml *yaml);

int sl_yaml_line(const yaml_node_t *node);

/* Puts the node's line in front of the error. False. */
bool sl_yaml_failed(const yaml_node_t *node, sl_error *err);

/* The same, with the key that the node is the value of. */
bool sl_yaml_key_failed(const yaml_node_t *node, const char *key, sl_error *err);

/* Finds a mapping's values for `count` keys, whatever their case; an absent or empty one is NULL.
 * An unknown key or a repeated one is an error. */
bool sl_yaml_fields(sl_yaml *yaml, const yaml_node_t *node, const char *const *keys, size_t count,
                    yaml_node_t **values, sl_error *err);

/* Refuses a key without a value, where leaving the key out would mean something else. */
bool sl_yaml_no_blanks(sl_yaml *yaml, const yaml_node_t *mapping, sl_error *err);

/* The size of a list, which may be absent. `key` names it for the error. */
bool sl_yaml_list(const yaml_node_t *node, const char *key, size_t *count, sl_error *err);
yaml_node_t *sl_yaml_item(sl_yaml *yaml, const yaml_node_t *list, size_t index);

/* A single value, trimmed; NULL for an absent node. Valid as long as the document. */
bool sl_yaml_text(yaml_node_t *node, const char *key, const char **text, sl_error *err);

/* The index of its word among `choices`, written a|b. A key that is not given leaves `choice`. */
bool sl_yaml_choice(yaml_node_t *node, const char *key, const char *choices, int *choice,
                    sl_error *err);

/* Each of these leaves its result alone for an absent node. */
bool sl_yaml_int(yaml_node_t *node, const char *key, int64_t low, int64_t high, int64_t *value,
                 sl_error *err);
bool sl_yaml_bool(yaml_node_t *node, const char *key, bool *value, sl_error *err);
bool sl_yaml_copy(yaml_node_t *node, const char *key, char *text, size_t size, sl_error *err);

/* A path, which counts from the folder of `file`. */
bool sl_yaml_path(yaml_node_t *node, const char *key, const char *file, char *path, size_t size,
                  sl_error *err);

/* Gives each word of a list, or of one value with commas in it. `take` may change the word. */
bool sl_yaml_words(sl_yaml *yaml, yaml_node_t *node, const char *key,
                   bool (*take)(char *word, void *context, sl_error *err), void *context,
                   sl_error *err);

#endif
