/* The AVB codecs against frames that tshark decodes, and MAAP and MRP on a virtual clock. */
#include "base/text.h"
#include "formats/wire/avtp.h"
#include "formats/wire/ethernet.h"
#include "system/avb/maap.h"
#include "system/avb/mrp.h"
#include "tests/support/support.h"

#define STREAM UINT64_C(0x0200000000010000)
#define ADDRESS (SL_MAAP_POOL + 0x1200)
#define MS(count) SL_NANOS((count)*SL_MILLISECOND)

/* The first is lower only when the last octet counts most. */
#define LOW UINT64_C(0x0A0000000001)
#define HIGH UINT64_C(0x020000000002)

static void stream_packets(void **state)
{
    sl_buffer out = {0};
    sl_ethernet_write(
        &out, &(sl_ethernet){SL_MAAP_FIXED_POOL, STREAM >> 16, SL_AVTP_ETHERTYPE, true, 0x6002});
    sl_avtp_write(&out, &(sl_avtp_packet){SL_AVTP_AM824, STREAM, 1, .stamped = true, 2166666, 48000,
                                          2, 6, 6});
    for (int32_t i = 2; i < 14; i++)
        sl_avtp_write_sample(&out, SL_AVTP_AM824, i % 2 ? -(i / 2) : i / 2);
    assert_hex(
        &out, "91e0f000fe000200000000018100600222f000810100020000000001000000210f8a0000000000385fa0"
              "3f0200069002ffff4000000140ffffff4000000240fffffe4000000340fffffd"
              "4000000440fffffc4000000540fffffb4000000640fffffa");
    sl_avtp_write(&out, &(sl_avtp_packet){SL_AVTP_AAF, STREAM, .stamped = true, 2000000, 48000,
                                          .channels = 1, 6});
    assert_hex(&out, "028100000200000000010000001e84800250012000180000");
    sl_avtp_write(&out, &(sl_avtp_packet){SL_AVTP_CRF, STREAM + 1, .stamp = 0x1001E8480, 48000,
                                          .frames = 96});
    assert_hex(&out, "0480000102000000000100010000bb800008006000000001001e8480");
}

static void control_packets(void **state)
{
    sl_buffer out = {0};
    sl_maap_write(&out, &(sl_maap){SL_MAAP_PROBE, .requested = {ADDRESS, 2}});
    assert_hex(&out, "fe010810000000000000000091e0f000120000020000000000000000");
    sl_mrp_begin(&out);
    sl_mrp_write(&out,
                 &(sl_mrp_attribute){SL_MRP_TALKER, STREAM, SL_MAAP_FIXED_POOL, 2, 217, 3,
                                     .latency = 125000},
                 SL_MRP_NEW);
    sl_mrp_write(&out, &(sl_mrp_attribute){SL_MRP_DOMAIN, 6, .vlan = 2, .priority = 3},
                 SL_MRP_JOIN_IN);
    sl_mrp_end(&out);
    assert_hex(&out, "000119001e0001020000000001000091e0f000fe00000200d90001700001e848000000"
                     "040400090001060300022400000000");
    sl_mrp_write(&out, &(sl_mrp_attribute){SL_MRP_LISTENER, STREAM, .state = SL_LISTENER_READY},
                 SL_MRP_JOIN_IN);
    assert_hex(&out, "0308000e0001020000000001000024800000");
    sl_mrp_write(&out, &(sl_mrp_attribute){SL_MRP_VLAN, .key = 2}, SL_MRP_JOIN_IN);
    assert_hex(&out, "010200010002240000");
}

static void a_claim_probes_four_times_and_then_announces(void **state)
{
    for (uint64_t seed = 0; seed < 200; seed++) {
        sl_maap_claim claim = {LOW, seed, .range.count = 8};
        sl_maap message;
        int64_t last = 0;
        sl_maap_claim_begin(&claim, MS(0));
        for (int count = 0; count < 7; count++) {
            static const int64_t gaps[][2] = {{0, 0}, {500, 600},     {500, 600},    {500, 600},
                                              {0, 0}, {30000, 32000}, {30000, 32000}};
            int64_t now = claim.due.ns / SL_MILLISECOND;
            assert_false(sl_maap_claim_speak(&claim, MS(now - 1), &message));
            assert_true(sl_maap_claim_speak(&claim, MS(now), &message));
            assert_in_range(now - last, gaps[count][0], gaps[count][1]);
            assert_int_equal(message.type, count < 4 ? SL_MAAP_PROBE : SL_MAAP_ANNOUNCE);
            assert_int_equal(claim.held, count >= 4);
            assert_in_range(message.requested.start, SL_MAAP_POOL,
                            SL_MAAP_POOL + SL_MAAP_POOL_SIZE - 8);
            last = now;
        }
    }
}

