#include "engine/follow/options.h"

#include <errno.h>
#include <unistd.h>

#include "base/text.h"
#include "engine/inputs/artnet_input.h"
#include "formats/cinema/effects.h"
#include "formats/options/option.h"
#include "formats/wire/csp.h"
#include "formats/wire/klv.h"
#include "formats/wire/timecode.h"

enum { FINEST_RATE = 96000 };

static bool read_time(const char *name, const char *text, double most, sl_nanos *time,
                      sl_error *err)
{
    return !text ||
           (sl_parse_duration(text, FINEST_RATE, time, err) &&
            ((double)time->ns <= most * SL_SECOND ||
             sl_fail(err, "it is more than %g seconds; milliseconds are written 40ms", most))) ||
           sl_fail_at(err, "%s", name);
}

static bool read_timecode(sl_follow_options *options, const sl_follow_settings *settings,
                          sl_error *err)
{
    if (!settings->timecode)
        return !(settings->offset || settings->freewheel) ||
               sl_fail(err, "`offset` and `freewheel` are for timecode; add `ltc` auto");
    if (settings->fetches || settings->dcs)
        return sl_fail(err, "timecode needs a show to play, and has no use for `dcs`");
    return sl_timecode_check_choice(settings->timecode, options->offset, &options->timecode_rate,
                                    err) &&
           read_time("`freewheel`", settings->freewheel, 60, &options->freewheel, err);
}

bool sl_follow_input_is_artnet(const char *input)
{
    static const char kind[] = SL_ARTNET_TIMECODE_INPUT;
    return strcspn(input, ":") == strlen(kind) && strncmp(input, kind, strlen(kind)) == 0;
}

bool sl_follow_options_read(sl_follow_options *options, const sl_follow_settings *settings,
                            sl_error *err)
{
    *options = (sl_follow_options){.is_timecode = settings->timecode != NULL,
                                   .offset = settings->offset ? settings->offset : "0",
                                   .delay = {-1},
                                   .freewheel = {SL_SECOND / 2}};
    const char *server = settings->server;
    bool ok =
        read_time("`delay`", settings->delay, 0.5, &options->delay, err) &&
        read_timecode(options, settings, err) &&
        (!settings->dcs || sl_address_parse(settings->dcs, SL_CSP_PORT, &options->dcs, err) ||
         sl_fail_at(err, "`dcs`")) &&
        (sl_parse_label(settings->coding ? settings->coding : SL_EFFECTS_CODING, options->coding) ||
         sl_fail(err, "`coding`: it is not a universal label such as " SL_EFFECTS_CODING)) &&
        (!server || strncmp(server, "http://", 7) == 0 || strncmp(server, "https://", 8) == 0 ||
         sl_fail(err, "`server`: it is a URL such as http://192.0.2.5:8430")) &&
        (!settings->offline || !(settings->fetches || settings->dcs) ||
         sl_fail(err, "`pcap` needs a show to play, and has no use for `dcs`")) &&
        (!settings->fetches || settings->dcs || server ||
         sl_fail(err, "name the shows to play, or where to fetch effects from: `dcs` ADDR")) &&
        (!settings->ca || access(settings->ca, R_OK) == 0 ||
         sl_fail(err, "`ca`: %s: %s", settings->ca, strerror(errno))) &&
        (settings->fetches || !server || sl_fail(err, "`server` is for when no show is named"));
    if (!ok)
        err->kind = SL_ERROR_USAGE;
    return ok;
}
