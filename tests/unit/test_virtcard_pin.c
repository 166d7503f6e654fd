/* VERIFY, CHANGE REFERENCE DATA and RESET RETRY COUNTER. */
#include "demo_card.h"

#include "cardio/memory.h"
#include "virtcard/code.h"
#include "virtcard/keeper.h"

#define BLOCK_PIN \
    "00200001 ('0000') -> 63C2", "00200001 ('123') -> 63C1", "00200001 ('12345') -> 63C0"

TEST(asking_is_free_and_the_right_pin_restores_the_tries)
{
    TALK("00200001 -> 63C3", "00200001 00 -> 63C3", "00200001 ('0000') -> 63C2", "00200001 -> 63C2",
         LOG_IN, "00200001 -> 9000", LOG_OUT, "00200001 -> 63C3");
}

TEST(a_wrong_pin_logs_out)
{
    TALK(LOG_IN, "00200001 ('0000') -> 63C2", "00200001 -> 63C2", LOG_IN,
         "00240001 ('0000' '5678') -> 63C2", "00200001 -> 63C2");
}

TEST(malformed_commands_cost_no_try)
{
    TALK("00200002 ('0000') -> 6A88", "00200101 ('0000') -> 6A86", "0020FF01 ('0000') -> 6A86",
         "00240002 ('0000') -> 6A88", "00240201 ('0000') -> 6A86", "00240001 -> 6700",
         "002C0002 ('0000') -> 6A88", "002C0201 ('0000') -> 6A86", "002C0301 -> 6A86",
         "00200001 -> 63C3", "002C0001 -> 63CA");
}

TEST(a_blocked_pin_stays_blocked_across_a_reset)
{
    TALK(BLOCK_PIN);
    demo_card.reset(demo_card.state);
    TALK("00200001 -> 6983", "00200001 ('1234') -> 6983", "00240001 ('1234' '5678') -> 6983",
         "00240101 ('5678') -> 6982");
}

TEST(changing_needs_the_old_pin)
{
    TALK("00240101 ('5678') -> 6982", "00240001 ('0000' '5678') -> 63C2",
         "00240001 ('1234' '567890') -> 9000", "00200001 ('1234') -> 63C2",
         "00200001 ('567890') -> 9000", "00240101 ('4321') -> 9000", "00200001 ('4321') -> 9000");
}

TEST(a_new_pin_has_4_to_16_bytes)
{
    TALK("00240001 ('1234' '567') -> 6A80", "00240001 ('1234' 35*17) -> 6A80",
         "002C0001 ('12345678' '567') -> 6A80", LOG_IN, "00240101 (35*16) -> 9000");
}

TEST(the_puk_unblocks_but_does_not_log_in)
{
    TALK(BLOCK_PIN, "002C0101 ('00000000') -> 63C9", "00200001 -> 6983",
         "002C0101 ('12345678') -> 9000", "002C0101 -> 63CA", "00200001 -> 63C3", LOG_IN, BLOCK_PIN,
         "002C0001 ('12345678' '9999') -> 9000", "00200001 ('1234') -> 63C2",
         "00200001 ('9999') -> 9000");
}

TEST(ten_wrong_puks_block_it_for_good)
{
    for (int left = 9; left >= 0; left--)
        TALK(format("002C0001 ('00000000' '9999') -> 63C%X", left));
    TALK("002C0101 ('12345678') -> 6983", "002C0001 -> 6983", LOG_IN);
}

TEST(a_shortage_of_memory_while_judging_costs_no_try)
{
    struct code key = {.tries = 2, .tries_max = 3};

    assert_int_equal(code_spend(&key, &(struct keeper){0}), 0x9000);
    memory_note_shortage();
    assert_int_equal(code_settle(&key, false), 0x6F00);
    assert_int_equal(code_status(&key), 0x63C2);

    /* An earlier shortage excuses nothing. */
    assert_int_equal(code_spend(&key, &(struct keeper){0}), 0x9000);
    assert_int_equal(code_settle(&key, false), 0x63C1);
    memory_start_over();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        demo_test(asking_is_free_and_the_right_pin_restores_the_tries),
        demo_test(a_wrong_pin_logs_out),
        demo_test(malformed_commands_cost_no_try),
        demo_test(a_blocked_pin_stays_blocked_across_a_reset),
        demo_test(changing_needs_the_old_pin),
        demo_test(a_new_pin_has_4_to_16_bytes),
        demo_test(the_puk_unblocks_but_does_not_log_in),
        demo_test(ten_wrong_puks_block_it_for_good),
        cmocka_unit_test(a_shortage_of_memory_while_judging_costs_no_try),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
