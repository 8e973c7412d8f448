/* A service's log. A thread of its own does the writing, so that nobody waits for a disk or a
 * terminal. Ordinary threads. */
#ifndef SL_SERVICE_JOURNAL_H
#define SL_SERVICE_JOURNAL_H

#include <jansson.h>

#include "base/log.h"

typedef struct sl_journal sl_journal;

/* Keeps its files in `folder`, which it makes. If it cannot, it warns and keeps none. Lines are
 * passed on to `onward` too. */
sl_journal *sl_journal_open(const char *folder, const sl_log *onward, sl_error *err);

/* Writes what is left. Takes NULL too. */
void sl_journal_close(sl_journal *journal);

const sl_log *sl_journal_log(const sl_journal *journal);

/* The entries that it still has with an ID above `after`, oldest first. */
json_t *sl_journal_entries(sl_journal *journal, int64_t after);
int64_t sl_journal_last_id(sl_journal *journal);

/* How many this run has given. */
int64_t sl_journal_warnings(sl_journal *journal);

/* Whether the folder can be written, and is this service's alone. */
bool sl_journal_has_folder(const sl_journal *journal);

#endif
