#include "formats/wire/ptp.h"

enum { MANAGEMENT = 0x0D, GET_SIZE = 54, RESPONSE = 2, PTP_TIMESCALE = 0x08 };
enum { MANAGEMENT_TLV = 1, ERROR_TLV = 2 };

void sl_ptp_write_get(sl_buffer *out, unsigned transport, unsigned domain, uint16_t sequence,
                      uint16_t id)
{
    sl_put_u8(out, transport << 4 | MANAGEMENT);
    sl_put_u8(out, 2); /* version */
    sl_put_be(out, GET_SIZE, 2);
    sl_put_u8(out, domain);
    sl_put_zeros(out, 23);
    sl_put_be(out, 1, 2); /* our port */
    sl_put_be(out, sequence, 2);
    sl_put_be(out, 0x047F, 2);
    sl_put_be(out, UINT64_MAX, 8); /* to every clock and port */
    sl_put_be(out, UINT16_MAX, 2);
    sl_put_zeros(out, 4); /* no hops, which keeps it off the network */
    sl_put_be(out, MANAGEMENT_TLV, 2);
    sl_put_be(out, 2, 2);
    sl_put_be(out, id, 2);
}

static void read_body(uint16_t id, sl_cursor *in, sl_ptp_status *status)
{
    if (id == SL_PTP_TIME_STATUS) {
        status->offset = (int64_t)sl_get_be(in, 8);
        status->ingress = (int64_t)sl_get_be(in, 8);
        sl_take(in, 8);
        status->time_base = (uint16_t)sl_get_be(in, 2);
        sl_take(in, 12);
        status->has_grandmaster = sl_get_be(in, 4) != 0;
        sl_get(in, status->grandmaster, sizeof status->grandmaster);
    } else if (id == SL_PTP_TIME_PROPERTIES) {
        sl_take(in, 2);
        status->ptp_timescale = sl_get_u8(in) & PTP_TIMESCALE;
    } else if (id == SL_PTP_GRANDMASTER_SETTINGS) {
        sl_take(in, 4);
        status->utc_offset = (int16_t)sl_get_be(in, 2);
    } else if (id == SL_PTP_PORT_DATA) {
        sl_take(in, 10);
        status->port_state = sl_get_u8(in);
    } else if (id == SL_PTP_PORT_PROPERTIES) {
        sl_take(in, 10);
        status->port_state = sl_get_u8(in);
        status->hardware_stamps = sl_get_u8(in) != 0;
    }
}

uint16_t sl_ptp_read_reply(sl_cursor in, sl_ptp_status *status)
{
    bool is_reply = (sl_get_u8(&in) & 0xF) == MANAGEMENT;
    sl_take(&in, 45);
    is_reply &= (sl_get_be(&in, 2) >> 8 & 0xF) == RESPONSE;
    uint64_t type = sl_get_be(&in, 2);
    sl_cursor body = sl_take(&in, sl_get_be(&in, 2));
    sl_ptp_status read = *status;
    read.error = type == ERROR_TLV ? (uint16_t)sl_get_be(&body, 2) : 0;
    uint16_t id = (uint16_t)sl_get_be(&body, 2);
    if (type == MANAGEMENT_TLV)
        read_body(id, &body, &read);
    if (!is_reply || body.failed || (type != MANAGEMENT_TLV && !read.error))
        return 0;
    *status = read;
    return id;
}

const char *sl_ptp_id_name(uint16_t id)
{
    switch (id) {
    case SL_PTP_TIME_PROPERTIES:
        return "TIME_PROPERTIES_DATA_SET";
    case SL_PTP_PORT_DATA:
        return "PORT_DATA_SET";
    case SL_PTP_TIME_STATUS:
        return "TIME_STATUS_NP";
    case SL_PTP_GRANDMASTER_SETTINGS:
        return "GRANDMASTER_SETTINGS_NP";
    default:
        return "PORT_PROPERTIES_NP";
    }
}

const char *sl_ptp_state_name(uint8_t port_state)
{
    static const char *const names[] = {"unknown",      "initializing", "faulty", "disabled",
                                        "listening",    "pre-master",   "master", "passive",
                                        "uncalibrated", "slave"};
    return names[port_state < SL_COUNT(names) ? port_state : 0];
}
