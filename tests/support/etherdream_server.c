/* Puts the model of an Ether Dream 2 on a network, for a minute at most.
 * Usage: etherdream_server BROADCAST_ADDRESS NUMBER. It prints each connection, and each lit point
 * that differs from the last. SIGUSR1 presses its emergency stop. */
#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "tests/support/dac_models.h"

#define SECOND INT64_C(1000000000)

static volatile sig_atomic_t is_pressed;

static void press(int signal)
{
    is_pressed = 1;
}

static int64_t now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * SECOND + time.tv_nsec;
}

static void print(void *context, const model_point *point)
{
    model_point *last = context;
    if (!(point->red || point->green || point->blue) ||
        (point->x == last->x && point->y == last->y))
        return;
    printf("%d %d %d %d %d\n", point->x, point->y, point->red, point->green, point->blue);
    *last = *point;
}

static int serve(etherdream_model *dac, int client)
{
    uint8_t bytes[65536];
    uint8_t reply[ETHERDREAM_REPLY];
    ssize_t size = recv(client, bytes, sizeof bytes, 0);
    for (ssize_t i = 0; i < size; i++)
        if (etherdream_take(dac, bytes[i], now(), reply))
            send(client, reply, sizeof reply, MSG_NOSIGNAL);
    if (size > 0 && !dac->has_hung_up)
        return client;
    printf("closed: playback %d, light engine %d, clears %d\n", dac->playback, dac->light_engine,
           dac->clears);
    etherdream_disconnect(dac);
    close(client);
    return -1;
}

int main(int argc, char **argv)
{
    static etherdream_model dac;
    static model_point last;
    uint8_t bytes[ETHERDREAM_BROADCAST];
    struct sockaddr_in own = {AF_INET, .sin_port = htons(7765)};
    struct sockaddr_in all = {AF_INET, .sin_port = htons(7654)};
    int listener = socket(AF_INET, SOCK_STREAM, 0);
    int udp = socket(AF_INET, SOCK_DGRAM, 0);
    setsockopt(udp, SOL_SOCKET, SO_BROADCAST, &(int){1}, sizeof(int));
    setsockopt(listener, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int));
    setsockopt(listener, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    if (argc != 3 || inet_pton(AF_INET, argv[1], &all.sin_addr) != 1 ||
        bind(listener, (struct sockaddr *)&own, sizeof own) != 0 || listen(listener, 1) != 0)
        return 2;
    signal(SIGUSR1, press);
    etherdream_init(&dac, 2, (model_setup){print, &last, 100});
    dac.mac[5] = (uint8_t)strtol(argv[2], NULL, 10);
    puts("listening");
    int client = -1;
    for (int64_t next = now(), end = next + 60 * SECOND; now() < end; fflush(stdout)) {
        bool is_ready =
            poll(&(struct pollfd){client < 0 ? listener : client, .events = POLLIN}, 1, 5) > 0;
        etherdream_run(&dac, now());
        if (is_pressed)
            etherdream_press_stop(&dac);
        is_pressed = 0;
        if (is_ready && client >= 0) {
            client = serve(&dac, client);
        } else if (is_ready && (client = accept(listener, NULL, NULL)) >= 0) {
            etherdream_connect(&dac, bytes);
            send(client, bytes, ETHERDREAM_REPLY, MSG_NOSIGNAL);
            puts("connected");
        }
        if (now() >= next) {
            etherdream_broadcast(&dac, bytes);
            sendto(udp, bytes, sizeof bytes, 0, (struct sockaddr *)&all, sizeof all);
            next += SECOND;
        }
    }
    return 0;
}
