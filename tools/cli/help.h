/* Help, printed from the tables of commands, flags and outputs. */
#ifndef SL_TOOLS_CLI_HELP_H
#define SL_TOOLS_CLI_HELP_H

#include <stdio.h>

#include "tools/cli/arguments.h"

/* `commands` ends with NULL. */
void help_overview(FILE *to, const command *const *commands);
void help_command(const command *command);

/* A term, and its explanation wrapped beside it. */
void help_entry(FILE *to, const char *term, const char *text);

/* For "outputs" or an output's name. False for any other topic. */
bool help_outputs(const char *topic);

/* For "inputs", "clocks" or "group". False for any other topic. */
bool help_topic(const char *topic);

#endif
