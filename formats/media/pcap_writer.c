#include "formats/media/pcap_writer.h"

enum { UDP = 17, UDP_HEADER = 8, HOP_LIMIT = 64, SHORTEST_FRAME = 60, BATCH_BYTES = 256 << 10 };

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

/* The Internet checksum of everything from `offset` on, plus `sum`. */
static uint16_t checksum(const sl_buffer *buffer, size_t offset, uint32_t sum)
{
    if (buffer->failed)
        return 0;
    for (; offset + 1 < buffer->size; offset += 2)
        sum += (uint32_t)buffer->data[offset] << 8 | buffer->data[offset + 1];
    if (offset < buffer->size)
        sum += (uint32_t)buffer->data[offset] << 8;
    while (sum >> 16)
        sum = (sum & 0xFFFF) + (sum >> 16);
    return (uint16_t)~sum;
}

static void put_ethernet(sl_buffer *out, const sl_address *to)
{
    bool six = to->family == SL_IPV6;
    sl_cursor address = sl_cursor_over(to->bytes + (six ? 12 : 0), 4);
    uint64_t low = sl_get_be(&address, 4);
    uint64_t group = six ? 0x333300000000 | low : 0x01005E000000 | (low & 0x7FFFFF);
    sl_put_be(out, sl_address_is_multicast(to) ? group : 0x020000000002, 6);
    sl_put(out, sl_pcap_sender(), 6);
    sl_put_be(out, six ? 0x86DD : 0x0800, 2);
}

static void put_datagram(sl_buffer *out, uint16_t source_port, const sl_address *to,
                         sl_cursor payload)
{
    size_t length = UDP_HEADER + payload.left;
    size_t header = out->size;
    size_t addresses = header + (to->family == SL_IPV6 ? 8 : 12);
    /* The sender has an address from the ranges kept for documentation. */
    if (to->family == SL_IPV6) {
        sl_put_be(out, 0x60000000, 4);
        sl_put_be(out, length << 16 | UDP << 8 | HOP_LIMIT, 4);
        sl_put_be(out, 0x20010DB800000000, 8);
        sl_put_be(out, 254, 8);
        sl_put(out, to->bytes, 16);
    } else {
        sl_put_be(out, 0x45000000 | (20 + length), 4);
        sl_put_be(out, 0x4000, 4); /* do not fragment */
        sl_put_be(out, HOP_LIMIT << 24 | UDP << 16, 4);
        sl_put_be(out, to->bytes[0] == 127 ? 0x7F000001 : 0xC00002FE, 4);
        sl_put(out, to->bytes, 4);
        sl_patch_be(out, header + 10, checksum(out, header, 0), 2);
    }
    size_t udp = out->size;
    sl_put_be(out, source_port, 2);
    sl_put_be(out, to->port, 2);
    sl_put_be(out, length << 16, 4);
    sl_put(out, payload.at, payload.left);
    uint16_t sum = checksum(out, addresses, (uint32_t)(UDP + length));
    sl_patch_be(out, udp + 6, sum ? sum : 0xFFFF, 2);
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
                       "--start-at",
                       pcap->file.path, time.ns < 0 ? "before time 0" : "after 2106");
    sl_put_le(out, (uint64_t)(time.ns / SL_SECOND), 4);
    sl_put_le(out, (uint64_t)(time.ns % SL_SECOND), 4);
    sl_put_zeros(out, 8);
    size_t frame = out->size;
    if (to->family == SL_ETHERNET) {
        sl_put(out, payload.at, payload.left);
    } else {
        put_ethernet(out, to);
        put_datagram(out, source_port, to, payload);
    }
    if (out->size - frame < SHORTEST_FRAME)
        sl_put_zeros(out, SHORTEST_FRAME - (out->size - frame));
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
