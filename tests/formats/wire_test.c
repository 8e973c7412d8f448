/* The encoders against packets that other implementations made or decoded. */
#include "base/text.h"
#include "formats/wire/idn.h"
#include "formats/wire/otp.h"
#include "formats/wire/sacn.h"
#include "formats/wire/sync_decoder.h"
#include "tests/support/support.h"

static void an_idn_triangle(void **state)
{
    static const sl_beam points[] = {{-16384, 0, 0, 0, 0},
                                     {0, 16384, 0xFFFF, 0, 0},
                                     {16384, 0, 0, 0xFFFF, 0},
                                     {-16384, 0, 0, 0, 0xFFFF}};
    sl_buffer out = {0};
    sl_idn_begin(&out, &(sl_idn_message){.command = SL_IDN_HELLO_MESSAGE,
                                         .sequence = 1,
                                         .chunk_type = SL_IDN_CHUNK_FRAME,
                                         .micros = 1000000,
                                         .config_flags = SL_IDN_ROUTING,
                                         .service_mode = SL_IDN_MODE_FRAME,
                                         .config = sl_idn_tags_xyrgb(),
                                         .duration = 100});
    for (size_t i = 0; i < SL_COUNT(points); i++)
        sl_idn_write_xyrgb(&out, points[i]);
    sl_idn_end(&out);
    assert_hex(&out, "40000001003cc002000f4240040100024200401042104010527e521451cc000000000064"
                     "c000000000000000004000ff00004000000000ff00c00000000000ff");
}

/* The values are those of a packet from the DTS ST 430-14 simulator's encoder. */
static sl_sync_packet worked_packet(void)
{
    sl_sync_packet packet = {.status = SL_SYNC_PLAYING,
                             .edit_unit = 0x12345,
                             .playout = 0xDEADBEEF,
                             .duration = 2000,
                             .rate = 48000,
                             .output_offset = -960,
                             .screen_offset = 4800,
                             .picture.edit_unit = 192,
                             .sound.edit_unit = 7};
    for (uint8_t i = 0; i < 16; i++) {
        packet.picture.uuid[i] = 0x10 | i;
        packet.sound.uuid[i] = 0xA0 | i;
    }
    sl_parse_hex("65bfa8d3-5765-4c19-83bf-74ce29e5b47f", packet.composition, 16);
    return packet;
}

static void a_sync_packet(void **state)
{
    sl_sync_packet packet = worked_packet();
    int32_t samples[SL_SYNC_SAMPLES];
    sl_sync_encode(&packet, samples);
    sl_buffer leads = {0};
    for (size_t i = 0; i < SL_SYNC_SAMPLES; i += 2) {
        sl_put_be(&leads, (uint32_t)samples[i], i ? 2 : 3);
        assert_int_equal((samples[i] + samples[i + 1]) & 0xFFFFFF, 0);
        assert_int_equal(samples[i] >> 16, i == 0);
    }
    assert_hex(&leads, "01AAF0002A000200012345DEADBEEF07D0000000010000BB80FFFFFC40000012C0000000C0"
                       "101112131415161718191A1B1C1D1E1F00000007A0A1A2A3A4A5A6A7A8A9AAABACADAEAF"
                       "65BFA8D357654C1983BF74CE29E5B47F");
}

/* How many packets are found; each must be the worked one, and end on the last sample. */
static int decode_all(sl_sync_decoder *decoder, const int32_t *samples, size_t count)
{
    int32_t wanted[SL_SYNC_SAMPLES];
    int32_t again[SL_SYNC_SAMPLES];
    sl_sync_packet packet = worked_packet();
    sl_sync_encode(&packet, wanted);
    int found = 0;
    for (size_t i = 0; i < count; i++) {
        int64_t length = sl_sync_decode(decoder, samples[i], &packet);
        if (!length)
            continue;
        sl_sync_encode(&packet, again);
        assert_memory_equal(again, wanted, sizeof wanted);
        assert_true(i + 1 == count && (size_t)length == count);
        found++;
    }
    return found;
}

