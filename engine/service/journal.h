/* What a service writes down: its log, and the state that it takes up again after a crash. A thread
 * of its own does the writing, so that no order waits for a disk or a terminal. Ordinary threads.
 */
#ifndef SL_ENGINE_SERVICE_JOURNAL_H
#define SL_ENGINE_SERVICE_JOURNAL_H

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

/* Takes over the state, to be stored whole or not at all. */
void sl_journal_store(sl_journal *journal, json_t *state);

/* Waits, for up to a second, until that is on the disk. */
void sl_journal_settle(sl_journal *journal);

/* The state that the last run stored, for json_decref(); or NULL. It is `known` if that could be
 * read, or if there has been no run before. */
json_t *sl_journal_recall(const sl_journal *journal, bool *known);

#endif
