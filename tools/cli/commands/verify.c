#include "engine/verify/verify.h"

#include <jansson.h>

#include "base/text.h"
#include "formats/build/open.h"
#include "tools/cli/console.h"
#include "tools/cli/setup.h"

#define USUAL_TOLERANCE "10ms"

enum { PRINTED_FINDINGS = 20 };

static const char *const finding_names[] = {"missing", "wrong", "late"};

static bool has_row(const sl_verdict *verdict, const sl_track *track)
{
    for (size_t i = 0; i < verdict->row_count; i++)
        if (verdict->rows[i].track == track && verdict->rows[i].captured)
            return true;
    return false;
}

static const char *why_not_compared(const sl_verdict *verdict, const sl_track *track)
{
    if (!sl_kind_is_control(track->kind))
        return "only lasers, DMX and transforms are";
    return verdict->unjudged ? "no packet that could be read carries it"
                             : "nothing of it is sent by a protocol in the capture";
}

static void print_row(const sl_verified_track *row, int width)
{
    char drift[32] = "-";
    if (row->has_drift)
        sl_format(drift, sizeof drift, "%+.0f ppm", row->drift * 1e6);
    printf("%-*s %-6s%9lld%8lld%6lld%6lld%8s%8s%8s%10s\n", width, row->track->name,
           sl_protocol_name(row->protocol), (long long)row->expected, (long long)row->missing,
           (long long)row->wrong, (long long)row->late, sl_duration_text(row->median).text,
           sl_duration_text(row->high).text, sl_duration_text(row->worst).text, drift);
}

static void print_table(const sl_verdict *verdict, const sl_manifest *show)
{
    int width = 5;
    for (size_t i = 0; i < verdict->row_count; i++)
        width = (int)sl_max(width, (int64_t)strlen(verdict->rows[i].track->name));
    printf("%-*s%60s\n%-*s %-6s%9s%8s%6s%6s%8s%8s%8s%10s\n", width, "", "------ lateness ------",
           width, "track", "by", "expected", "missing", "wrong", "late", "median", "99 %", "worst",
           "drift");
    for (const sl_track *track = show->tracks; track < show->tracks + show->track_count; track++)
        for (size_t i = 0; i < verdict->row_count; i++)
            if (verdict->rows[i].track == track && verdict->rows[i].captured)
                print_row(&verdict->rows[i], width);
    for (const sl_track *track = show->tracks; track < show->tracks + show->track_count; track++)
        if (!has_row(verdict, track))
            printf("%s: not compared: %s\n", track->name, why_not_compared(verdict, track));
}

static void print_findings(const sl_verdict *verdict, int rate)
{
    int64_t more = -PRINTED_FINDINGS;
    for (size_t i = 0; i < sl_min_size(verdict->finding_count, PRINTED_FINDINGS); i++) {
        const sl_finding *found = &verdict->findings[i];
        printf("%s %s, %s: ", sl_time_text(found->position, rate).text,
               verdict->rows[found->row].track->name, found->address.text);
        if (found->kind == SL_FOUND_LATE)
            printf("%s %s\n", sl_duration_text(SL_NANOS(llabs(found->lateness.ns))).text,
                   found->lateness.ns < 0 ? "early" : "late");
        else
            printf("%s\n", finding_names[found->kind]);
    }
    for (const sl_verified_track *row = verdict->rows; row < verdict->rows + verdict->row_count;
         row++)
        more += row->missing + row->wrong + row->late;
    if (more > 0)
        printf("... and %lld more\n", (long long)more);
    for (const sl_verified_track *row = verdict->rows; row < verdict->rows + verdict->row_count;
         row++)
        if (row->drifts)
            printf("%s: it drifts by more than two clocks would\n", row->track->name);
}

