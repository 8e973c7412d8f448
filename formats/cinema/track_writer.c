#include "formats/cinema/track_writer.h"

#include <uuid/uuid.h>

#include "formats/cinema/track_file.h"

#define OP_ATOM SL_UL_PREFIX "\x04\x01\x01\x02\x0D\x01\x02\x01\x10\x00\x00\x00"
#define GENERIC_CONTAINER SL_UL_PREFIX "\x04\x01\x01\x03\x0D\x01\x03\x01\x02\x7F\x01\x00"
#define DATA_TRACK SL_UL_PREFIX "\x04\x01\x01\x01\x01\x03\x02\x02\x03\x00\x00\x00"
#define UMID_PREFIX "\x06\x0A\x2B\x34\x01\x01\x01\x05\x01\x01\x0F\x20\x13\x00\x00\x00"

enum {
    HEADER_SIZE = 16384,
    PARTITION_SIZE = 20 + 120,
    BODY_SID = 1,
    INDEX_SID = 129,
    TRACK_ID = 1,
    SEGMENT_ENTRIES = 5000
};
enum { HEADER = 2, BODY, FOOTER };

/* Sets, by the byte of the key that tells them apart. */
enum {
    SEQUENCE = 0x0F,
    CLIP = 0x11,
    STORAGE = 0x18,
    CONTAINER_DATA = 0x23,
    PREFACE = 0x2F,
    IDENTIFICATION = 0x30,
    MATERIAL_PACKAGE = 0x36,
    SOURCE_PACKAGE = 0x37,
    TRACK = 0x3B,
    DESCRIPTOR = 0x73,
};

/* Each tag, with the registry version and the last 8 bytes of the label that it stands for. */
static const struct {
    uint16_t tag;
    uint8_t version;
    uint64_t item;
} primer[] = {
    {0x0201, 2, 0x0407010000000000}, {0x0202, 2, 0x0702020101030000},
    {0x1001, 2, 0x0601010406090000}, {0x1101, 2, 0x0601010301000000},
    {0x1102, 2, 0x0601010302000000}, {0x1201, 2, 0x0702010301040000},
    {0x1901, 2, 0x0601010405010000}, {0x1902, 2, 0x0601010405020000},
    {0x2701, 2, 0x0601010601000000}, {0x3001, 1, 0x0406010100000000},
    {0x3002, 1, 0x0406010200000000}, {0x3004, 2, 0x0601010401020000},
    {0x3006, 5, 0x0601010305000000}, {0x3B02, 2, 0x0702011002040000},
    {0x3B03, 2, 0x0601010402010000}, {0x3B05, 2, 0x0301020105000000},
    {0x3B06, 2, 0x0601010406040000}, {0x3B08, 4, 0x0601010401080000},
    {0x3B09, 5, 0x0102020300000000}, {0x3B0A, 5, 0x0102021002010000},
    {0x3B0B, 5, 0x0102021002020000}, {0x3C01, 2, 0x0520070102010000},
    {0x3C02, 2, 0x0520070103010000}, {0x3C04, 2, 0x0520070105010000},
    {0x3C05, 2, 0x0520070107000000}, {0x3C06, 2, 0x0702011002030000},
    {0x3C09, 2, 0x0520070101000000}, {0x3C0A, 1, 0x0101150200000000},
    {0x3E01, 3, 0x0403030200000000}, {0x3F06, 4, 0x0103040500000000},
    {0x3F07, 4, 0x0103040400000000}, {0x4401, 1, 0x0101151000000000},
    {0x4403, 2, 0x0601010406050000}, {0x4404, 2, 0x0702011002050000},
    {0x4405, 2, 0x0702011001030000}, {0x4701, 2, 0x0601010402030000},
    {0x4801, 2, 0x0107010100000000}, {0x4803, 2, 0x0601010402040000},
    {0x4804, 2, 0x0104010300000000}, {0x4B01, 2, 0x0530040500000000},
    {0x4B02, 2, 0x0702010301030000},
};

