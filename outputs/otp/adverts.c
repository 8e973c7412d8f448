#include "outputs/otp/adverts.h"

#include <stdlib.h>

/* In calls of poll(). */
enum { REQUEST_LAPSES = 600, LONGEST_WAIT = 95 };

enum { SPARE_RENAMINGS = 4096 };

typedef struct {
    uint64_t address;
    char name[SL_POINT_NAME_SIZE + 1];
} renaming;

bool sl_otp_adverts_open(sl_otp_adverts *adverts, const sl_otp_adverts_config *config,
                         const sl_output *output, const sl_route *route, sl_error *err)
{
    *adverts = (sl_otp_adverts){.config = *config};
    sl_group everyone = sl_otp_group(adverts->config.dialect, 0);
    /* Bound to the group itself, they take no unicast from a consumer on this machine. */
    for (int version = SL_IP_4; route->iface && !output->dry && version <= SL_IP_6; version++) {
        const sl_address *group = version == SL_IP_4 ? &everyone.v4 : &everyone.v6;
        if ((route->ip == version || route->ip == SL_IP_BOTH) &&
            !(sl_udp_open(&adverts->groups[version], group, route->iface, err) &&
              sl_udp_join(&adverts->groups[version], group, err)))
            return false;
    }
    adverts->known = SL_TABLE_OF(renaming);
    return sl_point_state_init(&adverts->names, output->selection, err) &&
           sl_ring_init(&adverts->renamed,
                        adverts->names.points.count + (output->open_ended ? SPARE_RENAMINGS : 1),
                        sizeof(renaming), err);
}

static void rename_point(sl_otp_adverts *adverts, const renaming *change)
{
    sl_point *point = sl_table_find(&adverts->names.points, change->address);
    if (point)
        memcpy(point->name, change->name, sizeof change->name);
}

/* Without the memory, it advertises only some of the points. */
void sl_otp_adverts_load(sl_otp_adverts *adverts, const sl_selection *selection, bool adds)
{
    if (!adds) {
        sl_point_state_free(&adverts->names);
        sl_point_state_init(&adverts->names, &(sl_selection){0}, &(sl_error){0});
    }
    for (const sl_selected *at = selection->tracks; at < selection->tracks + selection->count; at++)
        for (size_t a = 0; a < at->track->address_count; a++)
            sl_table_get(&adverts->names.points, at->track->addresses[a], &(sl_error){0});
    for (size_t i = 0; i < adverts->known.count; i++)
        rename_point(adverts, sl_table_at(&adverts->known, i));
}

void sl_otp_adverts_close(sl_otp_adverts *adverts)
{
    sl_udp_close(&adverts->groups[SL_IP_4]);
    sl_udp_close(&adverts->groups[SL_IP_6]);
    sl_point_state_free(&adverts->names);
    sl_table_free(&adverts->known);
    sl_ring_free(&adverts->renamed);
}

void sl_otp_adverts_follow(sl_otp_adverts *adverts, sl_point_state *state)
{
    bool waiting = false;
    for (size_t i = 0; state->renamed && i < state->points.count; i++) {
        sl_point *point = sl_table_at(&state->points, i);
        renaming change = {.address = point->address};
        memcpy(change.name, point->name, sizeof change.name);
        point->renamed = point->renamed && !sl_ring_push(&adverts->renamed, &change);
        waiting |= point->renamed;
    }
    state->renamed = waiting;
}

bool sl_otp_adverts_wanted(const sl_otp_adverts *adverts, const sl_otp_module *module)
{
    uint64_t id = sl_otp_module_id(module);
    bool has_rates =
        id == SL_OTP_POSITION || id == SL_OTP_ROTATION; /* asking for those asks for it */
    for (size_t i = 0; i < SL_OTP_MOST_WANTED; i++)
        if (adverts->wanted[i] == id + 1 || (has_rates && adverts->wanted[i] == id + 2))
            return true;
    return false;
}

static void want(sl_otp_adverts *adverts, uint64_t id)
{
    size_t place = SL_OTP_MOST_WANTED;
    for (size_t i = 0; i < SL_OTP_MOST_WANTED; i++)
        if (adverts->wanted[i] == id + 1 || (place == SL_OTP_MOST_WANTED && !adverts->wanted[i]))
            place = i;
    if (place == SL_OTP_MOST_WANTED)
        return;
    adverts->wanted[place] = id + 1;
    adverts->wanted_at[place] = adverts->calls;
}

