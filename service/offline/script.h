/* A file of commands, each on a line as TIME COMMAND. A line that starts with # is a comment. */
#ifndef SL_SERVICE_OFFLINE_SCRIPT_H
#define SL_SERVICE_OFFLINE_SCRIPT_H

#include "service/library.h"

typedef struct {
    sl_samples at;
    sl_request request;
    int64_t line;
} sl_script_line;

/* Starts zeroed. */
typedef struct {
    sl_script_line *lines; /* in time order */
    size_t count;
} sl_script;

/* Checks the zones and the shows that it names too. Errors name the file and the line. Call
 * sl_script_free() whatever the result. */
bool sl_script_read(sl_script *script, const char *path, const sl_rules *rules,
                    const sl_library *library, sl_error *err);
void sl_script_free(sl_script *script);

#endif
