/* The man page and the bash completion, printed from the same tables as the help. */
#ifndef SL_TOOLS_CLI_MANUAL_H
#define SL_TOOLS_CLI_MANUAL_H

#include "tools/cli/arguments.h"

/* For "man" or "bash". False for any other topic. `commands` ends with NULL. */
bool manual_print(const char *topic, const command *const *commands);

#endif