static void take_message(sl_otp_adverts *adverts, int fd, const sl_datagram *datagram)
{
    sl_otp_source consumer;
    sl_otp_page page;
    sl_cursor list;
    if (!sl_otp_read(datagram->bytes, &consumer, &page, &list) ||
        page.dialect != adverts->config.dialect || page.response)
        return;
    while (page.type == SL_OTP_MODULES && list.left >= 4)
        want(adverts, sl_get_be(&list, 4));
    for (size_t i = 0; page.type >= SL_OTP_NAMES && i < SL_OTP_MOST_REQUESTS; i++) {
        if (adverts->requests[i].due)
            continue;
        /* Producers differ in their IDs, so their answers are spread out. */
        int64_t wait =
            adverts->config.waits
                ? (adverts->config.source.cid[15] + 37 * (int64_t)page.folio + adverts->calls) %
                      LONGEST_WAIT
                : 0;
        adverts->requests[i] = (sl_otp_request){adverts->calls + wait, fd, datagram->from, page};
        break;
    }
}

/* Clause 15.1 has answers go to OTP's own port, and some consumers await them where they asked. */
static void answer(sl_otp_adverts *adverts, const sl_otp_request *request)
{
    sl_address standard = request->to;
    standard.port = SL_OTP_PORT;
    const sl_table *points = &adverts->names.points;
    size_t per_page = request->page.type == SL_OTP_NAMES ? SL_OTP_NAMES_A_PAGE : points->count;
    sl_otp_page page = {
        adverts->config.dialect, request->page.type, .folio = request->page.folio, .response = true,
        .last_page = (uint16_t)sl_min_size((points->count - 1) / per_page,
                                           adverts->config.dialect == SL_OTP_2019 ? 255 : 65535)};
    for (size_t i = 0; i < points->count && page.page <= page.last_page; page.page++) {
        uint8_t bytes[SL_OTP_LARGEST];
        sl_buffer out = sl_buffer_over(bytes, sizeof bytes);
        page.sequence = adverts->sequences[page.type]++;
        sl_otp_begin(&out, &adverts->config.source, &page);
        for (size_t end = sl_min_size(i + per_page, points->count); i < end; i++) {
            const sl_point *point = sl_table_at(points, i);
            sl_point_id id = sl_point_at(point->address);
            if (page.type == SL_OTP_NAMES)
                sl_otp_write_name(&out, id.system, id.group, id.point, point->name, page.dialect);
            else if (i == 0 || sl_point_at(point[-1].address).system != id.system)
                sl_put_u8(&out, id.system);
        }
        sl_otp_end(&out, &page);
        sl_udp_send(request->fd, &request->to, sl_buffer_cursor(&out));
        if (standard.port != request->to.port)
            sl_udp_send(request->fd, &standard, sl_buffer_cursor(&out));
    }
}

static void read_socket(sl_otp_adverts *adverts, int fd)
{
    uint8_t bytes[SL_OTP_LARGEST];
    sl_datagram datagram;
    for (int i = 0;
         i < SL_POLL_DATAGRAMS && sl_udp_receive(fd, bytes, sizeof bytes, &datagram, NULL); i++)
        take_message(adverts, fd, &datagram);
}

void sl_otp_adverts_poll(sl_otp_adverts *adverts, sl_output *output)
{
    adverts->calls++;
    for (renaming change; sl_ring_pop(&adverts->renamed, &change);) {
        renaming *known = sl_table_get(&adverts->known, change.address, &(sl_error){0});
        if (known)
            *known = change;
        rename_point(adverts, &change);
    }
    for (size_t i = 0; i < SL_COUNT(adverts->groups); i++) {
        sl_udp_follow(&adverts->groups[i]);
        if (adverts->groups[i].open)
            read_socket(adverts, adverts->groups[i].fd);
    }
    int fd = -1;
    for (size_t i = 0; (fd = output->host->socket(output, i)) >= 0; i++)
        read_socket(adverts, fd);
    for (size_t i = 0; i < SL_OTP_MOST_WANTED; i++)
        if (adverts->calls - adverts->wanted_at[i] > REQUEST_LAPSES)
            adverts->wanted[i] = 0;
    for (sl_otp_request *request = adverts->requests;
         request < adverts->requests + SL_OTP_MOST_REQUESTS; request++) {
        if (request->due && request->due <= adverts->calls && adverts->names.points.count) {
            answer(adverts, request);
            request->due = 0;
        }
    }
}
