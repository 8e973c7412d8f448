/* DMX content in which every slot changes in every frame, and which packs about 5 to 1, as the
 * densest real sequences do. */
#include <endian.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <zstd.h>

#include "tools/bench/probe.h"

enum { SLOTS = 512, STEP_MS = 25, HEADER = 32, LEVEL = 3, BLOCK_BYTES = 4 << 20 };
enum { PATTERN = 11 * 3, STRING = 50 * 3 };

/* Strings of pixels, each a random pattern that repeats. The lowest bit of every slot alternates.
 */
static void make_frame(uint8_t *levels, size_t size, size_t frame)
{
    uint64_t state = frame * 0x9E3779B97F4A7C15U + 1;
    for (size_t at = 0; at < size; at++) {
        state = state * 6364136223846793005U + 1442695040888963407U;
        levels[at] = at % STRING < PATTERN ? (uint8_t)((state >> 56 & 0xFE) | (frame & 1))
                                           : levels[at - PATTERN];
    }
    for (size_t at = 0; at < size; at += SLOTS)
        levels[at] = (uint8_t)(frame % PROBE_COUNTER);
}

static void put_32(uint8_t *to, size_t value)
{
    memcpy(to, &(uint32_t){htole32((uint32_t)value)}, 4);
}

static size_t get_32(const uint8_t *from)
{
    uint32_t value = 0;
    memcpy(&value, from, 4);
    return le32toh(value);
}

int probe_fseq(char **words)
{
    size_t size = (size_t)probe_number(words[1]) * SLOTS;
    size_t frames = (size_t)probe_number(words[2]);
    size_t each = frames / 255 + BLOCK_BYTES / size + (size > BLOCK_BYTES || frames > 255);
    size_t blocks = (frames + each - 1) / each;
    uint8_t header[HEADER + 255 * 8] = "PSEQ";
    size_t room = ZSTD_compressBound(each * size);
    uint8_t *levels = malloc(each * size);
    uint8_t *packed = malloc(room);
    FILE *file = fopen(words[0], "wb");
    probe_need(file && levels && packed && fseek(file, sizeof header, SEEK_SET) == 0, words[0]);
    for (size_t block = 0; block < blocks; block++) {
        size_t count = 0;
        for (; count < each && block * each + count < frames; count++)
            make_frame(levels + count * size, size, block * each + count);
        size_t length = ZSTD_compress(packed, room, levels, count * size, LEVEL);
        probe_need(!ZSTD_isError(length) && fwrite(packed, length, 1, file), words[0]);
        put_32(header + HEADER + 8 * block, block * each);
        put_32(header + HEADER + 8 * block + 4, length);
    }
    put_32(header + 4, sizeof header | 2U << 24);
    put_32(header + 8, sizeof header);
    put_32(header + 10, size);
    put_32(header + 14, frames);
    put_32(header + 18, STEP_MS | 1 << 16 | 255U << 24);
    rewind(file);
    probe_need(fwrite(header, sizeof header, 1, file) && fclose(file) == 0, words[0]);
    free(levels);
    free(packed);
    return 0;
}

int probe_ola(char **words)
{
    size_t universes = (size_t)probe_number(words[1]);
    size_t frames = (size_t)probe_number(words[2]);
    uint8_t *levels = calloc(universes, SLOTS);
    FILE *file = fopen(words[0], "w");
    probe_need(file && levels && fputs("OLA Show\n", file) >= 0, words[0]);
    for (size_t frame = 0; frame < frames; frame++) {
        make_frame(levels, universes * SLOTS, frame);
        for (size_t universe = 0; universe < universes; universe++) {
            if (frame || universe)
                (void)fprintf(file, "%d\n", universe ? 0 : STEP_MS);
            (void)fprintf(file, "%zu ", universe + 1);
            for (size_t slot = 0; slot < SLOTS; slot++)
                (void)fprintf(file, "%d%c", levels[universe * SLOTS + slot],
                              slot + 1 < SLOTS ? ',' : '\n');
        }
    }
    probe_need(fclose(file) == 0, words[0]);
    free(levels);
    return 0;
}

int probe_repack(char **words)
{
    enum { ROOM = 64 << 20 };
    uint8_t header[HEADER + 255 * 8];
    uint8_t *packed = malloc(ROOM);
    uint8_t *levels = malloc(ROOM);
    ZSTD_CCtx *packer = ZSTD_createCCtx();
    FILE *file = fopen(words[0], "rb");
    probe_need(file && packed && levels && packer && fread(header, sizeof header, 1, file),
               words[0]);
    for (size_t at = HEADER, size; at < sizeof header && (size = get_32(header + at + 4));
         at += 8) {
        probe_need(size <= ROOM && fread(packed, size, 1, file), words[0]);
        size = ZSTD_decompress(levels, ROOM, packed, size);
        probe_need(!ZSTD_isError(size) &&
                       !ZSTD_isError(ZSTD_compressCCtx(packer, packed, ROOM, levels, size, LEVEL)),
                   "zstd");
    }
    (void)fclose(file);
    ZSTD_freeCCtx(packer);
    free(levels);
    free(packed);
    return 0;
}
