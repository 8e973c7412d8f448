/* The OTP (ANSI E1.59-2021) output: a full point set for each system, at a fixed interval. */
#include "formats/wire/otp.h"
#include "base/text.h"
#include "outputs/output.h"
#include "outputs/point_state.h"

enum { PATIENCE_MS = 50, BUILD_AHEAD_MS = 10, USUAL_INTERVAL_MS = 20 };

typedef struct {
    sl_route route;
    sl_samples interval;
    const char *name;
    int dialect;
    sl_otp_source source;
    sl_point_state state;
    uint32_t folios[UINT8_MAX + 1];
    sl_samples opened, next;
    bool started, closed;
} otp;

static const sl_option options[] = {
    {"to", "ADDR+ADDR", "unicast to these consumers, each with an optional :PORT", NULL,
     SL_OPTION_TEXT, .offset = offsetof(otp, route.to)},
    {"iface", "NAME", "multicast through this interface", NULL, SL_OPTION_TEXT,
     .offset = offsetof(otp, route.iface)},
    {"interval", "TIME", "between messages; the show's own step if that is 5 to 50 ms, or 20 ms",
     NULL, SL_OPTION_TIME, offsetof(otp, interval), .low = 0.001, .high = 0.05},
    {"dialect", "2021", "the edition of the standard", "2021", SL_OPTION_CHOICE,
     .offset = offsetof(otp, dialect)},
    {"name", "TEXT", "the component name that consumers show", "showlock", SL_OPTION_TEXT,
     .offset = offsetof(otp, name)},
    {0},
};

static const sl_point *point_at(const otp *self, size_t index)
{
    return sl_table_at(&self->state.points, index);
}

static size_t system_end(const otp *self, size_t first)
{
    uint8_t system = sl_point_at(point_at(self, first)->address).system;
    size_t end = first;
    while (end < self->state.points.count &&
           sl_point_at(point_at(self, end)->address).system == system)
        end++;
    return end;
}

static size_t size_on_the_wire(const sl_point *point)
{
    return point->present && point->modules.size ? SL_OTP_POINT_HEADER + point->modules.size : 0;
}

/* Where the page that starts at `first` ends; `first` itself if no point is left to send. */
static size_t page_end(const otp *self, size_t first, size_t end)
{
    size_t size = 0;
    size_t index = first;
    for (; index < end; index++) {
        size_t more = size_on_the_wire(point_at(self, index));
        if (SL_OTP_TRANSFORM_HEADER + size + more > SL_OTP_LARGEST)
            break;
        size += more;
    }
    return size ? index : first;
}

static uint64_t micros_at(const sl_output *output, sl_samples at)
{
    const otp *self = output->state;
    return (uint64_t)sl_scale_floor(at.n - self->opened.n, 1000000, output->rate);
}

static void send_page(sl_output *output, const sl_otp_page *page, size_t first, size_t end,
                      sl_samples at)
{
    const otp *self = output->state;
    sl_packet *packet = output->host->packet(output, sl_nanos_of(at, output->rate), 0);
    if (!packet)
        return;
    packet->to = sl_otp_group(page->system);
    packet->vital = self->closed;
    sl_otp_begin_transform(&packet->bytes, &self->source, page);
    for (size_t i = first; i < end; i++) {
        const sl_point *point = point_at(self, i);
        sl_point_id id = sl_point_at(point->address);
        if (size_on_the_wire(point))
            sl_otp_write_point(&packet->bytes, &(sl_otp_point){point->priority, id.group, id.point,
                                                               micros_at(output, point->sampled),
                                                               sl_buffer_cursor(&point->modules)});
    }
    sl_otp_end_transform(&packet->bytes);
}

static void send_folio(sl_output *output, size_t first, size_t end, sl_samples at)
{
    otp *self = output->state;
    size_t pages = 0;
    for (size_t from = first, to; (to = page_end(self, from, end)) > from; from = to)
        pages++;
    if (pages == 0)
        return;
    uint8_t system = sl_point_at(point_at(self, first)->address).system;
    sl_otp_page page = {.folio = self->folios[system]++,
                        .last_page = (uint16_t)(pages - 1),
                        .system = system,
                        .micros = micros_at(output, at),
                        .full_set = true};
    for (size_t from = first, to; (to = page_end(self, from, end)) > from; from = to, page.page++)
        send_page(output, &page, from, to, at);
}

static void send_folios_before(sl_output *output, sl_samples until)
{
    otp *self = output->state;
    for (; self->next.n < until.n; self->next.n += self->interval.n)
        for (size_t first = 0, end; first < self->state.points.count; first = end)
            send_folio(output, first, end = system_end(self, first), self->next);
}

static void process(sl_output *output, const sl_cycle *cycle)
{
    otp *self = output->state;
    if (self->closed)
        return;
    if (!self->started)
        self->opened = cycle->start;
    if (!self->started || cycle->interrupted)
        self->next.n = cycle->start.n + sl_mod(output->first.n - cycle->start.n, self->interval.n);
    self->started = true;
    if (cycle->closing) { /* one more, so that a show's last row is not lost */
        self->closed = true;
        send_folios_before(output, SL_SAMPLES(self->next.n + 1));
        return;
    }
    if (cycle->jump)
        sl_point_state_forget(&self->state);
    for (sl_due due = {0}; sl_cycle_next(cycle, &due);) {
        send_folios_before(output, due.at);
        sl_point_state_take(&self->state, &due);
    }
    send_folios_before(output, cycle->end);
}

static bool open_otp(sl_output *output, sl_error *err)
{
    otp *self = output->state;
    memcpy(self->source.cid, output->id, sizeof self->source.cid);
    sl_copy_name(self->source.name, sizeof self->source.name, self->name);
    if (!sl_point_state_init(&self->state, output->selection, err))
        return false;
    sl_samples step = sl_selection_shortest_step(output->selection, SL_KIND_TRANSFORM);
    bool fits = step.n >= sl_output_millis(output, 5).n && step.n <= sl_output_millis(output, 50).n;
    if (self->interval.n == 0)
        self->interval = fits ? step : sl_output_millis(output, USUAL_INTERVAL_MS);

    size_t per_page = (SL_OTP_LARGEST - SL_OTP_TRANSFORM_HEADER) /
                      (SL_OTP_POINT_HEADER + self->state.most_module_bytes);
    size_t pages = 0;
    for (size_t first = 0, end; first < self->state.points.count; first = end) {
        end = system_end(self, first);
        pages += (end - first) / sl_max_size(per_page, 1) + 1;
    }
    output->plan = (sl_plan){
        .patience = {PATIENCE_MS * SL_MILLISECOND},
        .tail = {1},
        .packets =
            pages * (size_t)(sl_output_millis(output, BUILD_AHEAD_MS).n / self->interval.n + 2),
        .packet_size = SL_OTP_LARGEST,
    };
    self->route.port = SL_OTP_PORT;
    return output->host->connect(output, &self->route, NULL, err);
}

static void close_otp(sl_output *output)
{
    otp *self = output->state;
    sl_point_state_free(&self->state);
}

const sl_driver sl_otp_driver = {
    .version = SL_OUTPUT_VERSION,
    .name = "otp",
    .summary = "transforms as OTP (ANSI E1.59)",
    .example = "otp:iface=eth1",
    .kinds = SL_KIND_BIT(SL_KIND_TRANSFORM),
    .options = options,
    .state_size = sizeof(otp),
    .open = open_otp,
    .process = process,
    .close = close_otp,
};
