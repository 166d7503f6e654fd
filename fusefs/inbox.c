#include "fusefs/inbox.h"

#include <linux/fuse.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

struct letter {
    struct letter *next;
    uint64_t unique;
    struct buf bytes;
};

/* libfuse can answer only a request that it has been given. */
static void refuse(const struct inbox *inbox, uint64_t unique, int code)
{
    struct fuse_out_header reply = {.len = sizeof reply, .error = -code, .unique = unique};

    if (write(fuse_session_fd(inbox->session), &reply, sizeof reply) < 0)
        fuse_log(FUSE_LOG_DEBUG, "nobody waits for a refused request\n");
}

static void discard(struct letter **link)
{
    struct letter *letter = *link;

    *link = letter->next;
    buf_free(&letter->bytes);
    free(letter);
}

/* The link to that request, or else the end of the queue. */
static struct letter **find(struct inbox *inbox, uint64_t unique)
{
    struct letter **link = &inbox->first;

    while (*link && (*link)->unique != unique)
        link = &(*link)->next;
    return link;
}

/* An interrupt of a request that has been answered needs no answer itself. */
static void interrupt(struct inbox *inbox, struct span body)
{
    struct fuse_interrupt_in target = {0};

    span_take_copy(&body, &target, sizeof target);
    inbox->interrupted |= target.unique == inbox->current;
    struct letter **link = find(inbox, target.unique);
    if (*link) {
        refuse(inbox, target.unique, EINTR);
        discard(link);
    }
}

static bool enqueue(struct inbox *inbox, uint64_t unique, struct span message)
{
    struct letter *letter = calloc(1, sizeof *letter);

    if (!letter)
        return false;
    buf_add(&letter->bytes, message);
    if (letter->bytes.failed) {
        discard(&letter);
        return false;
    }
    letter->unique = unique;
    *find(inbox, UINT64_MAX) = letter;
    return true;
}

static bool sort_in(struct inbox *inbox, struct span message)
{
    struct fuse_in_header header = {0};
    struct span body = message;

    span_take_copy(&body, &header, sizeof header);
    if (header.opcode != FUSE_INTERRUPT)
        return enqueue(inbox, header.unique, message);
    interrupt(inbox, body);
    return true;
}

/* It may have carried a PIN. */
static void clear_scratch(struct inbox *inbox)
{
    explicit_bzero(inbox->scratch.mem, inbox->unsorted);
    inbox->unsorted = 0;
}

/* False if the kernel had nothing, or there is no room for it. */
static bool receive(struct inbox *inbox)
{
    /* After an exit libfuse drops what it reads, and an eviction may wait for that request. */
    if (inbox->unsorted || fuse_session_exited(inbox->session))
        return false;
    int len = fuse_session_receive_buf(inbox->session, &inbox->scratch);
    if (len > 0) {
        inbox->unsorted = (size_t)len;
        if (sort_in(inbox, span_of(inbox->scratch.mem, inbox->unsorted)))
            clear_scratch(inbox);
    } else if (len != -EAGAIN && len != -EINTR) {
        inbox->closed = true;
        inbox->failure = -len;
    }
    return len > 0;
}

bool inbox_holds_request(const struct inbox *inbox)
{
    return inbox->first || inbox->unsorted;
}

bool inbox_has_request(struct inbox *inbox)
{
    return inbox_holds_request(inbox) || (receive(inbox) && inbox_holds_request(inbox));
}

struct span inbox_first(const struct inbox *inbox)
{
    return inbox->first ? buf_span(&inbox->first->bytes)
                        : span_of(inbox->scratch.mem, inbox->unsorted);
}

static void process_first(struct inbox *inbox)
{
    struct letter *letter = inbox->first;
    struct fuse_buf request = {.mem = letter->bytes.data, .size = letter->bytes.len};

    inbox->first = letter->next;
    inbox->current = letter->unique;
    fuse_session_process_buf(inbox->session, &request);
    inbox->current = 0;
    inbox->interrupted = false;
    discard(&letter);
}

static void process_unsorted(struct inbox *inbox)
{
    struct fuse_buf request = {.mem = inbox->scratch.mem, .size = inbox->unsorted};

    fuse_session_process_buf(inbox->session, &request);
    clear_scratch(inbox);
}

void inbox_process(struct inbox *inbox)
{
    (inbox->first ? process_first : process_unsorted)(inbox);
}

void inbox_free(struct inbox *inbox)
{
    while (inbox->first)
        discard(&inbox->first);
    if (inbox->unsorted)
        clear_scratch(inbox);
    free(inbox->scratch.mem);
}

static bool is_over(const struct inbox *inbox)
{
    return inbox->interrupted || inbox->closed || fuse_session_exited(inbox->session);
}

/* An unmounted descriptor polls as an error, which is as good a reason to stop. */
bool inbox_others_wait(void *context)
{
    const struct inbox *inbox = context;
    struct pollfd kernel = {.fd = fuse_session_fd(inbox->session), .events = POLLIN};

    /* An unsorted request may be the very one that asks, but memory is short then anyway. */
    return inbox_holds_request(inbox) || is_over(inbox) || poll(&kernel, 1, 0) > 0;
}

bool inbox_given_up(void *context)
{
    struct inbox *inbox = context;

    while (!is_over(inbox) && receive(inbox))
        continue;
    return is_over(inbox);
}
