/* The operations on files and their attributes. */
#include "fusefs/ops.h"

#include "mapping/entry.h"
#include "mapping/family.h"
#include "mapping/file.h"
#include "mapping/handle.h"

#include <stdlib.h>
#include <syslog.h>

struct open_file {
    struct opened opened;
    struct handle *handle;
};

static struct open_file *file_of(const struct fuse_file_info *fi)
{
    return (struct open_file *)(uintptr_t)fi->fh;
}

static void abandon(struct opened *opened)
{
    handle_abandon(((struct open_file *)opened)->handle);
    free(opened);
}

/* The kernel may keep pages that hold this very version, and that no writer can have touched. */
static bool keeps_pages(struct node *node, bool only_reads)
{
    bool kept = only_reads && !node->kind->local && node->version && node->paged == node->version;

    if (!kept)
        node->paged = only_reads && node->opens == 1 ? node->version : 0;
    return kept;
}

static bool open_node(fuse_req_t req, struct node *node, struct fuse_file_info *fi,
                      struct error *err)
{
    struct open_file *file = calloc(1, sizeof *file);

    if (!file)
        return fail_memory(err);
    if (!(file->handle = handle_open(node, fi->flags, err)) || !memory_check(err)) {
        if (file->handle)
            handle_abandon(file->handle);
        free(file);
        return false;
    }
    opened_add(req, &file->opened, abandon);
    fi->fh = (uintptr_t)file;
    fi->noflush = (fi->flags & O_ACCMODE) == O_RDONLY;
    fi->keep_cache = keeps_pages(node, fi->noflush);
    return true;
}

/* The opener was interrupted, so no release will come. */
static void undo_open(const struct fuse_file_info *fi)
{
    handle_node(file_of(fi)->handle)->paged = 0;
    opened_remove(&file_of(fi)->opened);
    abandon(&file_of(fi)->opened);
}

static void op_open(fuse_req_t req, fuse_ino_t ino, struct fuse_file_info *fi)
{
    struct node *node = node_of(req, ino);
    struct error err;
    bool ok = ((fi->flags & O_ACCMODE) != O_RDONLY || bulk_note_open(node, &err)) &&
              open_node(req, node, fi, &err);

    leases_check_size(leases_of(req), node);
    if (!ok)
        reply_failure(req, node, NULL, &err);
    else if (fuse_reply_open(req, fi) != 0)
        undo_open(fi);
}

static void op_create(fuse_req_t req, fuse_ino_t parent, const char *name, mode_t mode,
                      struct fuse_file_info *fi)
{
    struct node *dir = node_of(req, parent), *node = NULL;
    struct error err;

    (void)mode;
    bool created = entry_create(dir, name, &node, &err);
    if (!created || !open_node(req, node, fi, &err)) {
        if (created)
            node_detach(node, ENOENT);
        reply_failure(req, dir, name, &err);
        return;
    }
    struct fuse_entry_param entry = entry_of(req, node);
    if (fuse_reply_create(req, &entry, fi) == 0)
        node->references++;
    else
        undo_open(fi);
}

static void op_read(fuse_req_t req, fuse_ino_t ino, size_t size, off_t offset,
                    struct fuse_file_info *fi)
{
    const struct node *node = handle_node(file_of(fi)->handle);
    struct buf bytes = {0};
    struct error err;
    bool ok = handle_read(file_of(fi)->handle, (size_t)offset, size, &bytes, &err);

    leases_check_size(leases_of(req), node);
    if (ok && memory_check(&err))
        fuse_reply_buf(req, buf_str(&bytes), bytes.len);
    else
        reply_failure(req, node_of(req, ino), NULL, &err);
    buf_free(&bytes);
}

static void op_write(fuse_req_t req, fuse_ino_t ino, const char *data, size_t size, off_t offset,
                     struct fuse_file_info *fi)
{
    struct node *node = node_of(req, ino);
    /* The kernel's idea of the end may be old. */
    bool appends = fi->flags & O_APPEND && !fi->writepage;
    struct error err;

