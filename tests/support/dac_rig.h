/* A DAC's stream between an offline player and a model of the device, on the virtual clock. */
#ifndef SL_TESTS_SUPPORT_DAC_RIG_H
#define SL_TESTS_SUPPORT_DAC_RIG_H

#include "engine/play/offline.h"
#include "outputs/dac/etherdream_stream.h"
#include "outputs/dac/helios_stream.h"
#include "tests/support/dac_models.h"

enum { RIG_MESSAGES = 256 };

typedef struct {
    int64_t time; /* when it arrives */
    size_t size, taken;
    uint8_t *bytes;
} rig_message;

typedef struct {
    rig_message items[RIG_MESSAGES];
    size_t front, back;
} rig_pipe;

/* Times are those of the player. */
typedef struct {
    sl_offline *offline;
    sl_dac *dac;
    bool is_helios;
    etherdream_model etherdream;
    helios_model helios;
    sl_etherdream_stream etherdream_stream;
    sl_helios_stream helios_stream;

    /* For the test to set at any time. */
    int64_t late_share;   /* one transfer in so many is 30 ms late; or 0 */
    int64_t silent_until; /* the device takes and answers nothing */
    size_t largest_write; /* of the socket; 0 for any */
    bool is_unplugged;
    int64_t acts_at; /* `act` is called then, whatever the stream is doing */
    void (*act)(void *context);
    void *context;

    bool has_ended; /* the stream has given up its connection */
    int64_t late_count;
    uint64_t seed;
    rig_pipe commands, replies;
    rig_message frame; /* on its way to a Helios */
} dac_rig;

/* For the player's first output. `version` is an Ether Dream's. The stream has not begun. */
dac_rig *dac_rig_open(sl_offline *offline, int version, model_setup setup);
void dac_rig_close(dac_rig *rig);

void dac_rig_connect(dac_rig *rig);

/* Runs the stream until at least then. */
void dac_rig_run(dac_rig *rig, int64_t until);

/* Runs all but the stream, as when its thread is held up, or its program has died. */
void dac_rig_wait(dac_rig *rig, int64_t until);

/* Ends the stream as a closing output does. */
void dac_rig_end(dac_rig *rig);

#endif
