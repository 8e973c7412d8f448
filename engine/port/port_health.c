/* How a port fares: its faults and warnings, for the log and for reports. */
#include "base/text.h"
#include "engine/port/port.h"
#include "system/thread.h"

#define NOTABLE_STALL (100 * SL_MILLISECOND)
#define WARNING_SHOWN (10 * SL_SECOND)

/* A cause that changes is logged again, though not so often that two could flood the log. */
static void set_health(sl_output *output, const char *fault)
{
    sl_port *port = (sl_port *)output;
    pthread_mutex_lock(&port->health.lock);
    sl_format(port->health.fault, sizeof port->health.fault, "%s", fault);
    pthread_mutex_unlock(&port->health.lock);
    int64_t now = sl_monotonic_now().ns;
    if (strcmp(fault, port->health.logged) == 0 ||
        (*fault && port->health.logged[0] && now - port->health.logged_at.ns < WARNING_SHOWN))
        return;
    if (*fault)
        sl_warn(output->log, "%s: %s; the show plays on, and this output keeps trying",
                output->name, fault);
    else
        sl_note(output->log, "%s: working again", output->name);
    sl_format(port->health.logged, sizeof port->health.logged, "%s", fault);
    port->health.logged_at.ns = now;
}

/* It stays in the status for a while, and is logged once in that time. */
static void update_warning(sl_port *port)
{
    char text[sizeof port->health.warning] = "";
    sl_nanos stalled = {atomic_exchange(&port->stats.stalled, 0)};
    bool starved = atomic_exchange(&port->stats.starved, false);
    bool overloaded = atomic_exchange(&port->stats.overloaded, false);
    bool refused = port->link && sl_link_is_refused(port->link, text, sizeof text);
    if (overloaded)
        sl_format(text, sizeof text,
                  "the machine or the network did not keep up, so frames were skipped");
    if (starved)
        sl_format(text, sizeof text, "the show could not be read in time");
    if (stalled.ns > NOTABLE_STALL)
        sl_format(text, sizeof text, "the machine stalled for %s", sl_duration_text(stalled).text);
    bool is_own = starved || overloaded || stalled.ns > NOTABLE_STALL;
    int64_t now = sl_monotonic_now().ns;
    if (port->output.dry || (!is_own && now < port->health.warning_until.ns))
        return;
    if (is_own ? now >= port->health.warning_until.ns
               : refused && strcmp(text, port->health.warning) != 0)
        (is_own ? sl_warn : sl_note)(port->output.log, "%s: %s", port->output.name, text);
    if (is_own)
        port->health.warning_until.ns = now + WARNING_SHOWN;
    pthread_mutex_lock(&port->health.lock);
    memcpy(port->health.warning, text, sizeof text);
    pthread_mutex_unlock(&port->health.lock);
}

static bool needs_ptp(const sl_port *port)
{
    return port->driver->medium == SL_MEDIUM_ETHERNET ||
           (port->output.caps.projector && port->context->ptp_master);
}

void sl_port_poll(sl_port *port)
{
    char fault[sizeof port->health.fault];
    if (port->driver->poll)
        port->driver->poll(&port->output);
    if (!port->link || sl_link_poll(port->link, fault, sizeof fault))
        memcpy(fault, port->health.own_fault, sizeof fault);
    if (!fault[0] && port->context->ptp_missing && !port->output.dry && needs_ptp(port))
        sl_format(fault, sizeof fault, "there is no PTP lock yet, so %s",
                  port->output.caps.projector ? "it stays dark"
                                              : "its stamps are marked uncertain");
    set_health(&port->output, fault);
    update_warning(port);
}

void sl_port_report(sl_port *port, sl_output_report *report)
{
    *report = (sl_output_report){
        .dry = port->output.dry,
        .sends_packets = port->output.caps.packet_size > 0,
        .packets = port->stats.packets,
        .lost = port->stats.lost + port->output.skipped,
        .underruns = port->output.underruns,
        .guard_cuts = port->output.guard_cuts,
        .median = {sl_histogram_quantile(&port->stats.lateness, 0.5)},
        .high = {sl_histogram_quantile(&port->stats.lateness, 0.99)},
        .worst = {sl_histogram_quantile(&port->stats.lateness, 1)},
        .has_window = port->output.caps.transit.ns > 0,
        .missed_window = port->stats.missed_window + port->output.skipped,
        .missed_time = port->stats.missed_time + port->output.skipped,
    };
    sl_format(report->name, sizeof report->name, "%s", port->output.name);
    pthread_mutex_lock(&port->health.lock);
    memcpy(report->fault, port->health.fault, sizeof report->fault);
    memcpy(report->warning, port->health.warning, sizeof report->warning);
    pthread_mutex_unlock(&port->health.lock);
}
