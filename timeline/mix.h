/* An operator's master levels and mutes, and the rank of their zone. Zeroed, it changes nothing. */
#ifndef SL_TIMELINE_MIX_H
#define SL_TIMELINE_MIX_H

#include "base/util.h"

typedef enum { SL_MASTER_LIGHTS, SL_MASTER_LASERS, SL_MASTER_SOUND, SL_MASTERS } sl_master;

#define SL_MASTER_NAMES "lights|lasers|sound"

enum { SL_FULL = UINT16_MAX, SL_MOST_MUTES = 256 };

typedef struct {
    uint16_t dimmed[SL_MASTERS];      /* how far below SL_FULL */
    uint8_t muted[SL_MOST_MUTES / 8]; /* a bit for each of the playlist's track names */
    uint8_t priority, place; /* of the zone: the highest wins, and of equals the lowest place */
} sl_mix;

static inline uint16_t sl_mix_level(const sl_mix *mix, sl_master master)
{
    return (uint16_t)(SL_FULL - mix->dimmed[master]);
}

static inline bool sl_mix_mutes(const sl_mix *mix, size_t name)
{
    return name < SL_MOST_MUTES && mix->muted[name / 8] >> name % 8 & 1;
}

static inline void sl_mix_mute(sl_mix *mix, size_t name, bool muted)
{
    if (name < SL_MOST_MUTES && sl_mix_mutes(mix, name) != muted)
        mix->muted[name / 8] ^= (uint8_t)(1U << name % 8);
}

#endif
