#include "base/sorter.h"

#include <stdlib.h>

#include "base/file.h"

enum { BATCH_BYTES = 2 << 20, RECORDS_A_READ = 128 };

/* A sorted stretch of the scratch file. */
typedef struct {
    uint64_t start, end, next;
    sl_buffer loaded;
    size_t at;
} run;

struct sl_sorter {
    size_t record_size;
    sl_buffer batch;
    sl_sort_key last_spilled;
    sl_outfile scratch;
    sl_infile reader;
    run *runs, *least;
    size_t run_count;
};

static int compare_records(const void *a, const void *b)
{
    const sl_sort_key *left = a;
    const sl_sort_key *right = b;
    int order = sl_compare(left->major, right->major);
    return order ? order : sl_compare(left->minor, right->minor);
}

sl_sorter *sl_sorter_open(size_t record_size, sl_error *err)
{
    sl_sorter *sorter = sl_alloc(1, sizeof *sorter, err);
    if (!sorter)
        return NULL;
    sorter->record_size = record_size;
    sorter->reader.fd = -1;
    if (sl_outfile_open(&sorter->scratch, NULL, err))
        return sorter;
    sl_sorter_free(sorter);
    return NULL;
}

static bool spill(sl_sorter *sorter, sl_error *err)
{
    sl_buffer *batch = &sorter->batch;
    if (batch->size == 0)
        return true;
    qsort(batch->data, batch->size / sorter->record_size, sorter->record_size, compare_records);
    /* Input that is in order stays one run. */
    if (sorter->run_count == 0 || compare_records(batch->data, &sorter->last_spilled) < 0) {
        run *runs = sl_grow(sorter->runs, sorter->run_count, sizeof *runs, err);
        if (!runs)
            return false;
        sorter->runs = runs;
        runs[sorter->run_count++].start = sorter->scratch.size;
    }
    memcpy(&sorter->last_spilled, batch->data + batch->size - sorter->record_size,
           sizeof sorter->last_spilled);
    bool ok = sl_outfile_write(&sorter->scratch, batch->data, batch->size, err);
    sorter->runs[sorter->run_count - 1].end = sorter->scratch.size;
    sl_buffer_clear(batch);
    return ok;
}

bool sl_sorter_add(sl_sorter *sorter, const void *record, sl_error *err)
{
    sl_put(&sorter->batch, record, sorter->record_size);
    if (sorter->batch.failed)
        return sl_out_of_memory(err);
    return sorter->batch.size < BATCH_BYTES || spill(sorter, err);
}

static bool refill(sl_sorter *sorter, run *run, sl_error *err)
{
    size_t size = sl_min_size(run->end - run->next, sorter->record_size * RECORDS_A_READ);
    run->at = 0;
    run->next += size;
    return sl_infile_load(&sorter->reader, run->next - size, &run->loaded, size, "scratch data",
                          err);
}

static void find_least(sl_sorter *sorter)
{
    sorter->least = NULL;
    for (size_t i = 0; i < sorter->run_count; i++) {
        run *run = &sorter->runs[i];
        if (run->at < run->loaded.size &&
            (!sorter->least ||
             compare_records(run->loaded.data + run->at, sl_sorter_peek(sorter)) < 0))
            sorter->least = run;
    }
}

bool sl_sorter_rewind(sl_sorter *sorter, sl_error *err)
{
    if (sorter->reader.fd < 0 &&
        !(spill(sorter, err) && sl_outfile_reopen(&sorter->scratch, &sorter->reader, err)))
        return false;
    sl_outfile_close(&sorter->scratch);
    sl_buffer_free(&sorter->batch);
    for (size_t i = 0; i < sorter->run_count; i++) {
        sorter->runs[i].next = sorter->runs[i].start;
        if (!refill(sorter, &sorter->runs[i], err))
            return false;
    }
    find_least(sorter);
    return true;
}

const void *sl_sorter_peek(const sl_sorter *sorter)
{
    return sorter->least ? sorter->least->loaded.data + sorter->least->at : NULL;
}

bool sl_sorter_drop(sl_sorter *sorter, sl_error *err)
{
    run *run = sorter->least;
    run->at += sorter->record_size;
    if (run->at == run->loaded.size && !refill(sorter, run, err))
        return false;
    find_least(sorter);
    return true;
}

void sl_sorter_free(sl_sorter *sorter)
{
    if (!sorter)
        return;
    for (size_t i = 0; i < sorter->run_count; i++)
        sl_buffer_free(&sorter->runs[i].loaded);
    free(sorter->runs);
    sl_buffer_free(&sorter->batch);
    sl_infile_close(&sorter->reader);
    sl_outfile_close(&sorter->scratch);
    free(sorter);
}
