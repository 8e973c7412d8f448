#include "engine/inputs/input.h"

#include "base/text.h"
#include "formats/wire/address.h"
#include "formats/wire/artnet.h"
#include "formats/wire/avtp.h"
#include "formats/wire/ddp.h"
#include "formats/wire/ethernet.h"
#include "formats/wire/idn.h"
#include "formats/wire/idn_hello.h"
#include "formats/wire/otp.h"
#include "formats/wire/sacn.h"

#define FIELD(name) offsetof(sl_input, name)
#define LATENCY(usual)                                                                             \
    {                                                                                              \
        "latency", "TIME", "record what comes this much later; may be negative", usual,            \
            SL_OPTION_TIME, FIELD(latency), .low = -1, .high = 1                                   \
    }
#define TRACK                                                                                      \
    {                                                                                              \
        "track", "NAME", "the name of its track", NULL, SL_OPTION_TEXT,                            \
            .offset = FIELD(given_track)                                                           \
    }
#define IP                                                                                         \
    {                                                                                              \
        "ip", SL_IP_CHOICES, "the versions of IP, with iface=", "4", SL_OPTION_CHOICE,             \
            .offset = FIELD(ip)                                                                    \
    }
#define SHIFT                                                                                      \
    {                                                                                              \
        "shift", "N", "add this to universe numbers", "0", SL_OPTION_INT, FIELD(shift),            \
            .low = -UINT16_MAX, .high = UINT16_MAX                                                 \
    }
#define NAME                                                                                       \
    {                                                                                              \
        "name", "TEXT", "the name that senders see", "showlock", SL_OPTION_TEXT,                   \
            .offset = FIELD(own_name)                                                              \
    }
#define NETWORK                                                                                    \
    {                                                                                              \
        .type = SL_OPTION_GROUP, .group = network_options                                          \
    }

static const sl_option network_options[] = {
    {"iface", "NAME", "hear all that comes by this interface, multicast and broadcast too", NULL,
     SL_OPTION_TEXT, .offset = FIELD(iface)},
    {"listen", "ADDR[:PORT]", "hear unicast to this address; with neither, 127.0.0.1", NULL,
     SL_OPTION_TEXT, .offset = FIELD(listen)},
    TRACK,
    {"sequence", "check|ignore",
     "ignore takes packets as they come, for a sender that counts wrongly", "check",
     SL_OPTION_CHOICE, .offset = FIELD(ignores_sequence)},
    {0},
};

static const sl_option sacn_options[] = {
    NETWORK,
    IP,
    {"universes", "1-64+100",
     "only these; otherwise all unicast, multicast of 1 to 64, and what sources announce", NULL,
     SL_OPTION_PARSED, FIELD(numbers), .parse = sl_numbers_parse},
    SHIFT,
    LATENCY("0"),
    {0},
};

static const sl_option artnet_options[] = {
    NETWORK,
    {"universes", "0-15+100", "only these; otherwise all, and polls are told of 0 to 15", NULL,
     SL_OPTION_PARSED, FIELD(numbers), .parse = sl_numbers_parse},
    SHIFT,
    NAME,
    LATENCY("0"),
    {0},
};

static const sl_option otp_options[] = {
    NETWORK,
    IP,
    {"systems", "1-4+10", "only these; otherwise all", NULL, SL_OPTION_PARSED, FIELD(numbers),
     .parse = sl_numbers_parse},
    NAME,
    LATENCY("0"),
    {0},
};

static const sl_option ddp_options[] = {NETWORK, SHIFT, LATENCY("0"), {0}};

static const sl_option psn_options[] = {
    NETWORK,
    {"axes", SL_PSN_AXES, "which axis is up for the sender; with y-up, Z comes towards the viewer",
     "y-up", SL_OPTION_CHOICE, .offset = FIELD(axes)},
    LATENCY("0"),
    {0},
};

static const sl_option idn_options[] = {
    NETWORK,
    {"projectors", "N", "so many laser services are offered", "1", SL_OPTION_INT, FIELD(projectors),
     .low = 1, .high = SL_IDN_MOST_SERVICES - 1},
    SHIFT,
    NAME,
    LATENCY("40ms"),
    {0},
};

static bool parse_stream(const char *text, void *value, sl_error *err)
{
    return sl_parse_octets(text, 8, value) ||
           sl_fail(err, "'%s' is not a stream ID, which is 16 hex digits such as 0011223344550000",
                   text);
}

static const sl_option avtp_options[] = {
    {"iface", "NAME", "hear Ethernet frames on this interface", NULL, SL_OPTION_TEXT,
     .offset = FIELD(iface)},
    {"listen", "ADDR[:PORT]", "hear UDP to this address; with neither, 127.0.0.1", NULL,
     SL_OPTION_TEXT, .offset = FIELD(listen)},
    {"stream", "ID", "only this stream; otherwise each one heard is a track", NULL,
     SL_OPTION_PARSED, FIELD(stream), .parse = parse_stream},
    {"reserve", "on|off", "ask for advertised streams with MSRP", "on", SL_OPTION_BOOL,
     .offset = FIELD(reserve)},
    TRACK,
    LATENCY("0"),
    {0},
};

