#include "formats/media/source.h"

#include <stdlib.h>
#include <strings.h>

bool sl_settings_ask_for_sound(const sl_source_settings *settings)
{
    return strcasecmp(settings->stream, "sound") == 0;
}

static bool check_settings(const sl_source *source, sl_error *err)
{
    const sl_source_settings *given = &source->settings;
    if ((given->points_per_second || (given->fps.num && !(source->uses & SL_USES_FPS))) &&
        !(source->uses & SL_USES_SCAN))
        return sl_fail(err, "fps and points_per_second apply to .ild files only, and fps to tables "
                            "that count frames");
    if ((given->universe || given->slots) && !(source->uses & SL_USES_UNIVERSES))
        return sl_fail(
            err, "universe and slots apply to FSEQ files only, and to tables without universes");
    if (given->laser && !(source->uses & SL_USES_LASER_WAV))
        return sl_fail(err, "laser applies to sound files only");
    if (given->stream[0] && !(source->uses & SL_USES_STREAM))
        return sl_fail(
            err,
            "stream applies to packet captures only, to drone shows, and as 'sound' to MPEG-TS");
    if (given->sequence && !(source->uses & SL_USES_STREAM))
        return sl_fail(err, "sequence applies to packet captures only");
    if (given->system && !(source->uses & SL_USES_SYSTEM))
        return sl_fail(err, "system applies to tables of transforms only");
    if (given->interpolate.num && !(source->uses & SL_USES_INTERPOLATE))
        return sl_fail(err, "interpolate applies to tables only");
    return true;
}

bool sl_source_open(sl_source *source, sl_error *err)
{
    source->file.fd = -1;
    if (source->path && source->importer->recognises &&
        !sl_infile_open(&source->file, source->path, err))
        return false;
    source->state = sl_alloc(1, source->importer->state_size, err);
    if (!source->state || !source->importer->open(source, err))
        return false;
    if (source->length.n > SL_LONGEST_SHOW * source->base.rate)
        return sl_fail(err, "it lasts longer than the longest show, ten days%s",
                       source->importer == &sl_capture_importer
                           ? "; if it joins captures of different days, take one out with editcap "
                             "-A START -B END"
                           : "");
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
