#include "formats/media/source.h"

#include <stdlib.h>

static bool check_settings(const sl_source *source, sl_error *err)
{
    const sl_source_settings *given = &source->settings;
    if ((given->fps.num || given->points_per_second) && !(source->uses & SL_USES_SCAN))
        return sl_fail(err, "fps and points_per_second apply to .ild files only");
    if ((given->universe || given->slots) && !(source->uses & SL_USES_UNIVERSES))
        return sl_fail(err, "universe and slots apply to FSEQ files only");
    if (given->laser && !(source->uses & SL_USES_LASER_WAV))
        return sl_fail(err, "laser applies to sound files only");
    if (given->stream[0] && !(source->uses & SL_USES_STREAM))
        return sl_fail(err, "stream applies to packet captures only");
    if (given->sequence && !(source->uses & SL_USES_STREAM))
        return sl_fail(err, "sequence applies to packet captures only");
    if ((given->system || given->interpolate.num) && !(source->uses & SL_USES_SYSTEM))
        return sl_fail(err, "system and interpolate apply to tables of transforms only");
    return true;
}

bool sl_source_open(sl_source *source, sl_error *err)
{
    source->file.fd = -1;
    if (source->path && !sl_infile_open(&source->file, source->path, err))
        return false;
    source->state = sl_alloc(1, source->importer->state_size, err);
    if (!source->state || !source->importer->open(source, err))
        return false;
    if (source->length.n > SL_LONGEST_SHOW * source->base.rate)
        return sl_fail(err, "it lasts longer than the longest show, ten days");
    return source->lenient || check_settings(source, err);
}

bool sl_source_next(sl_source *source, sl_event *event, sl_error *err)
{
    *event = (sl_event){0};
    sl_buffer_clear(&source->payload);
    if (!source->importer->next(source, event, err))
        return false;
    event->data = source->payload.data;
    event->size = source->payload.size;
    return !source->payload.failed || sl_out_of_memory(err);
}

void sl_source_close(sl_source *source)
{
    if (!source->importer)
        return;
    if (source->state && source->importer->close)
        source->importer->close(source);
    free(source->state);
    sl_infile_close(&source->file);
    sl_table_free(&source->named);
    sl_buffer_free(&source->payload);
    *source = (sl_source){0};
}
