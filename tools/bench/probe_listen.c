/* Taps an interface, with the kernel's stamps. It writes a line of kind, stamp and value for each
 * timed packet, and at the end its counts. */
#include <arpa/inet.h>
#include <linux/filter.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <net/if.h>
#include <poll.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "tools/bench/probe.h"

enum { BLOCK = 1 << 20, BLOCKS = 256, KEPT_BYTES = 176, UDP_DATA = 42 };
enum { SACN_PORT = 5568, IDN_PORT = 7255 };

typedef struct {
    FILE *file;
    int counters[UINT16_MAX + 1]; /* the last of each universe, from 1; 0 before any */
    long frames[UINT16_MAX + 1];  /* how far each has come */
    long newest, changes, sacn, otp, idn, avtp;
} stats;

static long number_at(const uint8_t *bytes, int size)
{
    long value = 0;
    while (size--)
        value = value << 8 | *bytes++;
    return value;
}

static void take_levels(stats *self, long stamp, const uint8_t *data)
{
    long universe = number_at(data + 113, 2);
    int *last = &self->counters[universe];
    int counter = data[126] + 1;
    if (*last == counter)
        return;
    self->changes++;
    self->frames[universe] += (counter - (*last ? *last : 1) + PROBE_COUNTER) % PROBE_COUNTER;
    *last = counter;
    if (self->frames[universe] > self->newest) {
        self->newest = self->frames[universe];
        (void)fprintf(self->file, "dmx %ld %ld\n", stamp, self->newest);
    }
}

static void take_frame(stats *self, long stamp, const uint8_t *frame, size_t size)
{
    const uint8_t *data = frame + UDP_DATA;
    long type = number_at(frame + 12, 2);
    long port = type == ETH_P_IP && size >= UDP_DATA + 12 && frame[23] == IPPROTO_UDP
                    ? number_at(frame + 36, 2)
                    : 0;
    if (type == ETH_P_TSN && frame[14] == 2) { /* AAF */
        self->avtp++;
        (void)fprintf(self->file, "avtp %ld %ld\n", stamp, number_at(frame + 26, 4));
    } else if (port == PROBE_TICK_PORT) {
        long deadline = 0;
        memcpy(&deadline, data, sizeof deadline);
        (void)fprintf(self->file, "tick %ld %ld\n", stamp, deadline);
    } else if (port == IDN_PORT) {
        self->idn++;
        if (data[0] >= 0x40 && data[7] == 1) /* a wave */
            (void)fprintf(self->file, "idn %ld %ld\n", stamp, number_at(data + 8, 4));
    } else if (port == SACN_PORT && data[0] == 'O') {
        self->otp++;
    } else if (port == SACN_PORT) {
        self->sacn++;
        if (size > UDP_DATA + 126 && data[21] == 4)
            take_levels(self, stamp, data);
    }
}

static void take_block(stats *self, struct tpacket_block_desc *block)
{
    const uint8_t *at = (uint8_t *)block + block->hdr.bh1.offset_to_first_pkt;
    atomic_thread_fence(memory_order_acquire);
    for (uint32_t left = block->hdr.bh1.num_pkts; left > 0; left--) {
        const struct tpacket3_hdr *packet = (const void *)at;
        take_frame(self, packet->tp_sec * 1000000000L + packet->tp_nsec, at + packet->tp_mac,
                   packet->tp_snaplen);
        at += packet->tp_next_offset;
    }
    atomic_thread_fence(memory_order_release);
    block->hdr.bh1.block_status = TP_STATUS_KERNEL;
}

static int open_tap(const char *interface)
{
    struct sock_filter cut = BPF_STMT(BPF_RET | BPF_K, KEPT_BYTES);
    struct sock_fprog filter = {1, &cut};
    struct tpacket_req3 ring = {BLOCK, BLOCKS, 2048, BLOCK / 2048 * BLOCKS,
                                .tp_retire_blk_tov = 97};
    struct sockaddr_ll place = {AF_PACKET, htons(ETH_P_ALL),
                                .sll_ifindex = (int)if_nametoindex(interface)};
    int fd = socket(AF_PACKET, SOCK_RAW, 0);
    probe_need(fd >= 0 && place.sll_ifindex &&
                   !setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &filter, sizeof filter) &&
                   !setsockopt(fd, SOL_PACKET, PACKET_VERSION, &(int){TPACKET_V3}, sizeof(int)) &&
                   !setsockopt(fd, SOL_PACKET, PACKET_RX_RING, &ring, sizeof ring) &&
                   !bind(fd, (struct sockaddr *)&place, sizeof place),
               interface);
    return fd;
}

int probe_listen(char **words)
{
    int fd = open_tap(words[0]);
    uint8_t *ring = mmap(NULL, (size_t)BLOCK * BLOCKS, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    stats *self = calloc(1, sizeof *self);
    probe_need(ring != MAP_FAILED && self && (self->file = fopen(words[1], "w")), words[1]);
    (void)puts("ready");
    (void)fflush(stdout);
    struct pollfd waits[] = {{fd, .events = POLLIN}, {0, .events = POLLIN}};
    for (size_t next = 0;;) {
        struct tpacket_block_desc *block = (void *)(ring + next % BLOCKS * BLOCK);
        if (*(volatile uint32_t *)&block->hdr.bh1.block_status & TP_STATUS_USER) {
            take_block(self, block);
            next++;
        } else if (waits[1].revents) {
            break;
        } else {
            poll(waits, 2, 100);
        }
    }
    struct tpacket_stats_v3 stats = {0};
    getsockopt(fd, SOL_PACKET, PACKET_STATISTICS, &stats, &(socklen_t){sizeof stats});
    printf("{\"changes\": %ld, \"sacn\": %ld, \"otp\": %ld, \"idn\": %ld, \"avtp\": %ld, "
           "\"dropped\": %u}\n",
           self->changes, self->sacn, self->otp, self->idn, self->avtp, stats.tp_drops);
    probe_need(fclose(self->file) == 0, words[1]);
    free(self);
    return 0;
}
