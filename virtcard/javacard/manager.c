/* From command bytes to answer bytes: selection, the secure channel and dispatch. */
#include "virtcard/javacard/javacard.h"

#include "cardio/commands.h"
#include "cardio/instruction.h"
#include "cardio/status.h"
#include "cardio/tlv.h"

#include <stdlib.h>

#define CLA_CHANNEL 0x03
#define SELECT_NEXT_ONE 0x02
#define SELECT_SILENTLY 0x0C

/* T=1, short APDUs, and the issuer's data "javacard". */
static const struct span atr = SPAN_INIT("\x3B\x8A\x01\x80\x58"
                                         "javacard"
                                         "\x5B");

static const struct command {
    javacard_command *run;
    uint8_t ins;
    bool is_public;  /* needs no session, and may come in class 00 */
    bool is_content; /* refused on a locked card */
} commands[] = {
    {javacard_get_data, INS_GET_DATA, true, false},
    {javacard_get_status, INS_GET_STATUS, false, false},
    {javacard_set_status, INS_SET_STATUS, false, false},
    {javacard_install, INS_INSTALL, false, true},
    {javacard_load, INS_LOAD, false, true},
    {javacard_delete, INS_DELETE, false, true},
};

static void end_session(struct javacard *card)
{
    scp_responder_close(&card->scp);
    javacard_end_loading(card);
    buf_free(&card->listing);
}

/* The first applet, or the first after the selected one, whose AID starts with NAME. */
static const struct registry_entry *find_applet(const struct javacard *card, struct span name,
                                                bool next)
{
    const struct registry_entry *entry = card->registry.first;
    const struct registry_entry *whole = registry_find(&card->registry, name);
    const struct registry_entry *current =
        registry_find(&card->registry, aid_span(&card->selected));

    if (!next && whole && whole->life == LIFE_SELECTABLE)
        return whole;
    for (entry = next && current ? current->next : entry; entry; entry = entry->next)
        if (entry->life == LIFE_SELECTABLE && span_common(aid_span(&entry->aid), name) == name.len)
            return entry;
    return NULL;
}

static uint16_t select_by_name(struct javacard *card, const struct apdu *apdu, struct buf *out)
{
    bool next = apdu->p2 & SELECT_NEXT_ONE;
    bool wants_fci = (apdu->p2 & SELECT_SILENTLY) != SELECT_SILENTLY;

    if (apdu->p2 & ~(SELECT_NEXT_ONE | SELECT_SILENTLY))
        return SW_WRONG_P1P2;
    if (!next && span_common(manager_aid, apdu->data) == apdu->data.len) {
        card->selected.len = 0;
        if (wants_fci)
            javacard_describe(card, out);
        return card->life == CARD_LOCKED ? SW_DEACTIVATED : SW_OK;
    }
    const struct registry_entry *applet = find_applet(card, apdu->data, next);
    if (!applet)
        return SW_NO_FILE;
    if (card->life == CARD_LOCKED)
        return SW_NO_FUNCTION;
    card->selected = applet->aid;
    if (wants_fci) {
        tlv_add(out, 0x84, aid_span(&applet->aid));
        tlv_wrap(out, 0, 0x6F);
    }
    return SW_OK;
}

static uint16_t authenticate(struct javacard *card, const struct apdu *apdu)
{
    uint16_t sw = scp_check_authenticate(&card->scp, apdu);

    if (sw == SW_OK)
        sw = code_spend(&card->attempts, &card->keeper);
    if (sw != SW_OK) {
        end_session(card);
        return sw;
    }
    sw = scp_external_authenticate(&card->scp, apdu);
    return code_settle(&card->attempts, sw == SW_OK) == SW_UNEXPLAINED ? SW_UNEXPLAINED : sw;
}

static uint16_t dispatch(struct javacard *card, const struct apdu *apdu, struct buf *out)
{
    const struct command *command = commands;

    if (apdu->ins != INS_LOAD)
        javacard_end_loading(card);
    if (apdu->ins != INS_GET_STATUS)
        buf_free(&card->listing);
    while (command < commands + COUNT(commands) && command->ins != apdu->ins)
        command++;
    if (command == commands + COUNT(commands))
        return apdu->ins == INS_SELECT ? SW_NO_FILE : SW_NO_INSTRUCTION;
    if (!command->is_public && apdu->cla != CLA_PROPRIETARY)
        return SW_NO_CLASS;
    if (!command->is_public && card->scp.state != SCP_OPEN)
        return SW_DENIED;
    if (command->is_content && card->life == CARD_LOCKED)
        return SW_CONDITIONS;
    return command->run(card, apdu, out);
}

