#include "fusefs/evict.h"

#include "cardio/thread.h"

static void *evict(void *argument)
{
    const struct eviction *eviction = argument;
    struct span rest = buf_span(&eviction->inodes);
    fuse_ino_t ino;

    while (span_take_copy(&rest, &ino, sizeof ino))
        fuse_lowlevel_notify_inval_inode(eviction->session, ino, 0, 0);
    return NULL;
}

/* A mapping keeps its file open. */
static void add_if_open(struct buf *inodes, const struct node *node)
{
    fuse_ino_t ino = (uintptr_t)node;

    if (node->opens && !node->kind->local)
        buf_add(inodes, span_of(&ino, sizeof ino));
}

bool eviction_start(struct eviction *eviction, const struct volume *volume)
{
    struct buf *inodes = &eviction->inodes;

    if (eviction_is_running(eviction))
        return false;
    for (const struct node *node = volume->detached; node; node = node->next)
        add_if_open(inodes, node);
    for (const struct node *node = volume->root; node; node = node_next(node, volume->root))
        add_if_open(inodes, node);
    if (!inodes->len && !inodes->failed)
        return true;
    eviction->running = !inodes->failed && thread_start(&eviction->thread, evict, eviction);
    if (!eviction->running)
        buf_free(inodes);
    return eviction->running;
}

bool eviction_is_running(struct eviction *eviction)
{
    if (eviction->running && pthread_tryjoin_np(eviction->thread, NULL) == 0) {
        eviction->running = false;
        buf_free(&eviction->inodes);
    }
    return eviction->running;
}
