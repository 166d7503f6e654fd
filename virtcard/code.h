/* A try counter, and a secret that is guarded by one. */
#ifndef VIRTCARD_CODE_H
#define VIRTCARD_CODE_H

#include "cardio/bytes.h"

#define TRIES_MAX 15 /* what 63Cx can tell */

struct keeper;

struct code {
    struct buf value; /* empty where the caller judges, as for a key */
    uint8_t tries, tries_max;
    unsigned shortages; /* of memory, when the last try was spent */
};

/* 63Cx, or SW_BLOCKED. */
uint16_t code_status(const struct code *code);

/*
 * Counts a try and makes that durable. Judge the attempt only after SW_OK, and then pass the
 * verdict to code_settle. Otherwise SW_BLOCKED, or 6581 if the try could not be saved.
 */
uint16_t code_spend(struct code *code, const struct keeper *keeper);
/* SW_OK with all tries given back, or 63Cx; 6F00 with this one if memory ran out meanwhile. */
uint16_t code_settle(struct code *code, bool right);

/* Both steps, with a comparison in constant time between them. */
uint16_t code_judge(struct code *code, const struct keeper *keeper, struct span guess);

#endif
