/* What the operations share, and those that concern the mount or any node. */
#include "fusefs/ops.h"

#include "mapping/handle.h"
#include "mapping/rights.h"
#include "mapping/xattr.h"

#include <limits.h>
#include <string.h>
#include <sys/xattr.h>
#include <unistd.h>

#define PAGE 4096

static struct mount *mount_of(fuse_req_t req)
{
    return fuse_req_userdata(req);
}

struct leases *leases_of(fuse_req_t req)
{
    return &mount_of(req)->leases;
}

struct node *node_of(fuse_req_t req, fuse_ino_t ino)
{
    struct volume *volume = mount_of(req)->volume;

    bulk_note_caller(volume, (uint32_t)fuse_req_ctx(req)->pid);
    return ino == FUSE_ROOT_ID ? volume->root : (struct node *)(uintptr_t)ino;
}

void opened_add(fuse_req_t req, struct opened *opened, void (*abandon)(struct opened *))
{
    struct mount *mount = mount_of(req);

    *opened = (struct opened){.next = mount->opened, .link = &mount->opened, .abandon = abandon};
    if (opened->next)
        opened->next->link = &opened->next;
    mount->opened = opened;
}

void opened_remove(struct opened *opened)
{
    *opened->link = opened->next;
    if (opened->next)
        opened->next->link = opened->link;
}

void reply_failure(fuse_req_t req, const struct node *node, const char *name,
                   const struct error *err)
{
    struct error cause = *err;

    memory_check(&cause);
    volume_note_failure(node, name, &cause);
    fuse_reply_err(req, cause.code);
}

void reply_result(fuse_req_t req, bool ok, const struct node *node, const char *name,
                  struct error *err)
{
    if (ok && memory_check(err))
        fuse_reply_err(req, 0);
    else
        reply_failure(req, node, name, err);
}

struct stat stat_of(const struct node *node)
{
    size_t size = node->kind->directory ? 0 : node_staged_size(node);

    return (struct stat){.st_ino = node->serial,
                         .st_mode = rights_mode(node),
                         .st_nlink = 1,
                         .st_uid = getuid(),
                         .st_gid = getgid(),
                         .st_size = (off_t)size,
                         .st_blksize = PAGE,
                         .st_blocks = (blkcnt_t)((size + 511) / 512),
                         .st_atim = node->mtime,
                         .st_mtim = node->mtime,
                         .st_ctim = node->mtime};
}

struct fuse_entry_param entry_of(fuse_req_t req, struct node *node)
{
    return (struct fuse_entry_param){.ino = (uintptr_t)node,
                                     .generation = node->serial,
                                     .attr = stat_of(node),
                                     .attr_timeout = lease_attributes(leases_of(req), node),
                                     .entry_timeout = lease_name(leases_of(req), node)};
}

static void op_init(void *userdata, struct fuse_conn_info *conn)
{
    struct mount *mount = userdata;

    /* A card is too slow for the kernel to guess what is wanted next. */
    conn->max_readahead = PAGE;
    conn->want &= ~(unsigned)(FUSE_CAP_ASYNC_READ | FUSE_CAP_HANDLE_KILLPRIV);
    /* The inbox needs each request in memory, and not in a pipe. */
    conn->want &= ~(unsigned)FUSE_CAP_SPLICE_READ;
    if (mount->ready_fd >= 0) {
        if (write(mount->ready_fd, "", 1) != 1)
            fuse_log(FUSE_LOG_INFO, "nobody waits for the mount\n");
        close(mount->ready_fd);
    }
    mount->ready_fd = -1;
}

static void op_destroy(void *userdata)
{
    struct mount *mount = userdata;

    while (mount->opened) {
        struct opened *opened = mount->opened;
        opened_remove(opened);
        opened->abandon(opened);
    }
}

static void op_forget(fuse_req_t req, fuse_ino_t ino, uint64_t lookups)
{
    if (ino != FUSE_ROOT_ID)
        node_of(req, ino)->references -= lookups;
    fuse_reply_none(req);
}

static void op_statfs(fuse_req_t req, fuse_ino_t ino)
{
    struct statvfs fs = {.f_bsize = 1, .f_frsize = 1, .f_namemax = NAME_MAX};
    struct node *mf = node_of(req, FUSE_ROOT_ID);
    struct error ignored;

    (void)ino;
    /* A passport tells no memory, and asking would cost it its channel. */
    if (node_ready(mf, &ignored) && !mf->volume->session.steady && node_refresh(mf, &ignored) &&
        mf->fcp.has_free) {
        fs.f_bfree = fs.f_bavail = mf->fcp.free;
        fs.f_blocks = max_size(mf->fcp.total_size, mf->fcp.free);
    }
    fuse_reply_statfs(req, &fs);
}

static void op_access(fuse_req_t req, fuse_ino_t ino, int mask)
{
    mode_t granted = rights_mode(node_of(req, ino)) >> 6;

    fuse_reply_err(req, (mode_t)mask & ~granted & S_IRWXO ? EACCES : 0);
}

/* A SIZE of 0 asks only for the length. */
static void reply_sized(fuse_req_t req, const struct buf *value, size_t size)
{
    if (size == 0)
        fuse_reply_xattr(req, value->len);
    else if (size < value->len)
        fuse_reply_err(req, ERANGE);
    else
        fuse_reply_buf(req, buf_str(value), value->len);
}

static void op_getxattr(fuse_req_t req, fuse_ino_t ino, const char *name, size_t size)
{
    struct node *node = node_of(req, ino);
    struct buf value = {0};
    struct error err;

    if ((name ? xattr_get(node, name, &value, &err) : xattr_list(node, &value, &err)) &&
        memory_check(&err))
        reply_sized(req, &value, size);
    else
        reply_failure(req, node, NULL, &err);
    buf_free(&value);
}

static void op_listxattr(fuse_req_t req, fuse_ino_t ino, size_t size)
{
    op_getxattr(req, ino, NULL, size);
}

static bool suits_flags(struct node *node, const char *name, int flags, struct error *err)
{
    struct buf value = {0};

    if (!flags)
        return true;
    bool exists = xattr_get(node, name, &value, err);
    buf_free(&value);
    if (flags & XATTR_REPLACE)
        return exists;
    return exists ? fail(err, EEXIST, "the attribute exists; set it without XATTR_CREATE")
                  : err->code == ENODATA;
}

static void op_setxattr(fuse_req_t req, fuse_ino_t ino, const char *name, const char *value,
                        size_t size, int flags)
{
    struct node *node = node_of(req, ino);
    struct error err;

    /* Tools try to copy ACLs on every save, and that is nobody's last error. */
    if (strncmp(name, XATTR_PREFIX, strlen(XATTR_PREFIX)) != 0)
        fuse_reply_err(req, EOPNOTSUPP);
    else
        reply_result(req,
                     suits_flags(node, name, flags, &err) &&
                         xattr_set(node, name, span_of(value, size), &err),
                     node, NULL, &err);
}

void ops_fill(struct fuse_lowlevel_ops *ops)
{
    *ops = (struct fuse_lowlevel_ops){.init = op_init,
                                      .destroy = op_destroy,
                                      .forget = op_forget,
                                      .statfs = op_statfs,
                                      .access = op_access,
                                      .getxattr = op_getxattr,
                                      .listxattr = op_listxattr,
                                      .setxattr = op_setxattr};
    ops_fill_dir(ops);
    ops_fill_file(ops);
    ops_fill_name(ops);
}
