/* The FUSE operations. Each is one mapping operation, and replies exactly once. None succeeds
 * without memory_check. */
#ifndef FUSEFS_OPS_H
#define FUSEFS_OPS_H

#include "cardio/memory.h"
#include "fusefs/lease.h"
#include "mapping/volume.h"

#include <fuse_lowlevel.h>

/* Something that the kernel has open. An unmount can skip its release, so the mount lists them. */
struct opened {
    struct opened *next, **link;
    void (*abandon)(struct opened *opened);
};

/* The session's user data. */
struct mount {
    struct volume *volume;
    struct opened *opened;
    struct leases leases;
    int ready_fd; /* closed with a byte once the mount answers; -1 for none */
};

void ops_fill(struct fuse_lowlevel_ops *ops);

/* The rest is shared by the ops*.c files. */
void ops_fill_dir(struct fuse_lowlevel_ops *ops);
void ops_fill_file(struct fuse_lowlevel_ops *ops);
void ops_fill_name(struct fuse_lowlevel_ops *ops);

struct leases *leases_of(fuse_req_t req);
struct node *node_of(fuse_req_t req, fuse_ino_t ino);
void opened_add(fuse_req_t req, struct opened *opened, void (*abandon)(struct opened *));
void opened_remove(struct opened *opened);

/* Replies with ERR, and keeps it as the last error of NODE, or of NAME in it. */
void reply_failure(fuse_req_t req, const struct node *node, const char *name,
                   const struct error *err);
void reply_result(fuse_req_t req, bool ok, const struct node *node, const char *name,
                  struct error *err);
struct stat stat_of(const struct node *node);
struct fuse_entry_param entry_of(fuse_req_t req, struct node *node);

#endif
