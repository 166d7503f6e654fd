/*
 * The kernel's requests, in their order. An interrupt comes by the same way, so a request that
 * waits has to read ahead of the others to learn of its own.
 */
#ifndef FUSEFS_INBOX_H
#define FUSEFS_INBOX_H

#include "cardio/bytes.h"

#include <fuse_lowlevel.h>

/* Starts with only `session` set. Its descriptor must not block. */
struct inbox {
    struct fuse_session *session;
    struct fuse_buf scratch;
    /*
     * The length of a request that stays in `scratch`, last in line, as memory ran out. Refusing it
     * would not do: the kernel never repeats a release.
     */
    size_t unsorted;
    struct letter *first;
    uint64_t current; /* the request that is being answered */
    bool interrupted; /* that one */
    bool closed;      /* by an unmount, or by the errno in `failure` */
    int failure;
};

bool inbox_holds_request(const struct inbox *inbox);
/* Has a request come? Reads one if none is queued, and never waits. */
bool inbox_has_request(struct inbox *inbox);
/* The first, as the kernel sent it. */
struct span inbox_first(const struct inbox *inbox);
/* Answers the first. */
void inbox_process(struct inbox *inbox);
void inbox_free(struct inbox *inbox);

/* For struct transport, with an inbox as the context. */
bool inbox_others_wait(void *context);
bool inbox_given_up(void *context);

#endif
