#include "formats/media/sound_layout.h"

enum { MOST_CHUNKS = 4096, SHORTEST_REST = 64, HEAD = 32, OGG_HEADER = 27 };
enum { OGG_FIRST = 2, OGG_LAST = 4 };

/* Recorders that stream leave a 32-bit length from here up, or all ones, which is no fault. */
#define PLACEHOLDER UINT64_C(0x7F000000)

/* A container that is a list of chunks. */
typedef struct {
    const char *magic, *sound; /* the first four bytes of the file, and of its chunk of sound */
    size_t first, id_size, size_size, alignment;
    bool is_big_endian, counts_header;
} container;

static const container containers[] = {
    {"RIFF", "data", 12, 4, 4, 2, false, false}, {"RF64", "data", 12, 4, 4, 2, false, false},
    {"RIFX", "data", 12, 4, 4, 2, true, false},  {"FORM", "SSND", 12, 4, 4, 2, true, false},
    {"riff", "data", 40, 16, 8, 8, false, true}, {"caff", "data", 8, 4, 8, 1, true, false}};

/* As many bytes as there are, up to `size`. */
static sl_cursor read_at(const sl_infile *file, uint64_t at, uint8_t *to, size_t size)
{
    size = at < file->size ? sl_min_size(size, file->size - at) : 0;
    return sl_cursor_over(to, sl_infile_read(file, at, to, size, "", &(sl_error){0}) ? size : 0);
}

static bool is_short(const sl_infile *file, uint64_t start, uint64_t size, size_t width)
{
    bool is_stated = width == 4 ? size < PLACEHOLDER : size < INT64_MAX - UINT32_MAX;
    return is_stated && start + size > file->size + 1;
}

/* Whether what lies there is more sound, and no chunk or tag. */
static bool is_more_sound(const sl_infile *file, uint64_t at)
{
    uint8_t bytes[8];
    sl_cursor in = read_at(file, at, bytes, sizeof bytes);
    if (in.left < sizeof bytes || file->size - at < SHORTEST_REST || sl_starts_with(in, "ID3", 3) ||
        sl_starts_with(in, "TAG", 3))
        return false;
    bool is_named = true;
    for (size_t i = 0; i < 4; i++) {
        unsigned letter = sl_get_u8(&in);
        is_named &= letter >= ' ' && letter <= '~';
    }
    return !is_named || sl_get_le(&in, 4) > file->size - at;
}

static sl_sound_layout read_chunks(const sl_infile *file, const container *kind)
{
    uint64_t header = kind->id_size + kind->size_size;
    uint64_t long_size = UINT64_MAX; /* of the sound, in RF64 */
    uint8_t bytes[HEAD];
    for (uint64_t at = kind->first, count = 0; count < MOST_CHUNKS; count++) {
        sl_cursor in = read_at(file, at, bytes, sizeof bytes);
        sl_cursor id = sl_take(&in, kind->id_size);
        uint64_t size = (kind->is_big_endian ? sl_get_be : sl_get_le)(&in, kind->size_size);
        size -= kind->counts_header && size >= header ? header : 0;
        if (in.failed)
            break;
        if (sl_starts_with(id, kind->sound, 4)) {
            bool is_long = size == UINT32_MAX && long_size != UINT64_MAX;
            bool is_wav = kind->magic[0] == 'R' && !kind->is_big_endian;
            size = is_long ? long_size : size;
            bool runs_on =
                is_wav && size < file->size && is_more_sound(file, at + header + size + size % 2);
            return (sl_sound_layout){
                is_short(file, at + header, size, is_long ? 8 : kind->size_size),
                .unstated_start = runs_on ? at + header : 0};
        }
        if (sl_starts_with(id, "ds64", 4)) {
            sl_take(&in, 8);
            long_size = sl_get_le(&in, 8);
        }
        if (size > file->size)
            break;
        at += header + (size + kind->alignment - 1) / kind->alignment * kind->alignment;
    }
    return (sl_sound_layout){0};
}

static sl_sound_layout read_pages(const sl_infile *file)
{
    sl_sound_layout layout = {0};
    uint8_t bytes[OGG_HEADER + UINT8_MAX];
    unsigned flags = OGG_FIRST;
    uint64_t at = 0;
    for (sl_cursor in; sl_starts_with(in = read_at(file, at, bytes, sizeof bytes), "OggS", 4);) {
        unsigned before = flags;
        sl_take(&in, 5);
        flags = sl_get_u8(&in);
        sl_take(&in, OGG_HEADER - 7);
        unsigned segments = sl_get_u8(&in);
        layout.is_chained |= flags & OGG_FIRST && !(before & OGG_FIRST);
        for (at += OGG_HEADER + segments; segments > 0; segments--)
            at += sl_get_u8(&in);
    }
    /* Where pages stop short of the end, there is damage or a tag, and the decoder judges. */
    layout.is_cut_off = at > file->size || (at + 4 > file->size && !(flags & OGG_LAST));
    return layout;
}

sl_sound_layout sl_sound_layout_of(const sl_infile *file)
{
    uint8_t bytes[HEAD];
    sl_cursor in = read_at(file, 0, bytes, sizeof bytes);
    for (size_t i = 0; i < SL_COUNT(containers); i++)
        if (sl_starts_with(in, containers[i].magic, 4))
            return read_chunks(file, &containers[i]);
    if (sl_starts_with(in, "OggS", 4))
        return read_pages(file);
    if (!sl_starts_with(in, ".snd", 4))
        return (sl_sound_layout){0};
    sl_take(&in, 4);
    uint64_t start = sl_get_be(&in, 4);
    return (sl_sound_layout){.is_cut_off = is_short(file, start, sl_get_be(&in, 4), 4)};
}
