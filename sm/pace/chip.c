#include "sm/pace/chip.h"

#include "cardio/memory.h"
#include "cardio/status.h"
#include "cardio/tlv.h"
#include "sm/cvc/cvc.h"

bool pace_chip_is_running(const struct pace_chip *chip)
{
    return chip->run.offer.group;
}

void pace_chip_abort(struct pace_chip *chip)
{
    pace_run_free(&chip->run);
    buf_free(&chip->named);
    chip->steps = 0;
}

/* Without tag 84, the first offer of that protocol. */
static bool find_offer(struct pace_chip *chip, struct span data)
{
    struct pace_offer *offer = &chip->run.offer;
    struct span oid, id_bytes;
    uint32_t id = 0;
    bool has_id = tlv_find(data, PACE_TAG_PARAMETERS, &id_bytes);

    if (!tlv_find(data, PACE_TAG_PROTOCOL, &oid) || (has_id && !span_number(id_bytes, &id)))
        return false;
    for (size_t i = 0; i < chip->offers->count; i++) {
        const struct security_info *info = &chip->offers->list[i];
        if (!span_equal(info->oid, oid) || !pace_offer_read(chip->offers, info, offer))
            continue;
        if (!has_id || offer->parameter_id == id)
            return true;
        pace_offer_free(offer);
    }
    return false;
}

static uint16_t pin_warning(const struct pace_chip *chip)
{
    if (chip->pin_deactivated)
        return SW_DEACTIVATED;
    return (uint16_t)(chip->pin_tries < PACE_PIN_TRIES ? SW_TRIES_LEFT | chip->pin_tries : SW_OK);
}

uint16_t pace_chip_choose(struct pace_chip *chip, struct span data)
{
    struct span reference, chat;
    uint32_t kind;

    pace_chip_abort(chip);
    if (!chip->offers || !tlv_find(data, PACE_TAG_PASSWORD, &reference) ||
        !span_number(reference, &kind))
        return SW_WRONG_DATA;
    chip->chat = (struct chat){0};
    if (tlv_find(data, CVC_TAG_CHAT, &chat) && !chat_read(chat, &chip->chat))
        return SW_WRONG_DATA;
    if (kind >= COUNT(chip->passwords) || !chip->passwords[kind].len)
        return SW_NO_DATA;
    chip->kind = kind;
    struct password password = {kind, chip->passwords[kind]};
    if (find_offer(chip, data) && pace_run_set_password(&chip->run, password, chip->password_key))
        return kind == PASSWORD_PIN ? pin_warning(chip) : SW_OK;
    pace_chip_abort(chip);
    return SW_WRONG_DATA;
}

static uint16_t pin_refusal(const struct pace_chip *chip)
{
    if (chip->pin_deactivated)
        return SW_UNUSABLE;
    if (chip->pin_tries == 0)
        return SW_BLOCKED;
    return chip->pin_tries == 1 && chip->opened_with != PASSWORD_CAN ? SW_CONDITIONS : SW_OK;
}

/* Each step takes the value of the terminal's object, and appends its own objects. */
typedef uint16_t pace_step(struct pace_chip *chip, struct span value, const struct random *random,
                           struct buf *out);

static uint16_t give_nonce(struct pace_chip *chip, struct span value, const struct random *random,
                           struct buf *out)
{
    struct pace_run *run = &chip->run;
    size_t usual_len = run->offer.cipher->key_len > 16 ? 32 : 16;
    uint16_t sw = chip->kind == PASSWORD_PIN ? pin_refusal(chip) : SW_OK;

    (void)value;
    random->bytes(random->state, chip->nonce_len ? chip->nonce_len : usual_len, &run->nonce);
    cipher_encrypt(run->offer.cipher, buf_span(&run->password_key), SPAN_EMPTY,
                   buf_span(&run->nonce), out);
    tlv_wrap(out, 0, PACE_TAG_NONCE);
    return sw;
}

static uint16_t map_nonce(struct pace_chip *chip, struct span value, const struct random *random,
                          struct buf *out)
{
    struct pace_run *run = &chip->run;
    struct span key = SPAN_EMPTY;
    bool ok = run->offer.mapping == PACE_INTEGRATED
                  ? pace_run_map_integrated(run, value)
                  : pace_run_start_mapping(run, random, &key) && pace_run_map_generic(run, value);

    tlv_add(out, PACE_TAG_CHIP_MAPPING, key);
    return ok ? SW_OK : SW_WRONG_DATA;
}

