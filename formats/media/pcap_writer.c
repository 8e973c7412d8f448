#include "formats/media/pcap_writer.h"

#include "formats/wire/ethernet.h"
#include "formats/wire/ip.h"

enum { HOP_LIMIT = 64, BATCH_BYTES = 256 << 10 };

const uint8_t *sl_pcap_sender(void)
{
    static const uint8_t address[] = {2, 0, 0, 0, 0, 1};
    return address;
}

bool sl_pcap_open(sl_pcap_writer *pcap, const char *path, sl_error *err)
{
    *pcap = (sl_pcap_writer){0};
    sl_put_le(&pcap->pending, 0xA1B23C4D, 4);
    sl_put_le(&pcap->pending, 2, 2);
    sl_put_le(&pcap->pending, 4, 2);
    sl_put_zeros(&pcap->pending, 8);
    sl_put_le(&pcap->pending, 65535, 4);
    sl_put_le(&pcap->pending, 1, 4); /* Ethernet */
    return sl_outfile_open(&pcap->file, path, err);
}

/* The sender has an address from the ranges kept for documentation. */
static void put_headers(sl_buffer *out, uint16_t source_port, const sl_address *to,
                        sl_cursor payload)
{
    static const sl_address v4 = {SL_IPV4, .bytes = {192, 0, 2, 254}};
    static const sl_address v6 = {SL_IPV6, .bytes = {0x20, 0x01, 0x0D, 0xB8, [15] = 254}};
    static const sl_address loopback = {SL_IPV4, .bytes = {127, 0, 0, 1}};
    bool six = to->family == SL_IPV6;
    sl_address from = six ? v6 : to->bytes[0] == 127 ? loopback : v4;
    from.port = source_port;
    sl_put_be(out, sl_address_is_multicast(to) ? sl_ip_group_mac(to) : 0x020000000002, 6);
    sl_put(out, sl_pcap_sender(), 6);
    sl_put_be(out, six ? 0x86DD : 0x0800, 2);
    sl_ip_write_headers(out, &from, to, HOP_LIMIT, payload);
}

static bool flush(sl_pcap_writer *pcap, sl_error *err)
{
    if (pcap->pending.failed)
        return sl_out_of_memory(err);
    bool ok = sl_outfile_write(&pcap->file, pcap->pending.data, pcap->pending.size, err);
    sl_buffer_clear(&pcap->pending);
    return ok;
}

bool sl_pcap_write(sl_pcap_writer *pcap, sl_nanos time, uint16_t source_port, const sl_address *to,
                   sl_cursor payload, sl_error *err)
{
    sl_buffer *out = &pcap->pending;
    if (time.ns < 0 || time.ns / SL_SECOND > UINT32_MAX)
        return sl_fail(err,
                       "%s: a packet is due %s, which pcap cannot hold; choose another "
                       "`start_at`",
                       pcap->file.path, time.ns < 0 ? "before time 0" : "after 2106");
    sl_put_le(out, (uint64_t)(time.ns / SL_SECOND), 4);
    sl_put_le(out, (uint64_t)(time.ns % SL_SECOND), 4);
    sl_put_zeros(out, 8);
    size_t frame = out->size;
    if (to->family != SL_ETHERNET)
        put_headers(out, source_port, to, payload);
    sl_put(out, payload.at, payload.left);
    if (out->size - frame < SL_SMALLEST_FRAME)
        sl_put_zeros(out, SL_SMALLEST_FRAME - (out->size - frame));
    sl_patch_le(out, frame - 8, out->size - frame, 4);
    sl_patch_le(out, frame - 4, out->size - frame, 4);
    return (out->size < BATCH_BYTES && !out->failed) || flush(pcap, err);
}

bool sl_pcap_commit(sl_pcap_writer *pcap, sl_error *err)
{
    return flush(pcap, err) && sl_outfile_commit(&pcap->file, err);
}

void sl_pcap_close(sl_pcap_writer *pcap)
{
    sl_outfile_close(&pcap->file);
    sl_buffer_free(&pcap->pending);
}
