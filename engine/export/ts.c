/* Video as the MPEG transport stream that it was made from. */
#include "base/text.h"
#include "engine/export/exporter.h"
#include "formats/show/payload.h"
#include "formats/wire/avtp.h"

static bool open_ts(sl_exporting *job, sl_error *err)
{
    sl_format(job->mapping, sizeof job->mapping, "an MPEG transport stream");
    return true;
}

static bool process(sl_exporting *job, const sl_cycle *cycle, sl_error *err)
{
    for (sl_cycle_event due = {0}; sl_cycle_next(cycle, &due);) {
        sl_video_span span = sl_video_in_cycle(cycle, &due, job->rate);
        for (sl_video_entry entry; sl_video_read(&span.entries, &entry);)
            sl_put(&job->bytes, entry.packet, SL_TS_PACKET);
    }
    return true;
}

static void close_ts(sl_exporting *job)
{
}

const sl_exporter sl_ts_exporter = {
    ".ts", SL_WRITES_MPEG_TS, SL_KIND_BIT(SL_KIND_VIDEO), 0, open_ts, process, NULL, close_ts};
