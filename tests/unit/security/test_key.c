/* Private keys as an image holds them. */
#include "support.h"

#include "virtcard/security/key.h"

#include <openssl/evp.h>

#define SCALAR "0102030405060708090A0B0C0D0E0F101112131415161718191A1B1C1D1E1F20"

static bool loads(const char *scalar)
{
    EVP_PKEY *key = key_load(hex(format("30(02(00) 30(06(2A8648CE3D0201) 06(2A8648CE3D030107))"
                                        "04(30(02(01) 04(%s))))",
                                        scalar)));
    bool loaded = key != NULL;

    EVP_PKEY_free(key);
    return loaded;
}

TEST(a_scalar_that_is_longer_than_the_order_is_refused)
{
    assert_true(loads(SCALAR));
    assert_false(loads("01" SCALAR));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_scalar_that_is_longer_than_the_order_is_refused)};

    return cmocka_run_group_tests(tests, NULL, NULL);
}
