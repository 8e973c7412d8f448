/* What the machine can do with nothing in the way. */
#include <arpa/inet.h>
#include <sched.h>
#include <sys/socket.h>
#include <time.h>

#include "tools/bench/probe.h"

#define SECOND INT64_C(1000000000)

enum { BATCH = 64, DATAGRAM = 638, LONGEST_SPIN = 400000, LONGEST_SLEEP = 5000000, PRIORITY = 40 };

static int open_socket(const char *address, struct sockaddr_in *to)
{
    *to = (struct sockaddr_in){.sin_family = AF_INET, .sin_port = htons(PROBE_TICK_PORT)};
    int fd = socket(AF_INET, SOCK_DGRAM, 0);
    probe_need(fd >= 0 && inet_pton(AF_INET, address, &to->sin_addr) == 1, address);
    return fd;
}

int probe_blast(char **words)
{
    static uint8_t bytes[BATCH][DATAGRAM];
    struct sockaddr_in to;
    struct iovec parts[BATCH];
    struct mmsghdr messages[BATCH];
    int fd = open_socket(words[0], &to);
    for (int i = 0; i < BATCH; i++) {
        parts[i] = (struct iovec){bytes[i], DATAGRAM};
        messages[i].msg_hdr = (struct msghdr){
            .msg_name = &to, .msg_namelen = sizeof to, .msg_iov = &parts[i], .msg_iovlen = 1};
    }
    for (long left = probe_number(words[1]); left > 0; left -= BATCH)
        probe_need(sendmmsg(fd, messages, BATCH, 0) == BATCH, "sendmmsg");
    return 0;
}

static int64_t now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_REALTIME, &time);
    return time.tv_sec * SECOND + time.tv_nsec;
}

/* It waits as showlock does: in short sleeps, and spinning for the last tenth, up to 400 us. */
int probe_tick(char **words)
{
    struct sockaddr_in to;
    int fd = open_socket(words[0], &to);
    int64_t period = probe_number(words[1]) * 1000;
    int64_t spin = period / 10 < LONGEST_SPIN ? period / 10 : LONGEST_SPIN;
    int64_t datagram[DATAGRAM / 8] = {now() + SECOND / 10};
    int64_t *deadline = &datagram[0];
    probe_need(sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){PRIORITY}) == 0,
               "SCHED_FIFO");
    for (long left = probe_number(words[2]); left > 0; left--, *deadline += period) {
        for (int64_t time; (time = now()) < *deadline;) {
            int64_t wake =
                *deadline - spin < time + LONGEST_SLEEP ? *deadline - spin : time + LONGEST_SLEEP;
            if (wake > time)
                clock_nanosleep(CLOCK_REALTIME, TIMER_ABSTIME,
                                &(struct timespec){wake / SECOND, wake % SECOND}, NULL);
        }
        probe_need(sendto(fd, datagram, sizeof datagram, 0, (struct sockaddr *)&to, sizeof to) > 0,
                   "sendto");
    }
    return 0;
}
