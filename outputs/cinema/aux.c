/* The cinema server's network side: aux data (ST 430-14), and the link to processors (ST 430-10).
 */
#include "formats/wire/csp.h"
#include "outputs/cinema/aux_server.h"
#include "outputs/cinema/dcs.h"

typedef struct {
    sl_aux_server server;
    const char *dcs_address;
    int64_t processors;
    sl_dcs *dcs;
    sl_aux_timeline timeline;
} aux;

static const sl_option options[] = {
    {.type = SL_OPTION_GROUP, .offset = offsetof(aux, server), .group = sl_aux_server_options},
    {"dcs", "ADDR[:PORT]", "where processors connect for ST 430-10; the usual port is 4170", NULL,
     SL_OPTION_TEXT, .offset = offsetof(aux, dcs_address)},
    {"processors", "N", "hold the start until so many have connected, and all are ready", "0",
     SL_OPTION_INT, offsetof(aux, processors), .high = 16},
    {0},
};

static bool open_aux(sl_output *output, sl_error *err)
{
    aux *self = output->state;
    sl_address address = {0};
    pthread_mutex_init(&self->timeline.lock, NULL);
    self->timeline.selection = output->selection;
    if (self->processors && !self->dcs_address)
        return sl_misuse(err, "processors= needs dcs=ADDR, for them to connect to");
    if (self->dcs_address && !sl_address_parse(self->dcs_address, SL_CSP_PORT, &address, err)) {
        err->kind = SL_ERROR_USAGE;
        return sl_fail_at(err, "dcs");
    }
    sl_address served;
    if (self->dcs_address && !sl_address_is_loopback(&address) &&
        sl_address_parse(self->server.listen, 1, &served, err) && sl_address_is_loopback(&served))
        return sl_misuse(err, "processors that reach dcs= could not reach %s; add listen=ADDR:PORT",
                         self->server.listen);
    /* Its cycles only say where the show is, so no lateness spoils them. */
    output->caps = (sl_output_caps){.max_late = {SL_LONGEST_SHOW * SL_SECOND},
                                    .idle = output->dry,
                                    .bursty = true,
                                    .tells_time = self->dcs_address != NULL,
                                    .holds = self->processors && output->needs_address};
    return sl_aux_server_open(&self->server, output, &self->timeline, err) &&
           (output->dry || !self->dcs_address ||
            (self->dcs = sl_dcs_open(output, &self->timeline, &address, &self->server.address,
                                     self->processors, err)) ||
            sl_fail_at(err, "dcs"));
}

static void loaded(sl_output *output)
{
    sl_aux_timeline *timeline = &((aux *)output->state)->timeline;
    pthread_mutex_lock(&timeline->lock);
    timeline->selection = output->selection;
    timeline->loads++;
    pthread_mutex_unlock(&timeline->lock);
}

static void process(sl_output *output, const sl_cycle *cycle)
{
    aux *self = output->state;
    self->server.playout = output->playout;
    if (self->dcs)
        sl_dcs_follow(self->dcs, cycle);
}

static void close_aux(sl_output *output)
{
    aux *self = output->state;
    sl_dcs_close(self->dcs);
    sl_aux_server_close(&self->server);
    pthread_mutex_destroy(&self->timeline.lock);
}

const sl_driver sl_aux_driver = {
    .name = "aux",
    .summary = "aux data for cinema processors (SMPTE ST 430-14, 430-10)",
    .example = "aux:listen=192.0.2.5:8430,dcs=192.0.2.5",
    .kinds = SL_KIND_BIT(SL_KIND_AUX),
    .always = true,
    .options = options,
    .state_size = sizeof(aux),
    .open = open_aux,
    .loaded = loaded,
    .process = process,
    .close = close_aux,
};