static const sl_option audio_options[] = {
    {"device", "NAME", "the sound card, or a part of its name; the default card otherwise", NULL,
     SL_OPTION_TEXT, .offset = FIELD(device)},
    {"channels", "N", "the first so many; otherwise 2, or 1 if the card has no more", NULL,
     SL_OPTION_INT, FIELD(channels), .low = 1, .high = SL_MOST_CHANNELS},
    {"buffer", "TIME", "how much the card holds; more rides out a busy machine", "100ms",
     SL_OPTION_TIME, FIELD(buffer), .low = 0.002, .high = 0.5},
    TRACK,
    LATENCY("0"),
    {0},
};

const sl_input_kind *sl_input_kinds(void)
{
    static const sl_input_kind kinds[] = {
        {"sacn", "DMX as sACN (ANSI E1.31)", "sacn:iface=eth1,universes=1-64", SL_SACN,
         SL_SACN_PORT, "universe", "univ", sacn_options, SL_KIND_DMX},
        {"artnet", "DMX as Art-Net, as a node", "artnet:iface=eth1", SL_ARTNET, SL_ARTNET_PORT,
         "universe", "univ", artnet_options, SL_KIND_DMX},
        {"ddp", "pixels as DDP, as a display", "ddp:iface=eth1", SL_DDP, SL_DDP_PORT, "universe",
         "univ", ddp_options, SL_KIND_DMX},
        {"idn", "lasers, as an IDN projector", "idn:iface=eth1,projectors=2", SL_IDN, SL_IDN_PORT,
         "channel", "ch", idn_options, SL_KIND_LASER},
        {"otp", "transforms as OTP, in either dialect", "otp:iface=eth1", SL_OTP, SL_OTP_PORT,
         "point", "pt", otp_options, SL_KIND_TRANSFORM},
        {"psn", "transforms as PosiStageNet 2", "psn:iface=eth1", SL_PSN, SL_PSN_PORT, "tracker",
         "trk", psn_options, SL_KIND_TRANSFORM},
        {"avtp", "sound and video as AVTP (IEEE 1722) streams", "avtp:iface=eth2", SL_AVTP,
         SL_AVTP_PORT, "stream", "str", avtp_options, SL_KIND_AUDIO},
        {"audio", "a sound card, which is then the master clock", "audio:device=USB,channels=8",
         SL_PROTOCOLS, 0, "channel", "ch", audio_options, SL_KIND_AUDIO},
        {0},
    };
    return kinds;
}

bool sl_input_takes_universe(const sl_input *input, int64_t universe)
{
    int64_t sent = universe - input->shift;
    sl_protocol protocol = input->kind->protocol;
    bool exists = (protocol == SL_SACN && sent >= 1 && sent <= SL_SACN_LAST_UNIVERSE) ||
                  (protocol == SL_ARTNET && sent >= 0 && sent <= SL_ARTNET_LAST_UNIVERSE) ||
                  (protocol == SL_DDP && sent >= 1) ||
                  (protocol == SL_IDN && sent >= 1 && sent <= UINT8_MAX);
    return exists && (input->numbers.count == 0 || sl_numbers_has(&input->numbers, (uint16_t)sent));
}

static bool check_numbers(const sl_input *input, sl_error *err)
{
    bool systems = input->kind->protocol == SL_OTP;
    for (int64_t number = 0; number <= UINT16_MAX; number++)
        if (sl_numbers_has(&input->numbers, (uint16_t)number) &&
            (systems ? number < 1 || number > SL_OTP_LAST_SYSTEM
                     : !sl_input_takes_universe(input, number + input->shift)))
            return sl_misuse(err, "this protocol has no %s %d", systems ? "system" : "universe",
                             (int)number);
    return true;
}

static bool is_taken(const sl_input *inputs, size_t index)
{
    for (size_t i = 0; i < index; i++)
        if (strcmp(inputs[i].track, inputs[index].track) == 0)
            return true;
    return false;
}

static bool name_track(sl_input *inputs, size_t index, sl_error *err)
{
    sl_input *input = &inputs[index];
    sl_copy_name(input->track, sizeof input->track,
                 input->given_track ? input->given_track : input->kind->name);
    for (int number = 2; !input->given_track && is_taken(inputs, index); number++)
        sl_format(input->track, sizeof input->track, "%s%d", input->kind->name, number);
    if (strchr(input->track, '+'))
        return sl_misuse(err, "track: a name cannot have '+', which parts names in a list");
    return !is_taken(inputs, index) ||
           sl_misuse(err, "track: another input has the name '%s'", input->track);
}

bool sl_input_read(sl_input *inputs, size_t index, const sl_spec *spec, sl_timebase base,
                   sl_error *err)
{
    sl_input *input = &inputs[index];
    sl_hint hint = sl_hint_for(spec->kind);
    for (input->kind = sl_input_kinds();
         input->kind->name && strcmp(input->kind->name, spec->kind) != 0; input->kind++)
        sl_hint_offer(&hint, input->kind->name);
    if (!input->kind->name) {
        sl_misuse(err, "there is no such input; %s", sl_hint_advice(&hint));
        return sl_spec_failed(spec, 0, err);
    }
    if (!sl_options_read(&(sl_option_set){input->kind->options, input}, 1, spec, base, err))
        return false;
    const char *places[] = {input->iface, input->listen, input->device,
                            input->kind->port ? "127.0.0.1" : "default"};
    size_t first = 0;
    while (!places[first])
        first++;
    char name[sizeof input->name];
    sl_format(name, sizeof name, "%s %s", input->kind->name, places[first]);
    sl_copy_name(input->name, sizeof input->name, name);
    return (check_numbers(input, err) && name_track(inputs, index, err)) ||
           sl_spec_failed(spec, 0, err);
}
