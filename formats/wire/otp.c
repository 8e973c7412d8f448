#include "formats/wire/otp.h"

#include "formats/wire/sacn.h"

#define IDENTIFIER "OTP-E1.59\0\0"
#define DRAFT_VECTORS 0xFF000000

enum {
    ROOT_OTP = 9,
    TRANSFORM = 1,
    ADVERTISEMENT = 2,
    THE_ONLY_VECTOR = 1,
    FLAG = 0x80,
    CHAMSYS = 0x050A
};

/* A layer of 2021 has its vector and then the length of what follows. One of 2019 has its whole
 * length and then its vector. */
static size_t begin_layer(sl_buffer *out, sl_otp_dialect dialect, uint32_t vector)
{
    size_t start = out->size;
    sl_put_be(out, dialect == SL_OTP_2021 ? (uint64_t)vector << 16 : vector,
              dialect == SL_OTP_2021 ? 4 : 6);
    return start;
}

static void end_layer(sl_buffer *out, sl_otp_dialect dialect, size_t start)
{
    if (dialect == SL_OTP_2021)
        sl_patch_be(out, start + 2, out->size - start - 4, 2);
    else
        sl_acn_set_length(out, start, out->size);
}

static sl_cursor take_layer(sl_cursor *in, sl_otp_dialect dialect, uint32_t *vector)
{
    if (dialect == SL_OTP_2021) {
        *vector = (uint32_t)sl_get_be(in, 2);
        return sl_take(in, sl_get_be(in, 2));
    }
    sl_cursor layer = sl_acn_take_pdu(in);
    *vector = (uint32_t)sl_get_be(&layer, 4);
    return layer;
}

static void put_stamp(sl_buffer *out, sl_otp_dialect dialect, uint64_t micros)
{
    sl_put_zeros(out, dialect == SL_OTP_2019 ? 8 : 0);
    sl_put_be(out, micros, 8);
}

static uint64_t get_stamp(sl_cursor *in, sl_otp_dialect dialect)
{
    sl_take(in, dialect == SL_OTP_2019 ? 8 : 0);
    return sl_get_be(in, 8);
}

static void put_envelope(sl_buffer *out, const sl_otp_source *source, const sl_otp_page *page)
{
    uint32_t vector = page->type == SL_OTP_TRANSFORM ? TRANSFORM : ADVERTISEMENT;
    size_t width = page->dialect == SL_OTP_2021 ? 2 : 1;
    if (page->dialect == SL_OTP_2021) {
        sl_put(out, IDENTIFIER, 12);
        begin_layer(out, page->dialect, vector);
        sl_put_zeros(out, 2); /* no footer */
        sl_put(out, source->cid, sizeof source->cid);
    } else {
        sl_acn_write_root(out, ROOT_OTP, source->cid);
        begin_layer(out, page->dialect, DRAFT_VECTORS | vector);
        sl_put_be(out, 1, 2); /* version */
        sl_put_be(out, page->sequence, 2);
    }
    sl_put_be(out, page->folio, 2 * width);
    sl_put_be(out, page->page, width);
    sl_put_be(out, page->last_page, width);
    sl_put_zeros(out, 5);
    sl_put(out, source->name, SL_OTP_NAME_SIZE);
}

void sl_otp_begin(sl_buffer *out, const sl_otp_source *source, const sl_otp_page *page)
{
    put_envelope(out, source, page);
    if (page->type == SL_OTP_TRANSFORM) {
        begin_layer(out, page->dialect, THE_ONLY_VECTOR);
        sl_put_u8(out, page->system);
        put_stamp(out, page->dialect, page->micros);
        sl_put_u8(out, page->full_set && page->dialect == SL_OTP_2021 ? FLAG : 0);
    } else {
        begin_layer(out, page->dialect, page->type);
        sl_put_zeros(out, 4);
        begin_layer(out, page->dialect, THE_ONLY_VECTOR);
        if (page->type != SL_OTP_MODULES)
            sl_put_u8(out, page->response ? FLAG : 0);
    }
    sl_put_zeros(out, 4);
}

void sl_otp_end(sl_buffer *out, const sl_otp_page *page)
{
    static const size_t starts[][3] = {[SL_OTP_2021] = {12, 79, 87}, [SL_OTP_2019] = {38, 89, 99}};
    for (size_t i = 0; i < (page->type == SL_OTP_TRANSFORM ? 2 : 3); i++)
        end_layer(out, page->dialect, starts[page->dialect][i]);
    if (page->dialect == SL_OTP_2019)
        sl_acn_set_length(out, 16, out->size);
}