/* What a pass does not cover, beyond whole tracks. */
static void print_limits(const sl_verdict *verdict, int rate)
{
    bool has_sacn = false;
    for (size_t i = 0; i < verdict->row_count; i++)
        has_sacn |= verdict->rows[i].captured && verdict->rows[i].protocol == SL_SACN;
    if (has_sacn)
        printf("Not compared: sACN priorities and destinations, which belong to the venue\n");
    if (!verdict->is_capture)
        printf("Not compared: repeats and keep-alives, which a recorded show does not hold\n");
    if (verdict->cut_off)
        printf("Not compared: the last packet, in which the capture is cut off\n");
    if (verdict->partial)
        printf("The capture covers only %s to %s of the show\n",
               sl_time_text(verdict->from, rate).text, sl_time_text(verdict->to, rate).text);
}

static void print_text(const sl_verdict *verdict, const sl_manifest *show)
{
    int rate = show->base.rate;
    print_table(verdict, show);
    printf("\n");
    print_findings(verdict, rate);
    for (sl_protocol protocol = 0; protocol < SL_PROTOCOLS; protocol++) {
        char faults[SL_STATS_TEXT_SIZE];
        sl_listener_stats stats = verdict->stats[protocol];
        stats.advice[0] = '\0'; /* it is for recording */
        sl_listener_describe_faults(&stats, faults, sizeof faults);
        if (faults[0])
            printf("%s packets: %s\n", sl_protocol_name(protocol), faults);
    }
    if (verdict->foreign)
        printf("Ignored: %zu universes, points or projectors that are not the show's\n",
               verdict->foreign);
    for (sl_protocol protocol = 0; protocol <= SL_PROTOCOLS; protocol++)
        if (verdict->cut_short[protocol])
            printf("%s packets: %lld were not captured whole; capture with no snap length\n",
                   sl_protocol_name(protocol), (long long)verdict->cut_short[protocol]);
    print_limits(verdict, rate);
    if (verdict->passed)
        printf("The capture matches the show\n");
}

static json_t *row_to_json(const sl_verified_track *row)
{
    return json_pack("{ss ss ss sI sI sI sI s{sI sI sI} so sb}", "name", row->track->name, "kind",
                     sl_kind_name(row->track->kind), "protocol", sl_protocol_name(row->protocol),
                     "expected", (json_int_t)row->expected, "missing", (json_int_t)row->missing,
                     "wrong", (json_int_t)row->wrong, "late", (json_int_t)row->late, "lateness_ns",
                     "median", (json_int_t)row->median.ns, "p99", (json_int_t)row->high.ns, "worst",
                     (json_int_t)row->worst.ns, "drift_ppm",
                     row->has_drift ? json_real(row->drift * 1e6) : json_null(), "drifts",
                     row->drifts);
}

/* `not_compared` has the names; this has the reasons, and the packets that could not be judged. */
static json_t *limits_to_json(const sl_verdict *verdict, const sl_manifest *show)
{
    json_t *tracks = json_object();
    json_t *cut_short = json_object();
    for (const sl_track *track = show->tracks; track < show->tracks + show->track_count; track++)
        if (!has_row(verdict, track))
            json_object_set_new(tracks, track->name, json_string(why_not_compared(verdict, track)));
    for (sl_protocol protocol = 0; protocol <= SL_PROTOCOLS; protocol++)
        if (verdict->cut_short[protocol])
            json_object_set_new(cut_short, sl_protocol_name(protocol),
                                json_integer(verdict->cut_short[protocol]));
    return json_pack("{so so}", "why_not_compared", tracks, "cut_short", cut_short);
}

