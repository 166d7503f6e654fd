/*
 * Programs such as cp -a and tar list a directory and then read all of it. For them a file is read
 * when it is first selected, which saves selecting it again, and stays believed while they work.
 */
#ifndef MAPPING_BULK_H
#define MAPPING_BULK_H

#include "mapping/node.h"

struct bulk {
    uint64_t run;    /* changes whenever the pattern breaks */
    uint32_t client; /* whose run it is */
    uint32_t caller; /* of this operation */
    bool advanced;   /* this operation is a step of the run */
    unsigned opens;
    int64_t started, last_step;
};

/* CLIENT, a process, is about to use the mount. */
void bulk_note_caller(struct volume *volume, uint32_t client);
void bulk_note_listing(struct node *dir);
/* Before NODE is opened for reading. Fails if the card has refused it during this run. */
bool bulk_note_open(struct node *node, struct error *err);
void bulk_end_operation(struct volume *volume);
/* Is the caller of this operation such a program? */
bool bulk_is_copying(const struct volume *volume);

/* A listing has just selected FILE. */
void bulk_offer(struct node *file);
bool bulk_believes(const struct volume *volume, struct stamp stamp);

#endif
