#include "base/bytes.h"

#include <stdlib.h>

bool sl_buffer_reserve(sl_buffer *buffer, size_t extra)
{
    if (buffer->failed)
        return false;
    if (buffer->data && extra <= buffer->capacity - buffer->size)
        return true;
    buffer->failed = true;
    if (buffer->fixed || extra > SIZE_MAX / 4)
        return false;
    size_t capacity = sl_max_size(buffer->size + extra, buffer->capacity * 3 / 2 + 32);
    uint8_t *data = realloc(buffer->data, capacity);
    if (!data)
        return false;
    *buffer = (sl_buffer){.data = data, .size = buffer->size, .capacity = capacity};
    return true;
}

void sl_buffer_free(sl_buffer *buffer)
{
    if (!buffer->fixed)
        free(buffer->data);
    *buffer = (sl_buffer){0};
}

uint64_t sl_digest(sl_cursor in)
{
    uint64_t digest = UINT64_C(0xCBF29CE484222325);
    for (size_t i = 0; i < in.left; i++)
        digest = (digest ^ in.at[i]) * UINT64_C(0x100000001B3);
    return digest;
}