    if (handle_write(file_of(fi)->handle, appends ? node_staged_size(node) : (size_t)offset,
                     span_of(data, size), &err) &&
        memory_check(&err))
        fuse_reply_write(req, size);
    else
        reply_failure(req, node, NULL, &err);
}

static void op_flush(fuse_req_t req, fuse_ino_t ino, struct fuse_file_info *fi)
{
    struct error err;

    reply_result(req, handle_flush(file_of(fi)->handle, &err), node_of(req, ino), NULL, &err);
}

static void op_fsync(fuse_req_t req, fuse_ino_t ino, int datasync, struct fuse_file_info *fi)
{
    struct error err;

    (void)datasync;
    reply_result(req, handle_sync(file_of(fi)->handle, &err), node_of(req, ino), NULL, &err);
}

/* Its result reaches no program, so a failure goes to the log. */
static void op_release(fuse_req_t req, fuse_ino_t ino, struct fuse_file_info *fi)
{
    struct open_file *file = file_of(fi);
    struct node *node = node_of(req, ino);
    struct error err;

    if (!handle_release(file->handle, &err) || !memory_check(&err)) {
        volume_note_failure(node, NULL, &err);
        syslog(LOG_ERR, "%s was not written: %s", node->volume->last_failure.path, err.text);
    }
    opened_remove(&file->opened);
    free(file);
    fuse_reply_err(req, 0);
}

static void reply_attributes(fuse_req_t req, bool ok, struct node *node, struct error *err)
{
    struct stat attr = stat_of(node);

    if (ok && memory_check(err))
        fuse_reply_attr(req, &attr, lease_attributes(leases_of(req), node));
    else
        reply_failure(req, node, NULL, err);
}

/*
 * The root answers without a card, or nobody could reach .card or unmount. An open file keeps
 * what it was opened with, and one that we deleted can still be looked at and closed.
 */
static bool look_at(struct node *node, struct error *err)
{
    if (node == node->volume->root || (node->opens && node->gone == ENOENT))
        return true;
    if (!node_ready(node, err) || (!node->opens && !node_refresh(node, err)))
        return false;
    if (node->kind != &df_kind || node->volume->session.family->plain_rules)
        file_resolve_rules(node);
    return true;
}

/* The kernel asks before it serves a read from its own cache, which is the time to refuse. */
static void op_getattr(fuse_req_t req, fuse_ino_t ino, struct fuse_file_info *fi)
{
    struct node *node = node_of(req, ino);
    struct error err;
    bool reading = fi && !node->kind->directory;

    reply_attributes(req, reading ? handle_ready(file_of(fi)->handle, &err) : look_at(node, &err),
                     node, &err);
}

/* No flush follows a truncate(2), so it is sent at once. */
static bool truncate_now(struct node *node, size_t len, struct error *err)
{
    struct handle *handle = handle_open(node, O_WRONLY, err);
    bool ok = handle && handle_truncate(handle, len, err) && handle_sync(handle, err);

    node->paged = 0;
    if (handle)
        handle_abandon(handle);
    return ok && node_refresh(node, err);
}

/* A card has no owners, modes or times. Refusing them would fail cp -p, rsync and editors. */
static void op_setattr(fuse_req_t req, fuse_ino_t ino, struct stat *attr, int fields,
                       struct fuse_file_info *fi)
{
    struct node *node = node_of(req, ino);
    size_t len = (size_t)attr->st_size;
    struct error err;
    bool ok =
        !(fields & FUSE_SET_ATTR_SIZE) ||
        (fi ? handle_truncate(file_of(fi)->handle, len, &err) : truncate_now(node, len, &err));

    reply_attributes(req, ok, node, &err);
}

void ops_fill_file(struct fuse_lowlevel_ops *ops)
{
    ops->open = op_open;
    ops->create = op_create;
    ops->read = op_read;
    ops->write = op_write;
    ops->flush = op_flush;
    ops->fsync = op_fsync;
    ops->release = op_release;
    ops->getattr = op_getattr;
    ops->setattr = op_setattr;
}