bool sl_otp_dialect_has(sl_otp_dialect dialect, const sl_otp_module *module)
{
    return dialect == SL_OTP_2021 || module->manufacturer != 0 ||
           module->number <= SL_OTP_ROTATION_RATES;
}

void sl_otp_write_point(sl_buffer *out, sl_otp_dialect dialect, const sl_otp_point *point)
{
    size_t start = begin_layer(out, dialect, THE_ONLY_VECTOR);
    if (dialect == SL_OTP_2021)
        sl_put_u8(out, point->priority);
    sl_put_be(out, point->group, 2);
    sl_put_be(out, point->point, 4);
    put_stamp(out, dialect, point->micros);
    sl_put_zeros(out, 5);
    sl_cursor modules = point->modules;
    if (dialect == SL_OTP_2021)
        sl_put(out, modules.at, modules.left);
    for (sl_otp_module module; dialect == SL_OTP_2019 && sl_otp_read_module(&modules, &module);) {
        size_t inner = begin_layer(out, dialect, sl_otp_module_id(&module));
        sl_put(out, module.data.at, module.data.left);
        end_layer(out, dialect, inner);
    }
    end_layer(out, dialect, start);
}

void sl_otp_write_name(sl_buffer *out, uint8_t system, uint16_t group, uint32_t point,
                       const char *name, sl_otp_dialect dialect)
{
    uint8_t padded[SL_OTP_NAME_SIZE];
    memset(padded, !name[0] && dialect == SL_OTP_2019 ? 0xFF : 0, sizeof padded);
    memcpy(padded, name, strnlen(name, sizeof padded));
    sl_put_u8(out, system);
    sl_put_be(out, group, 2);
    sl_put_be(out, point, 4);
    sl_put(out, padded, sizeof padded);
}

void sl_otp_set_priority(sl_buffer *packet, uint8_t priority)
{
    sl_cursor in = sl_buffer_cursor(packet);
    for (sl_take(&in, sl_otp_header_size(SL_OTP_2021)); in.left;) {
        uint64_t length = sl_get_be(&in, 4) & 0xFFFF;
        sl_patch_be(packet, packet->size - in.left, priority, 1);
        sl_take(&in, length);
    }
}

void sl_otp_set_sequence(sl_buffer *packet, uint16_t sequence)
{
    sl_patch_be(packet, 46, sequence, 2);
}

size_t sl_otp_header_size(sl_otp_dialect dialect)
{
    return dialect == SL_OTP_2021 ? 97 : 117;
}

size_t sl_otp_point_size(sl_otp_dialect dialect)
{
    return dialect == SL_OTP_2021 ? 24 : 33;
}

bool sl_otp_recognises(sl_cursor in)
{
    return sl_starts_with(in, IDENTIFIER, 12) || sl_acn_vector(in) == ROOT_OTP;
}

static sl_cursor read_envelope(sl_cursor in, sl_otp_source *source, sl_otp_page *page,
                               uint32_t *vector)
{
    size_t width = page->dialect == SL_OTP_2021 ? 2 : 1;
    sl_cursor layer;
    if (page->dialect == SL_OTP_2021) {
        sl_take(&in, 12);
        layer = take_layer(&in, page->dialect, vector);
        sl_take(&layer, 2); /* a footer lies beyond the length */
        sl_get(&layer, source->cid, sizeof source->cid);
    } else {
        layer = sl_acn_read_root(in, source->cid);
        *vector = (uint32_t)sl_get_be(&layer, 4) ^ DRAFT_VECTORS;
        layer.failed |= sl_get_be(&layer, 2) != 1;
        page->sequence = (uint16_t)sl_get_be(&layer, 2);
    }
    page->folio = (uint32_t)sl_get_be(&layer, 2 * width);
    page->page = (uint16_t)sl_get_be(&layer, width);
    page->last_page = (uint16_t)sl_get_be(&layer, width);
    sl_take(&layer, 5);
    sl_get(&layer, source->name, SL_OTP_NAME_SIZE);
    source->name[SL_OTP_NAME_SIZE] = '\0';
    return layer;
}

