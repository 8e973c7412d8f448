/* The library names a setting as `lead_in`. This gives it the name that the user knows it by. */
#ifndef SL_TOOLS_CLI_WORDING_H
#define SL_TOOLS_CLI_WORDING_H

#include "tools/cli/arguments.h"

/* Copies `text`, with each setting as its flag; or as the venue file's key, where `args` has such a
 * file and not that flag. `args` may be NULL. Any thread. */
void wording_name_settings(const char *text, const arguments *args, char *to, size_t size);

#endif
