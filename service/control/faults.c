#include "service/control/faults.h"

#include <stdlib.h>

#include "base/text.h"
#include "service/status.h"
#include "system/thread.h"

#define UNREADABLE_FOR (10 * SL_SECOND)

static void add(sl_faults *faults, const char *subject, const char *text)
{
    sl_notice *list =
        *text ? sl_grow(faults->list, faults->count, sizeof *list, &(sl_error){0}) : NULL;
    if (!list)
        return;
    faults->list = list;
    sl_notice *fault = &list[faults->count++];
    fault->kind = SL_NOTICE_FAULT;
    sl_copy_name(fault->subject, sizeof fault->subject, subject);
    sl_copy_name(fault->text, sizeof fault->text, text);
    for (char *blank = fault->subject; (blank = strchr(blank, ' '));) /* it is one word in a line */
        *blank = '_';
}

static void list_faults(sl_faults *faults, const sl_service_summary *status)
{
    const sl_status *player = &status->player;
    int64_t now = sl_monotonic_now().ns;
    if (player->unreadable > faults->unreadable)
        faults->unreadable_until = now + UNREADABLE_FOR;
    faults->unreadable = player->unreadable;
    add(faults, "all-stop", player->all_stop ? "nothing plays until a reset" : "");
    add(faults, "clock", player->lock == SL_CLOCK_LOCKED ? "" : sl_clock_state_name(player->lock));
    add(faults, "shows", now < faults->unreadable_until ? "a part of a show cannot be read" : "");
    add(faults, "recording", status->recording.fault);
    add(faults, "group", status->partner.fault);
    for (const sl_zone_summary *zone = status->zones; zone < status->zones + status->zone_count;
         zone++)
        if (zone->chases && zone->chase.lock == SL_CLOCK_UNLOCKED)
            add(faults, zone->name, zone->chase.signal);
    for (size_t i = 0; i < status->output_count; i++)
        add(faults, status->outputs[i].name, status->outputs[i].fault);
}

static bool has(const sl_faults *faults, const sl_notice *fault, bool with_text)
{
    for (size_t i = 0; i < faults->count; i++)
        if (strcmp(faults->list[i].subject, fault->subject) == 0 &&
            (!with_text || strcmp(faults->list[i].text, fault->text) == 0))
            return true;
    return false;
}

void sl_faults_update(sl_faults *faults, sl_service *service, sl_notice_sink sink)
{
    sl_faults before = *faults;
    sl_service_summary status;
    faults->list = NULL;
    faults->count = 0;
    if (sl_service_summarise(service, &status))
        list_faults(faults, &status);
    else
        add(faults, "outputs", "they are not open");
    sl_service_summary_free(&status);
    for (size_t i = 0; i < before.count; i++) {
        sl_notice clear = before.list[i];
        clear.kind = SL_NOTICE_CLEAR;
        clear.text[0] = '\0';
        if (!has(faults, &clear, false))
            sink.tell(sink.context, &clear);
    }
    for (size_t i = 0; i < faults->count; i++)
        if (!has(&before, &faults->list[i], true))
            sink.tell(sink.context, &faults->list[i]);
    sl_faults_free(&before);
}

void sl_faults_free(sl_faults *faults)
{
    free(faults->list);
    faults->list = NULL;
    faults->count = 0;
}
