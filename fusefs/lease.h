/*
 * While a program copies a tree, the kernel may believe some answers for a moment, which saves it
 * many requests. A request that changes anything first waits until the kernel believes none.
 */
#ifndef FUSEFS_LEASE_H
#define FUSEFS_LEASE_H

#include "mapping/node.h"

/* Starts as {0}. Times are those of volume_now. */
struct leases {
    int64_t held_until;    /* the kernel may hold one */
    int64_t refused_until; /* none is given */
};

/* For how many seconds the kernel may believe NODE's name, or its attributes. Mostly 0. */
double lease_name(struct leases *leases, const struct node *node);
double lease_attributes(struct leases *leases, struct node *node);

/* Before REQUEST, as the kernel sent it, is answered. */
void leases_admit(struct leases *leases, const struct volume *volume, struct span request);
/* Before an open or a read is answered: either can show another size than was leased. */
void leases_check_size(struct leases *leases, const struct node *node);

#endif
