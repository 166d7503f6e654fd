/* The operations on names. */
#include "fusefs/ops.h"

#include "mapping/entry.h"

#include <stdio.h>

typedef bool node_source(struct node *dir, const char *name, struct node **out, struct error *err);

static void reply_node(fuse_req_t req, fuse_ino_t parent, const char *name, node_source *source)
{
    struct node *dir = node_of(req, parent), *node;
    struct error err;

    if (!source(dir, name, &node, &err) || !memory_check(&err)) {
        reply_failure(req, dir, name, &err);
        return;
    }
    struct fuse_entry_param entry = entry_of(req, node);
    if (fuse_reply_entry(req, &entry) == 0)
        node->references++;
}

static void op_lookup(fuse_req_t req, fuse_ino_t parent, const char *name)
{
    reply_node(req, parent, name, entry_find);
}

static void op_mkdir(fuse_req_t req, fuse_ino_t parent, const char *name, mode_t mode)
{
    (void)mode;
    reply_node(req, parent, name, entry_mkdir);
}

static void op_mknod(fuse_req_t req, fuse_ino_t parent, const char *name, mode_t mode, dev_t device)
{
    (void)device;
    if (S_ISREG(mode))
        reply_node(req, parent, name, entry_create);
    else
        fuse_reply_err(req, EPERM);
}

/* EPERM is how link(2) and symlink(2) say that a file system has no links. */
static void op_symlink(fuse_req_t req, const char *target, fuse_ino_t parent, const char *name)
{
    (void)target;
    (void)parent;
    (void)name;
    fuse_reply_err(req, EPERM);
}

static void op_link(fuse_req_t req, fuse_ino_t ino, fuse_ino_t parent, const char *name)
{
    (void)ino;
    op_symlink(req, NULL, parent, name);
}

/* The kernel has checked that unlink names a file, and rmdir a directory. */
static void op_remove(fuse_req_t req, fuse_ino_t parent, const char *name)
{
    struct node *dir = node_of(req, parent);
    struct error err;

    reply_result(req, entry_remove(dir, name, &err), dir, name, &err);
}

/* The kernel has checked RENAME_NOREPLACE too, with a lookup of this very call. */
static void op_rename(fuse_req_t req, fuse_ino_t parent, const char *name, fuse_ino_t new_parent,
                      const char *new_name, unsigned flags)
{
    struct node *dir = node_of(req, parent), *new_dir = node_of(req, new_parent);
    struct error err;

    if (flags & ~(unsigned)RENAME_NOREPLACE)
        fuse_reply_err(req, EINVAL);
    else
        reply_result(req, entry_rename(dir, name, new_dir, new_name, &err), new_dir, new_name,
                     &err);
}

void ops_fill_name(struct fuse_lowlevel_ops *ops)
{
    ops->lookup = op_lookup;
    ops->mkdir = op_mkdir;
    ops->mknod = op_mknod;
    ops->symlink = op_symlink;
    ops->link = op_link;
    ops->unlink = ops->rmdir = op_remove;
    ops->rename = op_rename;
}
