#include "service/control/replies.h"

#include <strings.h>

#include "base/text.h"
#include "service/status.h"

#define OSC_REPLY "/showlock/reply/"
#define OSC_EVENT "/showlock/event/"

enum { LONGEST_REPLY = 1200 };

/* The words of a status reply. */
typedef struct {
    const char *state, *lasers;
    char position[32], show[SL_SHOW_NAME_SIZE];
} summary;

static summary summarise(sl_service *service, const char *name)
{
    sl_service_summary now;
    sl_service_summarise(service, &now);
    const sl_zone_summary *zone = now.zones;
    for (size_t i = 0; i < now.zone_count; i++)
        zone = strcasecmp(now.zones[i].name, name) == 0 ? &now.zones[i] : zone;
    summary words = {.state = sl_play_state_name(zone->state),
                     .lasers = sl_laser_state_name(now.player.lasers)};
    long long millis = zone->position.n * 1000 / now.rate;
    sl_format(words.position, sizeof words.position, "%lld.%03lld", millis / 1000, millis % 1000);
    sl_format(words.show, sizeof words.show, "%s", zone->show[0] ? zone->show : "-");
    sl_service_summary_free(&now);
    return words;
}

void sl_reply_write_osc(sl_buffer *out, sl_service *service, const sl_queued_request *queued)
{
    if (queued->outcome != SL_DONE) {
        sl_osc_write_texts(out, OSC_REPLY "error", (const char *[]){queued->why.text, NULL});
    } else if (queued->request.verb == SL_VERB_STATUS) {
        summary now = summarise(service, queued->request.zone);
        sl_osc_write_texts(out, OSC_REPLY "status",
                           (const char *[]){now.state, now.position, now.lasers, now.show, NULL});
    }
}

void sl_reply_write_text(sl_buffer *out, sl_service *service, const sl_queued_request *queued)
{
    char line[LONGEST_REPLY];
    if (queued->outcome != SL_DONE) {
        sl_format(line, sizeof line, "ERROR %s\r\n", queued->why.text);
    } else {
        summary now = summarise(service, queued->request.zone);
        sl_format(line, sizeof line, "OK %s %s %s %s\r\n", now.state, now.position, now.lasers,
                  now.show);
    }
    sl_put(out, line, strlen(line));
}

void sl_notice_write_osc(sl_buffer *out, const sl_notice *notice)
{
    char address[32];
    sl_format(address, sizeof address, OSC_EVENT "%s", sl_notice_name(notice->kind));
    sl_osc_write_texts(
        out, address,
        (const char *[]){notice->subject, notice->text[0] ? notice->text : NULL, NULL});
}

void sl_notice_write_text(sl_buffer *out, const sl_notice *notice)
{
    char line[LONGEST_REPLY];
    sl_format(line, sizeof line, "EVENT %s %s%s%s\r\n", sl_notice_name(notice->kind),
              notice->subject, notice->text[0] ? " " : "", notice->text);
    sl_put(out, line, strlen(line));
}

static bool starts_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

bool sl_reply_is_osc(const char *address)
{
    return starts_with(address, OSC_REPLY) || starts_with(address, OSC_EVENT);
}

bool sl_reply_is_text(const char *line)
{
    return starts_with(line, "OK ") || starts_with(line, "ERROR") || starts_with(line, "EVENT ");
}