static void a_sync_packet_is_found_at_any_alignment(void **state)
{
    sl_sync_packet packet = worked_packet();
    int32_t samples[SL_SYNC_SAMPLES + 4] = {0};
    sl_sync_encode(&packet, samples);
    sl_sync_decoder decoder = {0};
    for (size_t cut = 0; cut < SL_SYNC_SAMPLES; cut++) {
        assert_int_equal(decode_all(&decoder, samples + cut + 1, SL_SYNC_SAMPLES - cut), 0);
        assert_int_equal(decode_all(&decoder, samples, cut), 0);
        assert_int_equal(decode_all(&decoder, samples, SL_SYNC_SAMPLES), 1);
        assert_int_equal(decode_all(&decoder, samples, SL_SYNC_SAMPLES), 1);
    }
    samples[3] = -(samples[2] += 2);      /* an extension */
    samples[5] = -(samples[4] |= 0xFFF0); /* reserved flags */
    assert_int_equal(decode_all(&decoder, samples, SL_COUNT(samples)), 1);
}

static void invalid_sync_packets_are_ignored(void **state)
{
    /* A length, a status, a duration, a sample duration and two offsets that are out of range. */
    static const int32_t spoilers[][2] = {{1, 41}, {2, 3}, {7, 0}, {9, 0}, {12, 0}, {15, 24001}};
    sl_sync_packet packet = worked_packet();
    int32_t samples[SL_SYNC_SAMPLES];
    for (size_t i = 0; i < 24 * SL_COUNT(samples) + SL_COUNT(spoilers); i++) {
        sl_sync_encode(&packet, samples);
        if (i < SL_COUNT(spoilers))
            samples[2 * spoilers[i][0] + 1] =
                -(samples[(ptrdiff_t)2 * spoilers[i][0]] = spoilers[i][1]);
        else
            samples[(i - SL_COUNT(spoilers)) / 24] ^= 1 << i % 24;
        assert_int_equal(decode_all(&(sl_sync_decoder){0}, samples, SL_SYNC_SAMPLES), 0);
    }
}

static void read_sample(const char *name, uint8_t *bytes, size_t size)
{
    char path[512];
    sl_infile file;
    sl_error err;
    sl_format(path, sizeof path, "%s/otp/otp2021_%s.bin", SAMPLES, name);
    if (!sl_infile_open(&file, path, &err))
        skip();
    assert_int_equal(file.size, size);
    expect(sl_infile_read(&file, 0, bytes, size, "the message", &err), &err);
    sl_infile_close(&file);
}

/* ANSI E1.31, tables B-1 and B-2. */
static void the_sacn_examples(void **state)
{
    sl_sacn_source source = {.name = "Source_A"};
    sl_parse_hex("ef07c8dd00644401a3a2459ef8e6143e", source.cid, 16);
    uint8_t levels[SL_DMX_SLOTS];
    for (size_t i = 0; i < sizeof levels; i++)
        levels[i] = (uint8_t)(7 * i);
    sl_buffer out = {0};
    sl_sacn_write_data(&out, &source,
                       &(sl_sacn_data){1, 7962, 100, 154, .slots = SL_DMX_SLOTS, levels});
    assert_int_equal(out.size, 638);
    assert_memory_equal(out.data + 126, levels, sizeof levels);
    out.size = 126;
    assert_hex(&out, "001000004153432d45312e3137000000726e00000004ef07c8dd00644401a3a2459ef8e6143e"
                     "725800000002536f757263655f41000000000000000000000000000000000000000000000000"
                     "0000000000000000000000000000000000000000000000000000000000000000"
                     "641f1a9a000001720b02a100000001020100");
    sl_sacn_write_sync(&out, &source, 236, 7962);
    assert_hex(&out, "001000004153432d45312e3137000000702100000008ef07c8dd00644401a3a2459ef8e6143e"
                     "700b00000001ec1f1a0000");
}

static sl_otp_source example_source(bool producer)
{
    sl_otp_source source = {0};
    sl_copy_name(source.name, sizeof source.name,
                 producer ? "Automation-Server-Primary" : "Lighting-Console-Primary");
    sl_parse_hex(producer ? "4d6f7665-7320-4039-b020-6f626a656374"
                          : "54696c74-7320-4035-b020-6c6967687473",
                 source.cid, 16);
    return source;
}