typedef struct {
    sl_buffer *out;
    const sl_track_layout *layout;
    size_t value; /* where that of the triplet in hand starts */
} writer;

static void begin(writer *self, const char *key)
{
    sl_klv_write(self->out, key, 0);
    self->value = self->out->size;
}

static void end(const writer *self)
{
    sl_patch_be(self->out, self->value - 3, self->out->size - self->value, 3);
}

static void put_tag(const writer *self, uint16_t tag, size_t size)
{
    sl_put_be(self->out, (uint64_t)tag << 16 | size, 4);
}

static void put_number(const writer *self, uint16_t tag, uint64_t number, size_t size)
{
    put_tag(self, tag, size);
    sl_put_be(self->out, number, size);
}

static void put_label(const writer *self, uint16_t tag, const void *label)
{
    put_tag(self, tag, 16);
    sl_put(self->out, label, 16);
}

static void put_text(const writer *self, uint16_t tag, const char *text)
{
    put_tag(self, tag, 2 * strlen(text));
    for (; *text; text++)
        sl_put_be(self->out, (uint8_t)*text, 2);
}

static void put_edit_rate(const writer *self, uint16_t tag)
{
    put_number(self, tag,
               (uint64_t)self->layout->edit_rate.num << 32 | (uint64_t)self->layout->edit_rate.den,
               8);
}

/* IDs follow from the asset's, so that the same input gives the same file. `owner` tells apart sets
 * of a kind. */
static void put_id(const writer *self, int set, int64_t owner)
{
    uuid_t id;
    uint8_t name[9];
    sl_buffer out = sl_buffer_over(name, sizeof name);
    sl_put_u8(&out, (uint64_t)set);
    sl_put_be(&out, (uint64_t)owner, 8);
    uuid_generate_sha1(id, self->layout->id, (const char *)name, sizeof name);
    sl_put(self->out, id, sizeof id);
}

static void put_reference(const writer *self, uint16_t tag, int set, int64_t owner)
{
    put_tag(self, tag, 16);
    put_id(self, set, owner);
}

static void begin_batch(const writer *self, uint16_t tag, size_t count)
{
    put_tag(self, tag, 8 + 16 * count);
    sl_put_be(self->out, (uint64_t)count << 32 | 16, 8);
}

static void put_package_id(const writer *self, uint16_t tag, int package)
{
    put_tag(self, tag, 32);
    sl_put(self->out, UMID_PREFIX, 16);
    if (package == MATERIAL_PACKAGE)
        put_id(self, package, 1);
    else
        sl_put(self->out, self->layout->id, 16);
}

static void begin_set(writer *self, int set, int64_t owner)
{
    char key[] = SL_SOURCE_PACKAGE;
    key[10] = (char)set;
    begin(self, key);
    put_reference(self, 0x3C0A, set, owner);
}

static void put_containers(const writer *self)
{
    sl_put(self->out, GENERIC_CONTAINER, 16);
    sl_put(self->out, SL_UL_PREFIX SL_AUX_CONTAINER, 16);
}

static uint64_t place_of(const sl_track_layout *layout, int partition)
{
    if (partition == FOOTER)
        return HEADER_SIZE + PARTITION_SIZE + layout->essence_size;
    return partition == BODY ? HEADER_SIZE : 0;
}

