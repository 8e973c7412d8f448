/* The kinds of input that a recording takes, and their options. */
#ifndef SL_ENGINE_INPUTS_INPUT_H
#define SL_ENGINE_INPUTS_INPUT_H

#include <stdatomic.h>

#include "base/log.h"
#include "formats/listen/listener.h"
#include "formats/options/option.h"
#include "system/udp_share.h"

typedef struct {
    const char *name, *summary, *example;
    sl_protocol protocol; /* SL_PROTOCOLS for sound */
    uint16_t port;
    const char *addresses; /* what its counters count, in the singular */
    const char *brief;     /* and in short */
    const sl_option *options;
    sl_kind makes; /* the kind of track that it mostly gives */
} sl_input_kind;

/* The list ends with a zeroed entry. */
const sl_input_kind *sl_input_kinds(void);

typedef struct {
    const sl_input_kind *kind;
    char name[96];                /* for messages */
    char track[SL_NAME_SIZE - 8]; /* IDN adds to it */

    /* The options. */
    const char *listen, *iface, *device, *given_track, *own_name;
    int ip, ignores_sequence, axes;
    sl_numbers numbers;
    int64_t shift, projectors, channels;
    sl_samples latency, buffer;
    uint64_t stream;
    bool reserve;

    bool searched;       /* a card is opened with all its channels, unless so many are named */
    bool may_wait;       /* for an interface or an address that is not there yet */
    bool ignores_own;    /* what this program's outputs send */
    sl_udp_ports *ports; /* of the program, or NULL */
} sl_input;

/* Whoever takes what inputs hear. */
typedef struct {
    void *context;
    /* Any ordinary thread. `origin` is the input's name. */
    void (*on_event)(void *context, const sl_input_event *input_event, const char *origin);
    int rate;
    _Atomic int64_t *lost; /* counts what there was no memory for; or NULL */
    const sl_log *log;
} sl_input_sink;

/* Whether it can record the universe that will have this number. */
bool sl_input_takes_universe(const sl_input *input, int64_t universe);

/* Fills in inputs[index], which is zeroed, with a track name unlike those before it. The spec must
 * outlive it. */
bool sl_input_read(sl_input *inputs, size_t index, const sl_spec *spec, sl_timebase base,
                   sl_error *err);

#endif
