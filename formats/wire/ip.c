#include "formats/wire/ip.h"

#include <endian.h>

enum { UDP = 17, UDP_HEADER = 8, DO_NOT_FRAGMENT = 0x4000 };

static uint64_t fold(uint64_t sum)
{
    while (sum >> 16)
        sum = (sum & 0xFFFF) + (sum >> 16);
    return sum;
}

/* The ones' complement sum of big-endian words. Taken in wider words of the machine's own order, it
 * differs only by that order (RFC 1071). */
static uint64_t sum_of(sl_cursor in)
{
    uint64_t sums[4] = {0};
    uint32_t words[SL_COUNT(sums)];
    for (; in.left >= sizeof words; in.at += sizeof words, in.left -= sizeof words) {
        memcpy(words, in.at, sizeof words);
        for (size_t i = 0; i < SL_COUNT(sums); i++)
            sums[i] += words[i];
    }
    memset(words, 0, sizeof words);
    sl_get(&in, words, in.left);
    uint64_t sum = 0;
    for (size_t i = 0; i < SL_COUNT(sums); i++)
        sum += sums[i] + words[i];
    return be16toh((uint16_t)fold(sum));
}

static uint16_t checksum(uint64_t sum)
{
    return (uint16_t)~fold(sum);
}

void sl_ip_write_headers(sl_buffer *out, const sl_address *from, const sl_address *to, uint8_t hops,
                         sl_cursor payload)
{
    uint64_t length = UDP_HEADER + payload.left;
    size_t size = to->family == SL_IPV6 ? 16 : 4;
    uint8_t addresses[32];
    memcpy(addresses, from->bytes, size);
    memcpy(addresses + size, to->bytes, size);
    uint64_t sum = sum_of(sl_cursor_over(addresses, 2 * size));
    if (to->family == SL_IPV6) {
        sl_put_be(out, 0x60000000, 4);
        sl_put_be(out, length << 16 | UDP << 8 | hops, 4);
    } else {
        uint64_t first = 0x45000000 | (SL_IPV4_UDP_HEADERS + payload.left);
        uint64_t third = (uint64_t)hops << 24 | UDP << 16;
        sl_put_be(out, first << 32 | DO_NOT_FRAGMENT, 8);
        sl_put_be(out, third | checksum(first + DO_NOT_FRAGMENT + third + sum), 4);
    }
    sl_put(out, addresses, 2 * size);
    uint16_t check = checksum(sum + UDP + 2 * length + from->port + to->port + sum_of(payload));
    sl_put_be(out, (uint64_t)from->port << 16 | to->port, 4);
    sl_put_be(out, length << 16 | (check ? check : 0xFFFF), 4);
}

uint64_t sl_ip_group_mac(const sl_address *group)
{
    bool six = group->family == SL_IPV6;
    sl_cursor address = sl_cursor_over(group->bytes + (six ? 12 : 0), 4);
    uint64_t low = sl_get_be(&address, 4);
    return six ? 0x333300000000 | low : 0x01005E000000 | (low & 0x7FFFFF);
}