static void a_claim_meets_each_rival_as_the_state_table_says(void **state)
{
    enum { KEEPS, DEFENDS, MOVES };
    static const struct {
        bool held;
        sl_maap_type heard;
        int as_lower, as_higher;
    } table[] = {
        {false, SL_MAAP_PROBE, KEEPS, MOVES},    {false, SL_MAAP_DEFEND, MOVES, MOVES},
        {false, SL_MAAP_ANNOUNCE, MOVES, MOVES}, {true, SL_MAAP_PROBE, DEFENDS, DEFENDS},
        {true, SL_MAAP_DEFEND, KEEPS, MOVES},    {true, SL_MAAP_ANNOUNCE, KEEPS, MOVES},
    };
    for (size_t i = 0; i < 2 * SL_COUNT(table); i++) {
        bool lower = i % 2;
        int wanted = lower ? table[i / 2].as_lower : table[i / 2].as_higher;
        sl_maap_claim claim = {lower ? LOW : HIGH, 1, {ADDRESS, 4}, .held = table[i / 2].held};
        sl_maap beside = {table[i / 2].heard, {ADDRESS + 4, 4}, {ADDRESS + 4, 4}};
        sl_maap heard = {table[i / 2].heard, {ADDRESS + 3, 4}, {ADDRESS + 3, 1}};
        sl_maap reply = {0};
        assert_false(sl_maap_claim_hear(&claim, lower ? HIGH : LOW, &beside, MS(0), &reply));
        assert_int_equal(claim.range.start, ADDRESS);
        assert_int_equal(sl_maap_claim_hear(&claim, lower ? HIGH : LOW, &heard, MS(0), &reply),
                         wanted == DEFENDS);
        assert_int_equal(claim.range.start != ADDRESS, wanted == MOVES);
        assert_int_equal(claim.held, table[i / 2].held && wanted != MOVES);
        if (wanted == DEFENDS)
            assert_true(reply.type == SL_MAAP_DEFEND && reply.requested.count == 4 &&
                        reply.conflict.start == ADDRESS + 3 && reply.conflict.count == 1);
    }
}

static void vectors_of_several_values_are_read(void **state)
{
    /* An unknown message; five listeners: join, in, new, join, join as ready, ready, failed,
     * ignore, ready failed; and both classes' domains in one vector. */
    static const char hex[] = "00"
                              "09010003aabbcc"
                              "0308001000050200000000010000302aa4c00000"
                              "040400090002050200072a0000"
                              "0000";
    static sl_mrp_participant talker;
    uint8_t bytes[sizeof hex / 2];
    assert_true(sl_parse_hex(hex, bytes, sizeof bytes));
    sl_mrp_participant_hear(&talker, sl_cursor_over(bytes, sizeof bytes), false, MS(0));
    static const int states[] = {SL_LISTENER_READY, 0, SL_LISTENER_ASKING_FAILED, 0,
                                 SL_LISTENER_READY_FAILED};
    for (size_t i = 0; i < SL_COUNT(states); i++) {
        const sl_mrp_attribute *found =
            sl_mrp_participant_find(&talker, SL_MRP_LISTENER, STREAM + i);
        assert_int_equal(found ? found->state : 0, states[i]);
    }
    const sl_mrp_attribute *domain = sl_mrp_participant_find(&talker, SL_MRP_DOMAIN, 6);
    assert_true(domain && domain->priority == 3 && domain->vlan == 7);
    for (size_t size = 0; size < sizeof bytes; size++) {
        talker = (sl_mrp_participant){0};
        sl_mrp_participant_hear(&talker, sl_cursor_over(bytes, size), false, MS(0));
        assert_int_equal(sl_mrp_participant_find(&talker, SL_MRP_LISTENER, STREAM) != NULL,
                         size >= 28);
    }
}

/* Runs until `until`; the listener is silent if it is NULL. Returns when the talker last knew of
 * it. */
static int64_t run_connection(sl_mrp_participant *talker, sl_mrp_participant *listener,
                              int64_t from, int64_t until)
{
    int64_t known = -1;
    for (int64_t now = from; now < until; now += 50) {
        uint8_t bytes[SL_LARGEST_PAYLOAD];
        sl_buffer out = sl_buffer_over(bytes, sizeof bytes);
        if (listener && sl_mrp_participant_speak(listener, MS(now), &out))
            sl_mrp_participant_hear(talker, sl_buffer_cursor(&out), false, MS(now));
        sl_buffer_clear(&out);
        if (sl_mrp_participant_speak(talker, MS(now), &out) && listener)
            sl_mrp_participant_hear(listener, sl_buffer_cursor(&out), false, MS(now));
        if (!sl_mrp_participant_find(talker, SL_MRP_LISTENER, STREAM))
            break;
        known = now;
    }
    return known;
}

static void a_registration_lasts_as_long_as_its_declaration(void **state)
{
    static sl_mrp_participant talker;
    static sl_mrp_participant listener;
    const sl_mrp_attribute ready = {SL_MRP_LISTENER, STREAM, .state = SL_LISTENER_READY};
    sl_mrp_participant_declare(&talker, &(sl_mrp_attribute){SL_MRP_TALKER, .key = STREAM}, 1);
    sl_mrp_participant_declare(&listener, &ready, 1);
    assert_int_equal(run_connection(&talker, &listener, 0, 600000), 599950);
    assert_non_null(sl_mrp_participant_find(&listener, SL_MRP_TALKER, STREAM));
    sl_mrp_participant_declare(&listener, NULL, 0);
    assert_in_range(run_connection(&talker, &listener, 600000, 700000), 600500, 601200);
    sl_mrp_participant_declare(&listener, &ready, 1);
    assert_int_equal(run_connection(&talker, &listener, 602000, 603000), 602950);
    assert_in_range(run_connection(&talker, NULL, 603000, 700000), 603000, 603000 + 16200);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(stream_packets),
        cmocka_unit_test(control_packets),
        cmocka_unit_test(a_claim_probes_four_times_and_then_announces),
        cmocka_unit_test(a_claim_meets_each_rival_as_the_state_table_says),
        cmocka_unit_test(vectors_of_several_values_are_read),
        cmocka_unit_test(a_registration_lasts_as_long_as_its_declaration),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