static void drop_data_of_error(struct response *answer)
{
    if (answer->data.failed)
        answer->sw = SW_UNEXPLAINED;
    if (answer->sw >= SW_EXECUTION_ERROR && answer->sw != SW_OK)
        buf_free(&answer->data);
}

/* A command that lacks the session's protection ends it. */
static void run_in_session(struct javacard *card, const struct apdu *apdu, struct response *answer)
{
    struct buf storage = {0};
    struct apdu plain;

    if (scp_unwrap_command(&card->scp.session, apdu, &storage, &plain)) {
        answer->sw = dispatch(card, &plain, &answer->data);
        drop_data_of_error(answer);
        scp_wrap_answer(&card->scp.session, &plain, answer);
    } else {
        end_session(card);
        answer->sw = SW_DENIED;
    }
    buf_free(&storage);
}

static bool is_select(const struct apdu *apdu)
{
    return apdu->cla == 0x00 && apdu->ins == INS_SELECT && apdu->p1 == SELECT_NAME;
}

static bool is_greeting(const struct apdu *apdu)
{
    return apdu->cla == CLA_PROPRIETARY && apdu->ins == INS_INITIALIZE_UPDATE;
}

static uint16_t run_outside_session(struct javacard *card, const struct apdu *apdu, struct buf *out)
{
    if (card->life == CARD_TERMINATED && apdu->ins != INS_GET_DATA)
        return SW_NO_FUNCTION;
    if (!card->selected.len && apdu->cla & CLA_PROPRIETARY &&
        apdu->ins == INS_EXTERNAL_AUTHENTICATE)
        return authenticate(card, apdu);
    end_session(card);
    if (is_select(apdu))
        return select_by_name(card, apdu, out);
    if (card->selected.len)
        return apdu->ins == INS_SELECT ? SW_NO_FILE : SW_NO_INSTRUCTION;
    if (is_greeting(apdu))
        return card->attempts.tries ? scp_initialize_update(&card->scp, apdu, out) : SW_BLOCKED;
    return apdu->cla & CLA_GP_SECURE ? SW_DENIED : dispatch(card, apdu, out);
}

static uint16_t read_command(struct span command, struct apdu *out)
{
    if (!apdu_parse(command, out) || apdu_is_extended(out))
        return SW_WRONG_LENGTH;
    if (out->cla & ~(CLA_PROPRIETARY | CLA_GP_SECURE | CLA_CHANNEL))
        return SW_NO_CLASS;
    return out->cla & CLA_CHANNEL ? SW_NO_CHANNELS : SW_OK;
}

/* As on a Java Card, an answer goes out whole, whatever the Le. */
static void chip_process(void *state, struct span command, struct buf *out)
{
    struct javacard *card = state;
    struct apdu apdu;
    struct response answer = {.sw = read_command(command, &apdu)};

    if (answer.sw == SW_OK && card->scp.state == SCP_OPEN && card->life != CARD_TERMINATED &&
        !is_select(&apdu) && !is_greeting(&apdu)) {
        run_in_session(card, &apdu, &answer);
    } else if (answer.sw == SW_OK) {
        answer.sw = run_outside_session(card, &apdu, &answer.data);
        drop_data_of_error(&answer);
    }
    buf_join(out, &answer.data);
    buf_uint(out, 2, answer.sw);
    response_free(&answer);
}

static void chip_reset(void *state)
{
    struct javacard *card = state;

    end_session(card);
    card->selected.len = 0;
}

void javacard_free(struct javacard *card)
{
    end_session(card);
    scp_keys_free(&card->scp.keys);
    registry_free(&card->registry);
    free(card);
}

static void chip_free(void *state)
{
    javacard_free(state);
}

struct chip javacard_chip(struct javacard *card)
{
    return (struct chip){card, atr, chip_process, chip_reset, chip_free};
}
