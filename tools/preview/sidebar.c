/* The narrow panels: sound meters, aux data and the health of each output. */
#include "base/text.h"
#include "tools/preview/view.h"

#define METER_RANGE 60.0 /* decibels */

enum { OUTPUT_ROW = 34, PANEL_TRIM = 36 };

static double meter_share(double level)
{
    return fmax(0, 1 + 20 * log10(fmax(level, 1e-9)) / METER_RANGE);
}

static void draw_meter(view *view, rect area, size_t channel)
{
    static const struct {
        double from, to;
        colour paint;
    } zones[] = {{0, 0.8, GOOD}, {0.8, 0.95, CAUTION}, {0.95, 1, DANGER}};
    canvas *to = &view->canvas;
    double share = meter_share(view->monitor->peaks[channel]);
    double held = meter_share(view->monitor->held_peaks[channel]);
    canvas_fill(to, area, WELL);
    for (size_t i = 0; i < SL_COUNT(zones) && share > zones[i].from; i++) {
        double top = fmin(share, zones[i].to);
        canvas_fill(
            to, (rect){area.x, area.y + area.h * (1 - top), area.w, area.h * (top - zones[i].from)},
            zones[i].paint);
    }
    if (held > 0)
        canvas_fill(to, (rect){area.x, area.y + area.h * (1 - held), area.w, 2}, INK);
}

static void draw_meters(view *view, rect area)
{
    rect bar;
    rect inside = view_panel(view, area, "SOUND", view_kind_colour(SL_KIND_AUDIO), &bar);
    size_t channels = view->monitor->channels;
    view_text(view, bar, FONT_SMALL, ALIGN_RIGHT, FAINT, "dBFS");
    cut_top(&inside, 6, 0);
    rect numbers = cut_bottom(&inside, 14, 2);
    rect scale = cut_left(&inside, 24, 6);
    for (int level = 0; level < METER_RANGE && inside.h > 40; level += inside.h > 130 ? 12 : 24) {
        double y = inside.y + inside.h * level / METER_RANGE;
        view_text(view, (rect){scale.x, y - 6, scale.w, 12}, FONT_DIGITS, ALIGN_RIGHT, FAINT, "%d",
                  -level);
        canvas_fill(&view->canvas, (rect){inside.x, y, inside.w, 1}, RAISED);
    }
    double step = fmin(inside.w / (double)channels, 44);
    double left = inside.x + (inside.w - step * (double)channels) / 2;
    for (size_t i = 0; i < channels; i++) {
        rect meter = {left + step * ((double)i + 0.12), inside.y, step * 0.76, inside.h};
        draw_meter(view, meter, i);
        if (step >= 16)
            view_text(view, (rect){left + step * (double)i, numbers.y, step, numbers.h},
                      FONT_DIGITS, ALIGN_CENTRE, FAINT, "%zu", i + 1);
    }
}

static void draw_aux(view *view, rect area)
{
    const size_t *bytes = view->monitor->aux_bytes;
    rect bar;
    rect inside = view_panel(view, area, "AUX DATA", view_kind_colour(SL_KIND_AUX), &bar);
    size_t most = 1;
    for (size_t i = 0; i < SL_AUX_HISTORY; i++)
        most = sl_max_size(most, bytes[i]);
    view_text(view, bar, FONT_SMALL, ALIGN_RIGHT, FAINT, "%zu B", bytes[0]);
    canvas_fill(&view->canvas, inside, WELL);
    inside = rect_inset(inside, 3);
    double step = inside.w / (double)SL_AUX_HISTORY;
    for (size_t i = 0; i < SL_AUX_HISTORY; i++) {
        double height = inside.h * (double)bytes[i] / (double)most;
        canvas_fill(
            &view->canvas,
            (rect){inside.x + inside.w - step * (double)(i + 1), inside.y + inside.h - height,
                   floor(step * 0.7), height},
            faded(view_kind_colour(SL_KIND_AUX), 1 - 0.85 * (double)i / (double)SL_AUX_HISTORY));
    }
}

static void draw_output(view *view, rect row, const sl_output_report *report)
{
    int64_t faults = report->lost + report->underruns;
    char detail[200] = "running";
    if (report->fault[0])
        sl_format(detail, sizeof detail, "%s", report->fault);
    else if (faults)
        sl_format(detail, sizeof detail, "%lld lost, %lld underrun%s", (long long)report->lost,
                  (long long)report->underruns, sl_plural(report->underruns));
    else if (report->sends_packets)
        sl_format(detail, sizeof detail, "99 %% within %s", sl_duration_text(report->high).text);
    colour light = faults ? CAUTION : GOOD;
    canvas_disc(&view->canvas, row.x + 5, row.y + 8, 4, report->fault[0] ? DANGER : light);
    cut_left(&row, 15, 0);
    view_text(view, cut_top(&row, 16, 0), FONT_SMALL, ALIGN_LEFT, INK, "%s", report->name);
    view_text(view, cut_top(&row, 14, 0), FONT_SMALL, ALIGN_LEFT, report->fault[0] ? DANGER : FAINT,
              "%s", detail);
}

static size_t real_outputs(const sl_core *core)
{
    size_t count = 0;
    for (size_t i = 0; i < core->port_count; i++)
        count += !core->ports[i]->output.dry;
    return count;
}

/* Those in trouble come first, so that they are seen even where not all fit. */
static void draw_outputs(view *view, rect area)
{
    const sl_core *core = view->monitor->core;
    rect bar;
    rect inside = view_panel(view, area, "OUTPUTS", FAINT, &bar);
    size_t left = real_outputs(core);
    if (left == 0)
        view_text(view, cut_top(&inside, 20, 0), FONT_SMALL, ALIGN_LEFT, FAINT, " nothing is sent");
    for (size_t i = 0; i < 2 * core->port_count && inside.h >= OUTPUT_ROW - 6; i++) {
        sl_output_report report;
        sl_port_report(core->ports[i < core->port_count ? i : i - core->port_count], &report);
        if (report.dry || (report.fault[0] != '\0') != (i < core->port_count))
            continue;
        draw_output(view, cut_top(&inside, OUTPUT_ROW, 0), &report);
        left -= left > 0;
    }
    if (left)
        view_text(view, bar, FONT_SMALL, ALIGN_RIGHT, FAINT, "%zu more", left);
}

void sidebar_draw(view *view, rect area)
{
    const sl_monitor *monitor = view->monitor;
    bool aux = monitor->selection.lane_count[SL_KIND_AUX] > 0;
    double outputs =
        (double)PANEL_TRIM + fmax((double)OUTPUT_ROW * (double)real_outputs(monitor->core) - 4, 22);
    if (monitor->channels)
        draw_meters(
            view, cut_top(&area,
                          fmax(area.h - outputs - (double)GAP - (aux ? 72 + GAP : 0), area.h * 0.3),
                          GAP));
    if (aux && (area.h > 150 || area.h >= outputs + 72 + (double)GAP - 1))
        draw_aux(view, cut_top(&area, 72, GAP));
    draw_outputs(view, area);
}