static void write_example_list(sl_buffer *out, const sl_otp_page *page)
{
    if (page->type == SL_OTP_MODULES) {
        sl_put_be(out, SL_OTP_POSITION, 4);
        sl_put_be(out, SL_OTP_ROTATION, 4);
    } else if (page->response && page->type == SL_OTP_SYSTEMS) {
        sl_put(out, (uint8_t[]){1, 5}, 2);
    } else if (page->response) {
        sl_otp_write_name(out, 1, 1000, 1, "Slider B", SL_OTP_2021);
        sl_otp_write_name(out, 1, 1000, 201, "Revolve A", SL_OTP_2021);
        sl_otp_write_name(out, 5, 1, 1001, "Audience Lift A", SL_OTP_2021);
        sl_otp_write_name(out, 5, 1, 1001, "Audience Lift B", SL_OTP_2021);
    }
}

/* ANSI E1.59-2021, appendix B. */
static void the_otp_advertisements(void **state)
{
    static const struct {
        const char *name;
        sl_otp_type type;
        uint32_t folio;
        bool response;
    } examples[] = {{"B2_system_request", SL_OTP_SYSTEMS, 6292, false},
                    {"B3_system_response", SL_OTP_SYSTEMS, 100, true},
                    {"B4_name_request", SL_OTP_NAMES, 400, false},
                    {"B5_name_response", SL_OTP_NAMES, 3000, true},
                    {"B6_module_advert", SL_OTP_MODULES, 601, false}};
    for (size_t i = 0; i < SL_COUNT(examples); i++) {
        uint8_t wanted[SL_OTP_LARGEST];
        uint8_t bytes[SL_OTP_LARGEST];
        sl_buffer out = sl_buffer_over(bytes, sizeof bytes);
        sl_otp_source source = example_source(examples[i].response);
        sl_otp_page page = {SL_OTP_2021, examples[i].type,    .folio = examples[i].folio, 1,
                            1,           examples[i].response};
        sl_otp_begin(&out, &source, &page);
        write_example_list(&out, &page);
        sl_otp_end(&out, &page);
        read_sample(examples[i].name, wanted, out.size);
        assert_memory_equal(bytes, wanted, out.size);

        sl_otp_page read;
        sl_cursor list;
        assert_true(sl_otp_read(sl_cursor_over(wanted, out.size), &source, &read, &list));
        assert_true(read.type == page.type && read.folio == page.folio &&
                    read.response == page.response);
    }
}

static void an_otp_transform_message(void **state)
{
    uint8_t wanted[201];
    uint8_t header[97];
    read_sample("transform_constructed", wanted, sizeof wanted);
    read_sample("B1_transform_header_only", header, sizeof header);
    sl_otp_source source = example_source(true);
    sl_cursor in_millimetres = sl_cursor_over(wanted + 121, 19);
    assert_int_equal(sl_otp_read_pose(in_millimetres).position[1], -1500000);

    sl_buffer out = {0};
    sl_buffer modules = {0};
    sl_otp_write_pose(
        &modules,
        &(sl_pose){{100000, 1000500, -10000}, {0, 0, 45000000}, true, .has_rotation = true});
    for (uint16_t number = 0; number <= 1;
         number++) { /* the standard's own example is page 1 of 1 */
        sl_otp_page page = {
            .folio = 326, number, number, .system = 1, .micros = 3600000000, .full_set = true};
        sl_buffer_clear(&out);
        sl_otp_begin(&out, &source, &page);
        sl_otp_write_point(&out, SL_OTP_2021,
                           &(sl_otp_point){100, 1, 1, 3600000000, in_millimetres});
        sl_otp_write_point(&out, SL_OTP_2021,
                           &(sl_otp_point){100, 1, 200, 3600000000, sl_buffer_cursor(&modules)});
        sl_otp_end(&out, &page);
        assert_int_equal(out.size, sizeof wanted);
        assert_memory_equal(out.data, number ? header : wanted,
                            number ? sizeof header : sizeof wanted);
    }
    sl_buffer_free(&out);
    sl_buffer_free(&modules);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(an_idn_triangle),
                                       cmocka_unit_test(a_sync_packet),
                                       cmocka_unit_test(a_sync_packet_is_found_at_any_alignment),
                                       cmocka_unit_test(invalid_sync_packets_are_ignored),
                                       cmocka_unit_test(the_sacn_examples),
                                       cmocka_unit_test(the_otp_advertisements),
                                       cmocka_unit_test(an_otp_transform_message)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
