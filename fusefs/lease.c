#include "fusefs/lease.h"

#include "cardio/thread.h"
#include "mapping/volume.h"

#include <fcntl.h>
#include <linux/fuse.h>

#define LEASE_SECONDS 0.01
#define EXPIRY_MILLIS 25 /* the kernel counts in ticks of up to 10 ms, and rounds up */
#define START_MILLIS 500 /* a lease starts when its caller wakes, which may be that late */
#define CALM_MILLIS 1000 /* after a change, so that a series of them waits only once */

static double grant(struct leases *leases, const struct node *node)
{
    int64_t now = volume_now(node->volume).millis;

    if (node->gone || node->kind->local || now < leases->refused_until ||
        !bulk_is_copying(node->volume))
        return 0;
    leases->held_until = now + START_MILLIS;
    return LEASE_SECONDS;
}

/* Never a file's: finding one brings it up to date, and ends the lease of its attributes. */
double lease_name(struct leases *leases, const struct node *node)
{
    return node->kind->directory ? grant(leases, node) : 0;
}

/* Never a directory's: finding one does not bring it up to date. */
double lease_attributes(struct leases *leases, struct node *node)
{
    double seconds = node->kind->directory || node->stage ? 0 : grant(leases, node);

    node->leased = seconds > 0;
    node->leased_size = node->size;
    return seconds;
}

static void outwait(struct leases *leases, const struct volume *volume)
{
    if (volume_now(volume).millis < leases->held_until) {
        struct timespec end = time_after(CLOCK_MONOTONIC, EXPIRY_MILLIS);
        while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &end, NULL) == EINTR)
            continue;
    }
    *leases = (struct leases){.refused_until = volume_now(volume).millis + CALM_MILLIS};
}

static bool only_reads(struct span request)
{
    struct fuse_in_header header;
    struct fuse_open_in opening;
    struct fuse_release_in closing;
    struct fuse_ioctl_in control;

    if (!span_take_copy(&request, &header, sizeof header))
        return false;
    switch (header.opcode) {
    case FUSE_OPEN:
        return span_take_copy(&request, &opening, sizeof opening) &&
               (opening.flags & O_ACCMODE) == O_RDONLY;
    case FUSE_RELEASE:
        return span_take_copy(&request, &closing, sizeof closing) &&
               (closing.flags & O_ACCMODE) == O_RDONLY;
    case FUSE_IOCTL: /* cardctl's come through a directory; Python asks each file if it is a tty */
        return span_take_copy(&request, &control, sizeof control) &&
               !(control.flags & FUSE_IOCTL_DIR);
    case FUSE_ACCESS:
    case FUSE_BATCH_FORGET:
    case FUSE_FORGET:
    case FUSE_GETATTR:
    case FUSE_GETXATTR:
    case FUSE_INIT:
    case FUSE_LISTXATTR:
    case FUSE_LOOKUP:
    case FUSE_LSEEK:
    case FUSE_OPENDIR:
    case FUSE_READ:
    case FUSE_READDIR:
    case FUSE_RELEASEDIR:
    case FUSE_STATFS:
        return true;
    default:
        return false;
    }
}

void leases_admit(struct leases *leases, const struct volume *volume, struct span request)
{
    if (!only_reads(request))
        outwait(leases, volume);
}

void leases_check_size(struct leases *leases, const struct node *node)
{
    if (node->leased && node->size != node->leased_size)
        outwait(leases, node->volume);
}
