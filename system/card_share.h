/* The memory that a player shares with the helper process that plays one sound card for it.
 *
 * The helper finds it on descriptor SL_CARD_SHARE_FD. It opens the card, and starts it when a byte
 * comes on its standard input. It ends when that closes, and when the card stops. */
#ifndef SL_SYSTEM_CARD_SHARE_H
#define SL_SYSTEM_CARD_SHARE_H

#include "system/card_id.h"
#include "system/card_timing.h"

enum { SL_CARD_SHARE_FD = 3, SL_CARD_MOST_CHANNELS = 128 };

/* Raise it with any change here: after an upgrade, a running player starts the new helper. */
enum { SL_CARD_SHARE_VERSION = 1, SL_CARD_OTHER_VERSION = 3 /* the helper's exit status */ };

typedef enum {
    SL_CARD_SOUND,  /* silent during an all-stop */
    SL_CARD_SIGNAL, /* always played */
    SL_CARD_LIGHT,  /* silent unless lasers may be lit, and for a moment after any gap */
} sl_card_role;

typedef enum { SL_CARD_SEARCHING, SL_CARD_OPEN, SL_CARD_MISSING, SL_CARD_REFUSED } sl_card_stage;

/* The player fills it in before the helper starts. */
typedef struct {
    int version;
    char device[256]; /* empty for the default card */
    sl_card_id own;
    int rate;
    sl_samples buffer;
    size_t channels;
    uint8_t roles[SL_CARD_MOST_CHANNELS];
    bool doubles_mono; /* a lone channel may come out of both speakers */
    int64_t capacity;  /* of `samples`, in frames; a running sample's place is its remainder */
} sl_card_request;

/* The helper fills it in before it sets `stage`. */
typedef struct {
    sl_card_id found;
    bool is_16_bit;
    sl_samples latency; /* as the card states it */
    char fault[512];
} sl_card_answer;

typedef struct {
    sl_card_request request;
    sl_card_answer answer;
    atomic_int stage;
    sl_card_timing timing;

    /* From the player's real-time thread. */
    _Atomic int64_t valid_from, written;
    atomic_bool ended, lit, all_stop, quiet;

    /* From the card's callback. `reach` is how many samples ahead of the clock it last read. */
    _Atomic int64_t frame, underruns, reach;

    int32_t samples[]; /* interleaved, 24-bit */
} sl_card_share;

#endif
