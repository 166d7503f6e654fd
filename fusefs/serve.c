#include "fusefs/serve.h"

#include "fusefs/evict.h"
#include "fusefs/inbox.h"
#include "fusefs/source.h"

#include <poll.h>
#include <signal.h>
#include <string.h>

#define EVICTION_MILLIS 10 /* between two looks at a running one */
#define FOR_EVER (-1)
#define LOOKS_BEFORE_SLEEP 400

struct server {
    struct volume *volume;
    struct leases *leases;
    struct options *options;
    struct transport *transport;
    struct inbox inbox;
    struct eviction eviction;
    uint64_t evicted;             /* the count of losses that the kernel has been told of */
    int64_t idle_millis, rest_at; /* 0 for never */
    uint64_t apdus;               /* when rest_at was set */
};

/* Each time that a card left or was locked, bytes became unreadable. */
static uint64_t losses(const struct server *server)
{
    return server->volume->session.insertions + server->volume->locks;
}

static void evict_lost_bytes(struct server *server)
{
    if (losses(server) != server->evicted && eviction_start(&server->eviction, server->volume))
        server->evicted = losses(server);
}

static void rest_if_idle(struct server *server)
{
    uint64_t apdus = server->volume->session.card.stats.apdus;
    int64_t now = volume_now(server->volume).millis;

    if (!server->idle_millis)
        return;
    if (apdus != server->apdus || !server->rest_at)
        server->rest_at = now + server->idle_millis;
    server->apdus = apdus;
    if (now >= server->rest_at) {
        server->transport->ops->rest(server->transport);
        server->rest_at = 0;
    }
}

static int64_t patience(struct server *server)
{
    int64_t left = server->rest_at - volume_now(server->volume).millis;

    if (eviction_is_running(&server->eviction) || losses(server) != server->evicted)
        return EVICTION_MILLIS;
    return !server->rest_at ? FOR_EVER : left > 0 ? left : 0;
}

/* Requests come in runs, and waking from sleep takes longer than answering most of them. */
static void linger(struct pollfd *fds, nfds_t count)
{
    for (int looks = 0; looks < LOOKS_BEFORE_SLEEP; looks++) {
        if (poll(fds, count, 0) != 0)
            return;
    }
}

/* True if the card has left. Signals wait for ppoll, or one just before it would go unnoticed. */
static bool await_event(const struct server *server, int64_t millis)
{
    struct fuse_session *session = server->inbox.session;
    struct pollfd fds[] = {
        {.fd = fuse_session_fd(session), .events = POLLIN},
        {.fd = server->transport->shared ? server->transport->alarm_fd : -1, .events = POLLIN}};
    struct timespec limit = {.tv_sec = millis / 1000, .tv_nsec = millis % 1000 * 1000000};
    sigset_t all, before;

    if (millis != 0)
        linger(fds, COUNT(fds));
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    if (!fuse_session_exited(session))
        ppoll(fds, COUNT(fds), millis == FOR_EVER ? NULL : &limit, &before);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return fds[1].revents;
}

/* A card's secrets and bytes go with it, and not only at the next request. */
static void drop_card(struct volume *volume)
{
    struct error ignored;

    volume_begin(volume);
    volume_poll(volume, &ignored);
    volume_end(volume);
}

static void step(struct server *server)
{
    struct volume *volume = server->volume;

    if (await_event(server, inbox_holds_request(&server->inbox) ? 0 : patience(server)))
        drop_card(volume);
    if (inbox_has_request(&server->inbox)) {
        leases_admit(server->leases, volume, inbox_first(&server->inbox));
        volume_begin(volume);
        source_greet(volume, server->options);
        inbox_process(&server->inbox);
        volume_end(volume);
    }
    if (server->transport->insertions != volume->session.insertions)
        drop_card(volume);
}

/* An eviction may be waiting for a read, and nothing else would end that wait. */
static void finish_eviction(struct server *server)
{
    while (eviction_is_running(&server->eviction)) {
        fuse_session_reset(server->inbox.session);
        step(server);
    }
}

bool serve(struct fuse_session *session, struct mount *mount, struct options *options,
           struct error *err)
{
    struct volume *volume = mount->volume;
    struct transport *transport = volume->session.card.transport;
    struct server server = {.volume = volume,
                            .leases = &mount->leases,
                            .options = options,
                            .transport = transport,
                            .inbox.session = session,
                            .eviction.session = session,
                            .idle_millis =
                                transport->ops->rest ? options->idle_seconds * 1000LL : 0};
    int fd = fuse_session_fd(session);

    fcntl(fd, F_SETFL, fcntl(fd, F_GETFL) | O_NONBLOCK);
    transport->others_wait = inbox_others_wait;
    transport->given_up = inbox_given_up;
    transport->context = &server.inbox;
    while (!fuse_session_exited(session) && !server.inbox.closed) {
        step(&server);
        evict_lost_bytes(&server);
        rest_if_idle(&server);
    }
    finish_eviction(&server);
    transport->others_wait = transport->given_up = NULL;
    transport->context = NULL;
    inbox_free(&server.inbox);
    return !server.inbox.failure ||
           fail(err, server.inbox.failure, "the kernel connection broke: %s; mount again",
                strerror(server.inbox.failure));
}