bool sl_otp_read(sl_cursor in, sl_otp_source *source, sl_otp_page *page, sl_cursor *body)
{
    *page =
        (sl_otp_page){.dialect = sl_starts_with(in, IDENTIFIER, 12) ? SL_OTP_2021 : SL_OTP_2019};
    uint32_t outer = 0;
    uint32_t inner = 0;
    sl_cursor envelope = read_envelope(in, source, page, &outer);
    *body = take_layer(&envelope, page->dialect, &inner);
    if (outer == TRANSFORM) {
        page->system = sl_get_u8(body);
        page->micros = get_stamp(body, page->dialect);
        page->full_set = sl_get_u8(body) & FLAG;
        body->failed |= page->system < 1 || page->system > SL_OTP_LAST_SYSTEM;
    } else {
        if (outer != ADVERTISEMENT || inner < SL_OTP_MODULES || inner > SL_OTP_SYSTEMS)
            return false;
        page->type = (sl_otp_type)inner;
        sl_take(body, 4);
        *body = take_layer(body, page->dialect, &inner);
        page->response = page->type != SL_OTP_MODULES && sl_get_u8(body) & FLAG;
    }
    sl_take(body, 4);
    return sl_otp_recognises(in) && inner == THE_ONLY_VECTOR && !body->failed &&
           page->page <= page->last_page;
}

static bool read_modules(sl_cursor in, sl_otp_dialect dialect, sl_buffer *modules)
{
    sl_buffer_clear(modules);
    while (in.left) {
        sl_otp_module module = {0};
        uint32_t id = 0;
        if (dialect == SL_OTP_2021) {
            sl_otp_read_module(&in, &module);
        } else {
            module.data = take_layer(&in, dialect, &id);
            module.manufacturer = (uint16_t)(id >> 16);
            module.number = (uint16_t)id;
        }
        if (module.manufacturer == CHAMSYS && module.number <= SL_OTP_LAST_MODULE)
            module.manufacturer = 0; /* those desks put their own ID on the standard modules */
        if (in.failed || !sl_otp_module_is_sound(&module))
            return false;
        if (sl_otp_dialect_has(dialect, &module))
            sl_otp_write_module(modules, &module);
    }
    return !in.failed && !modules->failed;
}

bool sl_otp_read_point(sl_cursor *body, sl_otp_dialect dialect, sl_otp_point *point,
                       sl_buffer *modules)
{
    while (body->left) {
        uint32_t vector = 0;
        sl_cursor in = take_layer(body, dialect, &vector);
        if (vector != THE_ONLY_VECTOR)
            continue;
        point->priority = dialect == SL_OTP_2021 ? sl_get_u8(&in) : 100;
        point->group = (uint16_t)sl_get_be(&in, 2);
        point->point = (uint32_t)sl_get_be(&in, 4);
        point->micros = get_stamp(&in, dialect);
        sl_take(&in, 5);
        body->failed |= !read_modules(in, dialect, modules);
        point->modules = sl_buffer_cursor(modules);
        if (body->failed)
            return false;
        if (point->priority <= 200 && point->group >= 1 && point->group <= SL_OTP_LAST_GROUP &&
            point->point >= 1 && point->point <= SL_OTP_LAST_POINT)
            return true;
    }
    return false;
}

bool sl_otp_read_name(sl_cursor *body, uint8_t *system, sl_otp_point *point,
                      char name[SL_OTP_NAME_SIZE + 1])
{
    *system = sl_get_u8(body);
    point->group = (uint16_t)sl_get_be(body, 2);
    point->point = (uint32_t)sl_get_be(body, 4);
    sl_get(body, name, SL_OTP_NAME_SIZE);
    name[(uint8_t)name[0] == 0xFF ? 0 : SL_OTP_NAME_SIZE] = '\0';
    return !body->failed;
}

sl_group sl_otp_group(sl_otp_dialect dialect, uint8_t system)
{
    uint8_t kind = system ? 1 : 2;
    uint8_t number = system ? system : 1;
    return (sl_group){
        {SL_IPV4, {239, 159, kind, number}, SL_OTP_PORT},
        {SL_IPV6,
         {0xFF, dialect == SL_OTP_2021 ? 0x18 : 0x15, [9] = 0x9F, [13] = kind, [15] = number},
         SL_OTP_PORT}};
}
