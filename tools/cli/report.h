/* The report with which playing ends. */
#ifndef SL_TOOLS_CLI_REPORT_H
#define SL_TOOLS_CLI_REPORT_H

#include "base/file.h"
#include "engine/play/player.h"

/* Prints it, and writes it as JSON to `stats` unless that is NULL. Fails if a part of the show
 * could not be read. */
bool report_print(sl_player *player, sl_outfile *stats, sl_error *err);

#endif
