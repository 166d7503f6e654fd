#include "virtcard/code.h"

#include "cardio/memory.h"
#include "cardio/status.h"
#include "virtcard/keeper.h"

#include <openssl/crypto.h>

uint16_t code_status(const struct code *code)
{
    return code->tries ? SW_TRIES_LEFT | code->tries : SW_BLOCKED;
}

uint16_t code_spend(struct code *code, const struct keeper *keeper)
{
    if (code->tries == 0)
        return SW_BLOCKED;
    code->tries--;
    if (keeper_commit(keeper)) {
        code->shortages = memory_shortages();
        return SW_OK;
    }
    /* Nothing was judged, so a full disk costs no try. */
    code->tries++;
    return SW_MEMORY_FAILURE;
}

uint16_t code_settle(struct code *code, bool right)
{
    if (!right && code->shortages != memory_shortages()) {
        code->tries++;
        return SW_UNEXPLAINED;
    }
    if (!right)
        return SW_TRIES_LEFT | code->tries;
    code->tries = code->tries_max;
    return SW_OK;
}

/* The time depends on the length of GUESS alone. */
static bool matches(struct span secret, struct span guess)
{
    bool same_length = secret.len == guess.len;

    return (CRYPTO_memcmp(guess.data, same_length ? secret.data : guess.data, guess.len) == 0) &
           same_length;
}

uint16_t code_judge(struct code *code, const struct keeper *keeper, struct span guess)
{
    uint16_t sw = code_spend(code, keeper);

    return sw == SW_OK ? code_settle(code, matches(buf_span(&code->value), guess)) : sw;
}
