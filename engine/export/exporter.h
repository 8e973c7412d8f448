/* One file format that a show can be taken out to. It is given the same cycles as an output, so it
 * starts from the whole state wherever the range begins. */
#ifndef SL_ENGINE_EXPORT_EXPORTER_H
#define SL_ENGINE_EXPORT_EXPORTER_H

#include "base/file.h"
#include "base/log.h"
#include "formats/media/overwrite.h"
#include "timeline/selection.h"

#define SL_FSEQ_LAYOUTS "compact|absolute|sparse"
typedef enum { SL_FSEQ_COMPACT, SL_FSEQ_ABSOLUTE, SL_FSEQ_SPARSE } sl_fseq_layout;

typedef struct {
    sl_fseq_layout layout;
    bool is_uncompressed;
    const char *song; /* the sound file that it names; "off" for none, and NULL for the show's */
} sl_fseq_settings;

typedef struct {
    const sl_selection *selection; /* tracks of one kind */
    sl_kind kind;
    sl_samples from, to;
    int rate;
    sl_ratio fps;  /* zero for the format's own default */
    int64_t slots; /* likewise */
    const sl_log *log;
    sl_fseq_settings fseq;
    sl_outfile file;
    sl_buffer bytes;   /* whatever is put here goes to the file after each call */
    char mapping[128]; /* for people */
    void *state;       /* the exporter's own, zeroed at first */
} sl_exporting;

typedef struct {
    const char *extension;
    sl_written_kind written;
    unsigned kinds;
    size_t state_size;
    bool (*open)(sl_exporting *job, sl_error *err);
    bool (*process)(sl_exporting *job, const sl_cycle *cycle, sl_error *err);
    bool (*finish)(sl_exporting *job, sl_error *err); /* may be NULL */
    void (*close)(sl_exporting *job);                 /* after open(), whatever its result */
} sl_exporter;

extern const sl_exporter sl_ild_exporter, sl_fseq_exporter, sl_wav_exporter, sl_csv_exporter,
    sl_ts_exporter;

/* Formats with a fixed frame rate take what holds in the middle of each frame, which is the nearest
 * to it in time. This is that sample, kept within the range. */
static inline int64_t sl_export_middle(const sl_exporting *job, int64_t frame)
{
    return sl_min(job->from.n +
                      sl_scale_floor(2 * frame + 1, job->rate * job->fps.den, 2 * job->fps.num),
                  job->to.n - 1);
}

static inline int64_t sl_export_frames(const sl_exporting *job)
{
    return sl_frame_at(SL_SAMPLES(job->to.n - job->from.n - 1), job->fps, job->rate) + 1;
}

#endif
