/* Compares what was on the wire with what a show should have sent. */
#ifndef SL_ENGINE_VERIFY_VERIFY_H
#define SL_ENGINE_VERIFY_VERIFY_H

#include "engine/settings.h"
#include "formats/listen/listener.h"

/* One track, as one protocol carries it. It counts changes of a universe or a point, and laser
 * frames or lit pieces of a wave. */
typedef struct {
    const sl_track *track;
    sl_protocol protocol;
    bool captured; /* its protocol is in the capture, or its output was named; if not, nothing was
                      compared */
    int64_t expected, missing, wrong, late;
    sl_nanos median, high, worst; /* how far from their time; 99 % were no further than `high` */
    bool has_drift, drifts;       /* it could be measured; it is more than clocks differ by */
    double drift;                 /* 1e-6 is later by a microsecond each second */
} sl_verified_track;

typedef enum { SL_FOUND_MISSING, SL_FOUND_WRONG, SL_FOUND_LATE } sl_finding_kind;

typedef struct {
    sl_finding_kind kind;
    size_t row;
    sl_label address;
    sl_samples position;
    sl_nanos lateness; /* negative if it was early */
} sl_finding;

enum { SL_MOST_FINDINGS = 100 };

typedef struct {
    bool passed;
    sl_verified_track *rows;
    size_t row_count;
    sl_finding findings[SL_MOST_FINDINGS]; /* the earliest, in time order */
    size_t finding_count;
    sl_listener_stats stats[SL_PROTOCOLS]; /* of the protocols that were compared */
    /* Packets that the capture kept only the start of, by protocol; the last could be any. */
    int64_t cut_short[SL_PROTOCOLS + 1];
    bool is_capture;
    bool cut_off;        /* the file ends in the middle of a packet */
    bool unjudged;       /* some of what may be the show's could not be read, which is no pass */
    size_t foreign;      /* universes, points and projectors that are not the show's */
    sl_samples from, to; /* the part of the show that the capture covers */
    bool partial;        /* that is not all */
} sl_verdict;

/* `path` is a packet capture or a recorded show. The settings say how the show was played; without
 * outputs, the usual ones are assumed. Fills a zeroed verdict, which points into the shows; free it
 * whatever the result. A capture that differs is no failure here. */
bool sl_verify(const sl_settings *settings, const char *path, sl_nanos tolerance,
               sl_verdict *verdict, sl_error *err);
void sl_verdict_free(sl_verdict *verdict);

#endif
