/* ST 429-6 integrity codes, against a triplet that asdcp-wrap made. */
#include "base/text.h"
#include "formats/cinema/cipher.h"
#include "formats/cinema/integrity.h"
#include "tests/support/support.h"

enum { SIZE = 208, VALUE = 20, IV = 88 };

static const char triplet[] =
    "060e2b34020401010d010301027e0100830000bc830000101e8b0e337d3b48708f5a154b16deb1b2"
    "83000008000000000000000083000010060e2b340102010d0d01030117010d018300000800000000"
    "0000001483000040ac44b54f535beaf3055687114314b4fd108017aea37df2809acb3c58388f8eb6"
    "5f6a8896caf0ab95de3ff6ebd3c822df2a0db16abde2c533e3c0f54919e010578300001000112233"
    "445546778899aabbccddeeff8300000800000000000000018300001474f7a219ccdaa724869039c7"
    "74871648cff17105";

static bool decrypts(const uint8_t *bytes)
{
    sl_key key = {.secret = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15}};
    sl_buffer plain = {0};
    bool ok = sl_decrypt(&plain, sl_cursor_over(bytes, SIZE), &key, &(sl_error){0});
    sl_buffer_free(&plain);
    return ok;
}

static void any_changed_bit_of_the_ciphertext_or_the_code_is_noticed(void **state)
{
    uint8_t bytes[SIZE];
    assert_true(sl_parse_hex(triplet, bytes, SIZE) && decrypts(bytes));
    for (int bit = 8 * IV; bit < 8 * SIZE; bit++) {
        bytes[bit / 8] ^= (uint8_t)(1 << bit % 8);
        if (decrypts(bytes))
            fail_msg("bit %d of byte %d", bit % 8, bit / 8);
        bytes[bit / 8] ^= (uint8_t)(1 << bit % 8);
    }
}

static void a_triplet_in_another_place_is_noticed(void **state)
{
    uint8_t bytes[SIZE];
    uint8_t file[16] = {0};
    sl_error err;
    assert_true(sl_parse_hex(triplet, bytes, SIZE) &&
                sl_parse_hex("00112233445546778899aabbccddeeff", file, sizeof file));
    sl_cursor value = sl_cursor_over(bytes + VALUE, SIZE - VALUE);
    assert_true(sl_integrity_check_place(value, file, 0, &err));
    assert_false(sl_integrity_check_place(value, file, 1, &err));
    file[15]++;
    assert_false(sl_integrity_check_place(value, file, 0, &err));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_changed_bit_of_the_ciphertext_or_the_code_is_noticed),
        cmocka_unit_test(a_triplet_in_another_place_is_noticed)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
