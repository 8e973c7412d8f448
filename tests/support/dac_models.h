/* Models of an Ether Dream and of a Helios, written from their firmware's behaviour and sharing no
 * code with the player. They do no I/O: they are told the time, in nanoseconds. */
#ifndef SL_TESTS_SUPPORT_DAC_MODELS_H
#define SL_TESTS_SUPPORT_DAC_MODELS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
    int64_t time;
    int x, y;             /* from -32768 */
    int red, green, blue; /* to 65535 */
    bool is_first;        /* nothing was playing before it */
} model_point;

typedef struct {
    void (*play)(void *context, const model_point *point);
    void *context;
    double ppm; /* how fast its crystal runs */
} model_setup;

enum { ETHERDREAM_RING = 4096, ETHERDREAM_REPLY = 22, ETHERDREAM_BROADCAST = 36 };

typedef struct {
    model_setup setup;
    int version; /* 1 or 2 */
    int capacity;
    uint32_t fastest;
    uint8_t mac[6];

    int light_engine, playback, source, flags, fullness;
    uint32_t rate, count;
    bool is_held; /* the stop input is still active */
    bool is_hung, has_hung_up;
    int underflows, overflows, begins, clears;

    model_point ring[ETHERDREAM_RING];
    int front;
    int64_t begun, played;
    double period;
    uint8_t command[18]; /* or the point that is coming in */
    size_t have;
    int points_left;
    bool refuses_data;
} etherdream_model;

void etherdream_init(etherdream_model *dac, int version, model_setup setup);
void etherdream_run(etherdream_model *dac, int64_t now);
void etherdream_broadcast(const etherdream_model *dac, uint8_t bytes[ETHERDREAM_BROADCAST]);
void etherdream_connect(etherdream_model *dac, uint8_t greeting[ETHERDREAM_REPLY]);
void etherdream_disconnect(etherdream_model *dac);
void etherdream_press_stop(etherdream_model *dac);

/* True if the byte completes a command, which is then answered. Run it to `now` first. */
bool etherdream_take(etherdream_model *dac, uint8_t byte, int64_t now,
                     uint8_t reply[ETHERDREAM_REPLY]);

enum { HELIOS_BUFFER = 7 * 4095 + 5, HELIOS_REPLY = 32 };

typedef struct {
    uint8_t bytes[HELIOS_BUFFER];
    int count, rate, flags; /* no count: empty */
} helios_frame;

typedef struct {
    model_setup setup;
    char name[16];
    bool is_shutter_open;
    int gaps, stops, dropped, repeating, forbidden;

    helios_frame frames[2];
    int playing, index;
    double next; /* the time of the next point */
    bool follows_gap;
    int64_t deaf_until;
    size_t received; /* of a transfer that no short packet has ended */
} helios_model;

void helios_run(helios_model *dac, int64_t now);
bool helios_is_ready(const helios_model *dac);

/* Run it to `now` first. This returns the size of the reply. */
size_t helios_command(helios_model *dac, const uint8_t bytes[2], int64_t now,
                      uint8_t reply[HELIOS_REPLY]);

/* Bytes at the bulk endpoint, which has to be ready. */
void helios_receive(helios_model *dac, const uint8_t *bytes, size_t size, int64_t now);

#endif