static void write_partition(writer *self, int partition, uint64_t index_size)
{
    char key[] = "\x02\x05\x01\x01\x0D\x01\x02\x01\x01\x00\x04"; /* closed and complete */
    key[9] = (char)partition;
    begin(self, key);
    sl_put_be(self->out, 0x0001000200000001, 8); /* version 1.2, and no alignment */
    sl_put_be(self->out, place_of(self->layout, partition), 8);
    sl_put_be(self->out, place_of(self->layout, partition - 1), 8);
    sl_put_be(self->out, place_of(self->layout, FOOTER), 8);
    sl_put_be(self->out, partition == HEADER ? HEADER_SIZE - PARTITION_SIZE : 0, 8);
    sl_put_be(self->out, index_size, 8);
    sl_put_be(self->out, index_size ? INDEX_SID : 0, 4);
    sl_put_be(self->out, 0, 8);
    sl_put_be(self->out, partition == BODY ? BODY_SID : 0, 4);
    sl_put(self->out, OP_ATOM, 16);
    sl_put_be(self->out, UINT64_C(2) << 32 | 16, 8);
    put_containers(self);
    end(self);
}

static void write_preface(writer *self)
{
    begin_set(self, PREFACE, 0);
    put_number(self, 0x3B02, self->layout->date, 8);
    put_number(self, 0x3B05, 0x0102, 2);
    put_reference(self, 0x3B08, SOURCE_PACKAGE, 0);
    begin_batch(self, 0x3B06, 1);
    put_id(self, IDENTIFICATION, 0);
    put_reference(self, 0x3B03, STORAGE, 0);
    put_label(self, 0x3B09, OP_ATOM);
    begin_batch(self, 0x3B0A, 2);
    put_containers(self);
    begin_batch(self, 0x3B0B, 0);
    end(self);

    begin_set(self, IDENTIFICATION, 0);
    put_reference(self, 0x3C09, IDENTIFICATION, 1);
    put_text(self, 0x3C01, "showlock");
    put_text(self, 0x3C02, "showlock");
    put_text(self, 0x3C04, SL_VERSION);
    put_label(self, 0x3C05, "\x6D\x1E\x52\xA7\x3B\x90\x4C\x58\x9F\x14\xC2\x07\xE8\x65\xB3\x4D");
    put_number(self, 0x3C06, self->layout->date, 8);
    end(self);

    begin_set(self, STORAGE, 0);
    begin_batch(self, 0x1901, 2);
    put_id(self, MATERIAL_PACKAGE, 0);
    put_id(self, SOURCE_PACKAGE, 0);
    begin_batch(self, 0x1902, 1);
    put_id(self, CONTAINER_DATA, 0);
    end(self);

    begin_set(self, CONTAINER_DATA, 0);
    put_package_id(self, 0x2701, SOURCE_PACKAGE);
    put_number(self, 0x3F06, INDEX_SID, 4);
    put_number(self, 0x3F07, BODY_SID, 4);
    end(self);
}

static void begin_component(writer *self, int set, int package)
{
    begin_set(self, set, package);
    put_label(self, 0x0201, DATA_TRACK);
    put_number(self, 0x0202, (uint64_t)self->layout->units, 8);
}

static void write_package(writer *self, int package)
{
    bool is_source = package == SOURCE_PACKAGE;
    sl_cursor element = sl_cursor_over(&SL_AUX_ELEMENT[8], 4);
    begin_set(self, package, 0);
    put_package_id(self, 0x4401, package);
    put_number(self, 0x4405, self->layout->date, 8);
    put_number(self, 0x4404, self->layout->date, 8);
    begin_batch(self, 0x4403, 1);
    put_id(self, TRACK, package);
    if (is_source)
        put_reference(self, 0x4701, DESCRIPTOR, 0);
    end(self);

    begin_set(self, TRACK, package);
    put_number(self, 0x4801, TRACK_ID, 4);
    put_number(self, 0x4804, is_source ? sl_get_be(&element, 4) : 0, 4);
    put_edit_rate(self, 0x4B01);
    put_number(self, 0x4B02, 0, 8);
    put_reference(self, 0x4803, SEQUENCE, package);
    end(self);

    begin_component(self, SEQUENCE, package);
    begin_batch(self, 0x1001, 1);
    put_id(self, CLIP, package);
    end(self);

    begin_component(self, CLIP, package);
    put_number(self, 0x1201, 0, 8);
    if (is_source) { /* the end of the chain */
        put_tag(self, 0x1101, 32);
        sl_put_zeros(self->out, 32);
    } else {
        put_package_id(self, 0x1101, SOURCE_PACKAGE);
    }
    put_number(self, 0x1102, is_source ? 0 : TRACK_ID, 4);
    end(self);
}