static bool print_json(const sl_verdict *verdict, const sl_manifest *show, sl_error *err)
{
    json_t *json = json_pack("{sb s{sI sI} s[] s[] s[] s{} sI}", "ok", verdict->passed, "covers",
                             "from", (json_int_t)verdict->from.n, "to", (json_int_t)verdict->to.n,
                             "tracks", "not_compared", "findings", "packets", "ignored_addresses",
                             (json_int_t)verdict->foreign);
    int failed = json_object_update_new(json, limits_to_json(verdict, show));
    for (const sl_verified_track *row = verdict->rows; row < verdict->rows + verdict->row_count;
         row++) {
        const sl_listener_stats *stats = &verdict->stats[row->protocol];
        if (!row->captured)
            continue;
        failed |= json_array_append_new(json_object_get(json, "tracks"), row_to_json(row));
        failed |= json_object_set_new(
            json_object_get(json, "packets"), sl_protocol_name(row->protocol),
            json_pack("{sI sI sI sI}", "seen", (json_int_t)stats->packets, "lost",
                      (json_int_t)stats->lost, "malformed", (json_int_t)stats->malformed,
                      "out_of_order", (json_int_t)stats->stale));
    }
    for (const sl_track *track = show->tracks; track < show->tracks + show->track_count; track++)
        if (!has_row(verdict, track))
            failed |= json_array_append_new(json_object_get(json, "not_compared"),
                                            json_string(track->name));
    for (const sl_finding *found = verdict->findings;
         found < verdict->findings + verdict->finding_count; found++)
        failed |= json_array_append_new(
            json_object_get(json, "findings"),
            json_pack("{ss ss ss sI sI}", "what", finding_names[found->kind], "track",
                      verdict->rows[found->row].track->name, "address", found->address.text,
                      "position", (json_int_t)found->position.n, "lateness_ns",
                      (json_int_t)found->lateness.ns));
    if (!failed && json_dumpf(json, stdout, JSON_INDENT(2) | JSON_REAL_PRECISION(6)) == 0)
        printf("\n");
    json_decref(json);
    return !failed || sl_out_of_memory(err);
}

static bool read_tolerance(const arguments *args, sl_nanos *tolerance, sl_error *err)
{
    const char *text =
        args->values[FLAG_TOLERANCE] ? args->values[FLAG_TOLERANCE] : USUAL_TOLERANCE;
    bool ok =
        sl_parse_duration(text, SL_MICROSECONDS, tolerance, err) &&
        ((tolerance->ns > 0 && tolerance->ns <= SL_SECOND) ||
         sl_fail(err, "'%s' is not above 0 and up to 1 s; milliseconds are written 10ms", text));
    return ok || arguments_failed(FLAG_TOLERANCE, err);
}

static bool run(const arguments *args, sl_error *err)
{
    setup setup = {0};
    sl_verdict verdict = {0};
    sl_nanos tolerance = {0};
    bool ok = read_tolerance(args, &tolerance, err) && setup_read(&setup, args, err) &&
              setup_take_show(&setup, sl_show_open(args->files[0], console_log(), err), err);
    setup.settings.timing.arm_delay = NULL; /* the show is to be lit from its start */
    ok = ok && sl_verify(&setup.settings, args->files[1], tolerance, &verdict, err);
    console_status("");
    if (ok && args->values[FLAG_JSON])
        ok = print_json(&verdict, &setup.shows[0]->manifest, err);
    else if (ok)
        print_text(&verdict, &setup.shows[0]->manifest);
    (void)fflush(stdout);
    if (ok && verdict.unjudged)
        ok = sl_fail(err, "%s cannot be judged: packets that may carry %s could not be read",
                     args->files[1], args->files[0]);
    ok =
        ok && (verdict.passed ||
               sl_fail(err, "%s differs from %s%s", args->files[1], args->files[0],
                       setup.settings.output_count
                           ? ""
                           : "; if its outputs had settings, give the same --out or --venue here"));
    sl_verdict_free(&verdict);
    setup_free(&setup);
    return ok;
}

const command verify_command = {
    .name = "verify",
    .usage = "SHOW CAPTURE [OPTION...]",
    .summary = "compares what was on the wire with the show",
    .details = "CAPTURE is a pcap or pcapng file, or a recorded show. Give the outputs and the\n"
               "range with which the show was played. Any difference is a failure.",
    .flags = TAKES(FLAG_OUT, FLAG_VENUE, CONTROLLER_FLAGS, FLAG_FROM, FLAG_TO, FLAG_LOOP,
                   FLAG_TOLERANCE, FLAG_JSON),
    .fewest_files = 2,
    .most_files = 2,
    .run = run,
};
