/* What the sACN, Art-Net and DDP outputs share: which universes go out, under which numbers and to
 * whom, and when a sync packet follows them. */
#ifndef SL_OUTPUTS_DMX_PATCH_H
#define SL_OUTPUTS_DMX_PATCH_H

#include "base/numbers.h"
#include "outputs/dmx/patch_rule.h"
#include "outputs/dmx/refresh.h"
#include "outputs/output.h"

enum { SL_MOST_DMX_ROUTES = 256 };

typedef struct {
    int64_t first, last, renumbered; /* the last is negative to keep the numbers */
    const char *to; /* within the option's text; NULL for the output's own destinations */
} sl_dmx_route;

typedef struct {
    sl_dmx_route routes[SL_MOST_DMX_ROUTES];
    size_t count;
} sl_dmx_routes;

/* What a protocol tells the patch. */
typedef struct {
    void (*send)(sl_output *output, const sl_universe *universe, sl_samples at,
                 sl_dmx_reason reason);
    void (*tick)(sl_output *output, sl_samples at); /* may be NULL */
    void (*sync)(sl_output *output, sl_nanos due);  /* makes a sync packet; NULL for none */
    int64_t lowest, highest;                        /* the universe numbers that the protocol has */
    size_t own_size; /* of its own room beside each line, which sl_dmx_line_own() finds */
    const sl_channel_run *frame; /* for a protocol without universes: all that it sends; or NULL */
} sl_dmx_patch_config;

typedef struct {
    /* The options. */
    double max_rate;
    sl_numbers universes;
    int64_t shift;
    sl_dmx_routes routes;
    sl_patch_rules rules;
    bool pad;
    int segment;
    sl_nanos gap;
    sl_samples sync_delay;

    sl_dmx_patch_config config;
    sl_output *output;
    sl_dmx_refresh refresh;
    sl_channel_patch channels;               /* zeroed unless it goes by channel */
    sl_dmx_line *lines;                      /* of its targets */
    uint64_t route_bits[SL_MOST_DMX_ROUTES]; /* the destinations of each route */
    uint64_t own_bits;                       /* those of all routes */
    bool routed_only;                        /* it has no other destination */
    sl_numbers taken;                        /* the numbers on the wire */
    bool has_left_out;
    sl_samples shortest_step; /* of all the shows that it has been warned of */
    sl_address own[SL_MOST_DESTINATIONS];
    sl_samples burst_start, burst_end, last_tick_synced;
} sl_dmx_patch;

extern const sl_option sl_dmx_patch_options[];

/* For an option's `parse`. */
bool sl_dmx_parse_gap(const char *text, void *value, sl_error *err);

/* Call it once the patch's options are read. Fills in output->caps, apart from the packet size, and
 * the route's own destinations. Call sl_dmx_patch_free() whatever the result. */
bool sl_dmx_patch_init(sl_dmx_patch *patch, const sl_dmx_patch_config *config, sl_output *output,
                       sl_route *route, sl_error *err);
void sl_dmx_patch_free(sl_dmx_patch *patch);

/* For prepare(): adds the universes of more tracks, and those of the output's safe levels. Says how
 * many packets may then wait at once. */
bool sl_dmx_patch_add(sl_dmx_patch *patch, const sl_selection *selection, size_t *packets,
                      sl_error *err);

/* For an option with these choices. A quicker way to send has side effects, so `auto` keeps it for
 * outputs with so many universes that they need it. */
#define SL_DMX_SHORTCUT_CHOICES "auto|on|off"
bool sl_dmx_patch_takes_shortcut(const sl_dmx_patch *patch, int choice);

/* The rest is real-time safe. */

static inline bool sl_dmx_patch_is_closing(const sl_dmx_patch *patch)
{
    return patch->refresh.closing;
}

/* For a driver's sends_universe(). */
bool sl_dmx_patch_takes(const sl_dmx_patch *patch, uint16_t universe);

/* Its universes, by ascending number. By channel, those numbers only count its lines. */
static inline const sl_universe *sl_dmx_patch_first(const sl_dmx_patch *patch)
{
    return patch->refresh.state.first;
}

static inline sl_dmx_line *sl_dmx_line_of(const sl_universe *universe)
{
    return sl_dmx_refresh_own(universe);
}

static inline void *sl_dmx_line_own(sl_dmx_line *line)
{
    return line + 1;
}

/* The line of one of those; NULL if that is not sent. */
sl_dmx_line *sl_dmx_patch_line(const sl_dmx_patch *patch, uint16_t universe);

/* As the host does, for the packets of the samples from `from` on. */
void sl_dmx_patch_withdraw(const sl_dmx_patch *patch, sl_samples from, sl_packet_test *is_void);

void sl_dmx_patch_recall(sl_dmx_patch *patch, const sl_cycle *cycle);
void sl_dmx_patch_process(sl_dmx_patch *patch, sl_output *output, const sl_cycle *cycle);

/* A packet for a universe, in its place in the order; NULL if it is not sent. Where there is a sync
 * packet, that falls on the sample, and data goes before it by the delay. The packet's tag is
 * `universe`. */
sl_packet *sl_dmx_patch_packet(sl_dmx_patch *patch, sl_output *output, uint16_t universe,
                               sl_samples at, sl_dmx_reason reason);

/* The order of packets that follow all the universes of a moment. */
#define SL_AFTER_UNIVERSES (UINT32_MAX - 1)

#endif