void sl_track_write_header(sl_buffer *out, const sl_track_layout *layout)
{
    writer self = {out, .layout = layout};
    write_partition(&self, HEADER, 0);
    begin(&self, "\x02\x05\x01\x01\x0D\x01\x02\x01\x01\x05\x01");
    sl_put_be(out, SL_COUNT(primer) << 32 | 18, 8);
    for (size_t i = 0; i < SL_COUNT(primer); i++) {
        sl_put_be(out, primer[i].tag, 2);
        sl_put(out, SL_UL_PREFIX "\x01\x01\x01", 7);
        sl_put_u8(out, primer[i].version);
        sl_put_be(out, primer[i].item, 8);
    }
    end(&self);
    write_preface(&self);
    write_package(&self, MATERIAL_PACKAGE);
    write_package(&self, SOURCE_PACKAGE);
    begin_set(&self, DESCRIPTOR, 0);
    put_number(&self, 0x3006, TRACK_ID, 4);
    put_edit_rate(&self, 0x3001);
    put_number(&self, 0x3002, (uint64_t)layout->units, 8);
    put_label(&self, 0x3004, SL_UL_PREFIX SL_AUX_CONTAINER);
    put_label(&self, 0x3E01, layout->coding);
    end(&self);
    begin(&self, "\x01\x01\x01\x02\x03\x01\x02\x10\x01\x00\x00"); /* fill */
    sl_put_zeros(out, HEADER_SIZE - out->size);
    end(&self);
    write_partition(&self, BODY, 0);
}

static void write_segment(writer *self, const uint64_t *starts, int64_t first)
{
    uint64_t count = (uint64_t)sl_min(self->layout->units - first, SEGMENT_ENTRIES);
    begin(self, SL_INDEX_SEGMENT);
    put_reference(self, 0x3C0A, 0, first);
    put_edit_rate(self, 0x3F0B);
    put_number(self, 0x3F0C, (uint64_t)first, 8);
    put_number(self, 0x3F0D, count, 8);
    put_number(self, 0x3F05, 0, 4);
    put_number(self, 0x3F06, INDEX_SID, 4);
    put_number(self, 0x3F07, BODY_SID, 4);
    put_number(self, 0x3F08, 0, 1);
    put_number(self, 0x3F0E, 0, 1);
    put_tag(self, 0x3F0A, 8 + 11 * count);
    sl_put_be(self->out, count << 32 | 11, 8);
    for (uint64_t i = 0; i < count; i++) {
        sl_put_be(self->out, 0x80, 3); /* playing may start here */
        sl_put_be(self->out, starts[(uint64_t)first + i], 8);
    }
    end(self);
}

void sl_track_write_footer(sl_buffer *out, const sl_track_layout *layout, const uint64_t *starts)
{
    sl_buffer index = {0};
    writer self = {&index, .layout = layout};
    for (int64_t first = 0; first < layout->units; first += SEGMENT_ENTRIES)
        write_segment(&self, starts, first);
    self.out = out;
    write_partition(&self, FOOTER, index.size);
    sl_put(out, index.data, index.size);
    out->failed |= index.failed;
    sl_buffer_free(&index);
    size_t start = out->size;
    begin(&self, "\x02\x05\x01\x01\x0D\x01\x02\x01\x01\x11\x01"); /* the list of partitions */
    for (int partition = HEADER; partition <= FOOTER; partition++) {
        sl_put_be(out, partition == BODY ? BODY_SID : 0, 4);
        sl_put_be(out, place_of(layout, partition), 8);
    }
    sl_put_be(out, out->size + 4 - start, 4);
    end(&self);
}
