#include "support.h"

TEST(reads_take_from_the_front)
{
    struct span in = hex("01 0203 040506 07 08 0909"), part;
    uint8_t byte = 0;
    uint16_t word = 0;
    uint32_t number = 0;

    assert_true(span_peek(in, &byte) && byte == 0x01);
    assert_true(span_u8(&in, &byte) && span_u16(&in, &word) && span_uint(&in, 3, &number));
    assert_true(byte == 0x01 && word == 0x0203 && number == 0x040506);
    assert_true(span_take_last(&in, 2, &part));
    assert_bytes(part, "0909");
    assert_true(span_skip_prefix(&in, hex("07")) && span_take(&in, 1, &part));
    assert_bytes(part, "08");
    assert_false(span_u8(&in, &byte));
}

TEST(a_failed_read_takes_nothing)
{
    struct span in = hex("0102030405"), part;
    uint32_t number;

    assert_false(span_take(&in, 6, &part) || span_take_last(&in, 6, &part));
    assert_false(span_skip(&in, SIZE_MAX));
    assert_false(span_skip_prefix(&in, hex("0103")) || span_skip_prefix(&in, hex("010203040506")));
    assert_false(span_uint(&in, 0, &number) || span_uint(&in, 5, &number));
    assert_bytes(in, "0102030405");
}

TEST(numbers_stay_within_their_range)
{
    static const char *const not_decimal[] = {"", "256", "-1", "1 ", "0x1", "18446744073709551617"};
    uint32_t number;

    assert_true(span_number(hex("0000FFFFFFFF"), &number) && number == UINT32_MAX);
    assert_false(span_number(SPAN_EMPTY, &number));
    assert_true(span_decimal(span_str("0255"), 255, &number) && number == 255);
    assert_false(span_decimal(span_str("4294967296"), UINT32_MAX, &number));
    for (size_t i = 0; i < COUNT(not_decimal); i++)
        assert_false(span_decimal(span_str(not_decimal[i]), 255, &number));
}

TEST(slices_and_comparisons_keep_inside)
{
    struct span in = hex("AAAABBCC");
    uint8_t copy[4] = {0};

    assert_bytes(span_slice(in, 2, SIZE_MAX), "BBCC");
    assert_bytes(span_slice(in, SIZE_MAX, 2), "");
    assert_int_equal(span_common(in, hex("AAAABB00")), 3);
    assert_int_equal(span_run(in, 0xAA), 2);
    assert_true(span_equal(SPAN_EMPTY, span_str("")) && !span_equal(in, hex("AAAABB")));
    assert_false(span_copy(in, copy, 3));
    assert_bytes(SPAN_ARRAY(copy), "00000000");
    assert_true(span_copy(in, copy, 4));
    assert_bytes(SPAN_ARRAY(copy), "AAAABBCC");
    in = hex("010203");
    assert_false(span_take_copy(&in, copy, 4));
    assert_true(span_take_copy(&in, copy, 2));
    assert_bytes(SPAN_ARRAY(copy), "0102BBCC");
    assert_bytes(in, "03");
}

TEST(split_keeps_empty_fields)
{
    struct span in = span_str("a,,bc"), field;
    struct buf joined = {0};

    while (span_split(&in, ',', &field)) {
        buf_add(&joined, field);
        buf_u8(&joined, '|');
    }
    assert_text(&joined, "a||bc|");
}

TEST(the_builder_appends_and_overwrites)
{
    struct buf buf = {0};

    assert_string_equal(buf_str(&buf), "");
    buf_uint(&buf, 5, 0x01020304);
    buf_printf(&buf, "%d", 42);
    buf_put(&buf, 9, hex("AA"));
    buf_put_fill(&buf, 0, 0xEE, 2);
    assert_bytes(buf_span(&buf), "EEEE020304 '42' 0000 AA");
    buf_set(&buf, span_slice(buf_span(&buf), 5, 2));
    assert_string_equal(buf_str(&buf), "42");
    buf_resize(&buf, 4, 0xFF);
    assert_built(&buf, "'42' FFFF");
}

TEST(a_failed_builder_stays_failed)
{
    struct buf buf = {0}, other = {0};
    struct error err;

    buf_u8(&buf, 'a');
    buf_fill(&buf, 0, BUF_MAX);
    buf_set(&buf, hex("01"));
    buf_printf(&buf, "more");
    buf_resize(&buf, 0, 0);
    buf_u8(&buf, 'b');
    assert_bytes(buf_span(&buf), "");
    assert_string_equal(buf_str(&buf), "");
    assert_false(buf_check(&buf, &err));
    assert_error(&err, ENOMEM, "memory");
    buf_join(&other, &buf);
    assert_true(other.failed);
    buf_free(&buf);
    assert_true(buf_check(&buf, &err));
}

TEST(what_does_not_fit_fails_the_builder)
{
    struct buf narrow = {0}, far = {0}, huge = {0};

    buf_uint(&narrow, 2, 0x10000);
    buf_put(&far, SIZE_MAX, hex("0102"));
    buf_put_fill(&huge, 2, 0, SIZE_MAX);
    assert_true(narrow.failed && far.failed && huge.failed);
}

TEST(the_builder_agrees_with_an_array)
{
    uint8_t model[600] = {0};
    struct buf buf = {0};
    size_t len = 0;

    for (int round = 0; round < 2000; round++) {
        size_t offset = random_below(500);
        if (random_below(3)) {
            struct span bytes = random_bytes(1 + random_below(90));
            buf_put(&buf, offset, bytes);
            memcpy(model + offset, bytes.data, bytes.len);
            len = max_size(len, offset + bytes.len);
        } else {
            buf_resize(&buf, offset, 0);
            len = offset;
            memset(model + len, 0, sizeof model - len);
        }
        assert_int_equal(buf.len, len);
        assert_memory_equal(buf_str(&buf), model, len + 1);
    }
    buf_free(&buf);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(reads_take_from_the_front),
        cmocka_unit_test(a_failed_read_takes_nothing),
        cmocka_unit_test(numbers_stay_within_their_range),
        cmocka_unit_test(slices_and_comparisons_keep_inside),
        cmocka_unit_test(split_keeps_empty_fields),
        cmocka_unit_test(the_builder_appends_and_overwrites),
        cmocka_unit_test(a_failed_builder_stays_failed),
        cmocka_unit_test(what_does_not_fit_fails_the_builder),
        cmocka_unit_test(the_builder_agrees_with_an_array),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
