#include <pthread.h>
#include <sched.h>

#include "base/histogram.h"
#include "base/ring.h"
#include "base/sorter.h"
#include "base/text.h"
#include "tests/support/support.h"

static void a_cursor_fails_for_good_at_its_end(void **state)
{
    sl_cursor in = sl_cursor_over("\1\2\3", 3);
    assert_int_equal(sl_get_be(&in, 2), 0x0102);
    assert_false(in.failed);
    assert_int_equal(sl_get_le(&in, 2), 0);
    assert_int_equal(sl_get_u8(&in), 0);
    assert_true(in.failed);
}

static void a_fixed_buffer_never_overflows(void **state)
{
    uint8_t bytes[4] = {0};
    sl_buffer out = sl_buffer_over(bytes, 3);
    sl_put_le(&out, 0x0102, 2);
    sl_put_be(&out, 0xFFFF, 2);
    sl_put_u8(&out, 0xFF);
    assert_true(out.failed);
    assert_memory_equal(bytes, "\2\1\0\0", 4);
}

static void decimals_are_read_exactly(void **state)
{
    int64_t value = 0;
    assert_non_null(sl_scan_decimal("1700000000.123456789", 9, &value));
    assert_int_equal(value, 1700000000123456789);
    assert_non_null(sl_scan_decimal("-2.5e-3", 6, &value));
    assert_int_equal(value, -2500);
    assert_null(sl_scan_decimal("1e30", 0, &value));
}

static void names_are_made_safe_to_print(void **state)
{
    char name[7];
    sl_copy_name(name, sizeof name, "a\033b\377c\303\274");
    assert_string_equal(name, "a?b?c");
}

enum { RING_ITEMS = 200000 };

static void *count_into(void *ring)
{
    for (int64_t i = 0; i < RING_ITEMS; i++)
        while (!sl_ring_push(ring, &i))
            sched_yield();
    return NULL;
}

static void a_ring_keeps_order_between_threads(void **state)
{
    sl_ring ring;
    sl_error err;
    pthread_t writer;
    expect(sl_ring_init(&ring, 1000, sizeof(int64_t), &err), &err);
    assert_int_equal(pthread_create(&writer, NULL, count_into, &ring), 0);
    for (int64_t i = 0, item = -1; i < RING_ITEMS; i++) {
        while (!sl_ring_pop(&ring, &item))
            sched_yield();
        assert_int_equal(item, i);
    }
    pthread_join(writer, NULL);
    sl_ring_free(&ring);
}

static void quantiles_are_never_flattering(void **state)
{
    static sl_histogram histogram;
    for (int64_t value = 1; value <= 100000; value++)
        sl_histogram_add(&histogram, value);
    assert_in_range(sl_histogram_quantile(&histogram, 0.5), 50000, 51600);
    assert_in_range(sl_histogram_quantile(&histogram, 0.99), 99000, 100000);
    assert_int_equal(sl_histogram_quantile(&histogram, 1), 100000);
}

static void more_than_fits_in_memory_is_sorted(void **state)
{
    enum { COUNT = 1000003 }; /* a prime, so that the steps below visit every number once */
    sl_error err;
    sl_sorter *sorter = sl_sorter_open(sizeof(sl_sort_key), &err);
    expect(sorter, &err);
    for (int64_t i = 0; i < COUNT; i++)
        expect(sl_sorter_add(sorter, &(sl_sort_key){i * 7919 % COUNT, 0}, &err), &err);
    expect(sl_sorter_rewind(sorter, &err), &err);
    for (int64_t i = 0; i < COUNT; i++) {
        assert_int_equal(((const sl_sort_key *)sl_sorter_peek(sorter))->major, i);
        expect(sl_sorter_drop(sorter, &err), &err);
    }
    assert_null(sl_sorter_peek(sorter));
    sl_sorter_free(sorter);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_cursor_fails_for_good_at_its_end),
        cmocka_unit_test(a_fixed_buffer_never_overflows),
        cmocka_unit_test(decimals_are_read_exactly),
        cmocka_unit_test(names_are_made_safe_to_print),
        cmocka_unit_test(a_ring_keeps_order_between_threads),
        cmocka_unit_test(quantiles_are_never_flattering),
        cmocka_unit_test(more_than_fits_in_memory_is_sorted),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
