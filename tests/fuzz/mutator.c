/* In libFuzzer's place: fuzz ROUNDS FILE... tries each file, and then so many changes of it. The
 * same files always give the same changes. */
#include <stdlib.h>

#include "base/file.h"
#include "tests/fuzz/targets.h"

static void change(uint8_t *bytes, size_t *size, uint64_t *seed)
{
    static const uint8_t edges[] = {0, 1, 0x7F, 0x80, 0xFF, '9', '-', '\n'};
    size_t at = 1 + (size_t)sl_random_below(seed, (int64_t)*size - 1);
    size_t other = 1 + (size_t)sl_random_below(seed, (int64_t)*size - 1);
    size_t span = sl_min_size((size_t)sl_random_below(seed, 8) + 1, *size - sl_max_size(at, other));
    int64_t way = sl_random_below(seed, 16);
    if (way == 0)
        *size = at + 1;
    else if (way < 4)
        memmove(bytes + at, bytes + other, span);
    else if (way < 10)
        memset(bytes + at, edges[sl_random_below(seed, sizeof edges)], way < 7 ? 1 : span);
    else
        bytes[at] ^= (uint8_t)(1U << sl_random_below(seed, 8));
}

int main(int count, char **words)
{
    long tried = 0;
    for (int i = 2; i < count; i++) {
        sl_error err;
        sl_infile file;
        sl_buffer seed = {0};
        if (!sl_infile_open(&file, words[i], &err) || file.size < 2 ||
            !sl_infile_load(&file, 0, &seed, file.size, "a seed", &err))
            return 1;
        for (uint64_t round = 0; round <= strtoul(words[1], NULL, 10); round++, tried++) {
            size_t size = seed.size;
            uint8_t *bytes = memcpy(malloc(size), seed.data, size);
            uint64_t state = round;
            for (uint64_t changes = round ? round % 4 + 1 : 0; changes > 0; changes--)
                change(bytes, &size, &state);
            LLVMFuzzerTestOneInput(bytes, size);
            free(bytes);
        }
        sl_buffer_free(&seed);
        sl_infile_close(&file);
    }
    printf("%ld\n", tried);
    return 0;
}