static uint16_t agree(struct pace_chip *chip, struct span value, const struct random *random,
                      struct buf *out)
{
    struct span key;

    if (!pace_run_start_agreement(&chip->run, random, &key) || !pace_run_agree(&chip->run, value))
        return SW_WRONG_DATA;
    tlv_add(out, PACE_TAG_CHIP_KEY, key);
    return SW_OK;
}

/* Counted before the verdict, so that cutting the power wins no guess. */
static bool spend_try(struct pace_chip *chip)
{
    if (chip->pin_tries == 0)
        return false;
    chip->pin_tries--;
    if (!chip->keep_try || chip->keep_try(chip->owner))
        return true;
    chip->pin_tries++;
    return false;
}

/* Where memory ran out, nothing was judged and the try is given back. */
static uint16_t refuse_token(struct pace_chip *chip, bool judged)
{
    if (chip->kind != PASSWORD_PIN)
        return judged ? SW_AUTHENTICATION_FAILED : SW_UNEXPLAINED;
    if (judged)
        return (uint16_t)(SW_TRIES_LEFT | chip->pin_tries);
    chip->pin_tries++;
    return SW_UNEXPLAINED;
}

static uint16_t exchange_tokens(struct pace_chip *chip, struct span value,
                                const struct random *random, struct buf *out)
{
    bool is_pin = chip->kind == PASSWORD_PIN;

    (void)random;
    if (is_pin && !spend_try(chip))
        return SW_MEMORY_FAILURE;
    unsigned shortages = memory_shortages();
    if (!pace_run_check_token(&chip->run, value))
        return refuse_token(chip, shortages == memory_shortages());
    if (is_pin)
        chip->pin_tries = PACE_PIN_TRIES;
    pace_run_add_token(&chip->run, out);
    tlv_wrap(out, 0, PACE_TAG_CHIP_TOKEN);
    buf_add(out, chip->authorities);
    buf_join(out, &chip->named);
    if (chip->run.offer.mapping == PACE_CHIP_AUTH) {
        size_t start = out->len;
        pace_run_seal_cam(&chip->run, chip->cam_secret, out);
        tlv_wrap(out, start, PACE_TAG_CAM);
    }
    return SW_OK;
}

static const struct {
    uint32_t tag; /* 0 for an empty command */
    pace_step *run;
} steps[] = {
    {0, give_nonce},
    {PACE_TAG_TERMINAL_MAPPING, map_nonce},
    {PACE_TAG_TERMINAL_KEY, agree},
    {PACE_TAG_TERMINAL_TOKEN, exchange_tokens},
};

static uint16_t run_step(struct pace_chip *chip, const struct apdu *apdu,
                         const struct random *random, struct buf *objects)
{
    bool more = apdu->cla & CLA_CHAINING;
    uint32_t tag = steps[chip->steps].tag;
    struct span data, value = SPAN_EMPTY;

    if (apdu_p1p2(apdu))
        return SW_WRONG_P1P2;
    if (more != (chip->steps + 1 < COUNT(steps)))
        return more ? SW_CHAIN_UNFINISHED : SW_CONDITIONS;
    if (!tlv_find(apdu->data, PACE_TAG_DYNAMIC, &data) ||
        (tag ? !tlv_find(data, tag, &value) : data.len != 0))
        return SW_WRONG_DATA;
    uint16_t sw = steps[chip->steps++].run(chip, value, random, objects);
    return objects->failed ? SW_UNEXPLAINED : sw;
}

uint16_t pace_chip_step(struct pace_chip *chip, const struct apdu *apdu,
                        const struct random *random, struct messaging *session, struct buf *chip_id,
                        struct buf *out)
{
    struct buf objects = {0};
    uint16_t sw =
        pace_chip_is_running(chip) ? run_step(chip, apdu, random, &objects) : SW_CONDITIONS;
    bool done = sw == SW_OK && chip->steps == COUNT(steps);

    if (sw == SW_OK)
        tlv_add(out, PACE_TAG_DYNAMIC, buf_span(&objects));
    if (done) {
        buf_free(chip_id);
        group_compress(chip->run.offer.group, buf_span(&chip->run.ephemeral.own), chip_id);
        messaging_move(session, &chip->run.session);
        chip->opened_with = chip->kind;
    }
    if (done || sw != SW_OK)
        pace_chip_abort(chip);
    buf_free(&objects);
    return sw;
}
