#include "fusefs/daemon.h"

#include "cardio/process.h"
#include "fusefs/ops.h"
#include "fusefs/serve.h"
#include "fusefs/source.h"

#include <limits.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <syslog.h>
#include <unistd.h>

#define FUSE_DEVICE "/dev/fuse"

/* libfuse's own words on why a mount failed, to be part of our one line. */
static char fuse_complaint[160];

__attribute__((format(printf, 2, 0))) static void keep_complaint(enum fuse_log_level level,
                                                                 const char *format, va_list args)
{
    (void)level;
    vsnprintf(fuse_complaint, sizeof fuse_complaint, format, args);
    fuse_complaint[strcspn(fuse_complaint, "\n")] = '\0';
}

__attribute__((format(printf, 2, 0))) static void log_complaint(enum fuse_log_level level,
                                                                const char *format, va_list args)
{
    vsyslog((int)level, format, args);
}

static bool check_device(struct error *err)
{
    int fd = open(FUSE_DEVICE, O_RDWR | O_CLOEXEC);

    if (fd >= 0)
        return close(fd) == 0;
    return fail(err, errno, "cannot open " FUSE_DEVICE ": %s; %s", strerror(errno),
                errno == EACCES
                    ? "give this user access to it"
                    : "run modprobe fuse, or start the container with --device " FUSE_DEVICE);
}

/* Makes PATH absolute, as the daemon leaves its working directory. */
static bool check_mountpoint(const char *given, char *path, struct error *err)
{
    struct stat status;

    /* mount.fuse3 has mounted already, and passes the descriptor. */
    if (strncmp(given, "/dev/fd/", strlen("/dev/fd/")) == 0)
        return snprintf(path, PATH_MAX, "%s", given) > 0;
    if (!realpath(given, path) || stat(path, &status) != 0)
        return fail(err, errno, "cannot mount on %s: %s; %s", given, strerror(errno),
                    errno == ENOTCONN ? "clear the dead mount with fusermount3 -u"
                    : errno == ENOENT ? "create the directory with mkdir"
                                      : "choose a directory of your own");
    if (!S_ISDIR(status.st_mode))
        return fail(err, ENOTDIR, "cannot mount on %s: it is not a directory; choose one", given);
    if (access(path, W_OK) != 0)
        return fail(err, errno, "cannot mount on %s: %s; choose a directory of your own", given,
                    strerror(errno));
    return check_device(err);
}

static struct fuse_session *new_session(const struct options *options, struct mount *mount)
{
    struct fuse_args args = FUSE_ARGS_INIT(0, NULL);
    struct fuse_session *session = NULL;
    struct buf name = {0}, all = {0};
    struct fuse_lowlevel_ops ops;
    char *escaped = NULL;

    ops_fill(&ops);
    buf_printf(&name, "fsname=%s", options->source);
    if (fuse_opt_add_opt_escaped(&escaped, buf_str(&name)) == 0)
        buf_printf(&all, "-osubtype=cardfs,%s,%s%s", options->volume.read_only ? "ro" : "rw",
                   escaped, buf_str(&options->fuse));
    if (all.len && fuse_opt_add_arg(&args, "cardfs") == 0 &&
        fuse_opt_add_arg(&args, buf_str(&all)) == 0)
        session = fuse_session_new(&args, &ops, sizeof ops, mount);
    fuse_opt_free_args(&args);
    free(escaped);
    buf_free(&name);
    buf_free(&all);
    return session;
}

static void leave_terminal(void)
{
    int null = open("/dev/null", O_RDWR);

    setsid();
    for (int fd = STDIN_FILENO; null >= 0 && fd <= STDERR_FILENO; fd++)
        dup2(null, fd);
    if (null > STDERR_FILENO)
        close(null);
}

/* Scratch files have yet to be saved and the card locked, and a logout sends two signals. */
static void hold_signals(void)
{
    static const int ending[] = {SIGHUP, SIGINT, SIGPIPE, SIGTERM};
    sigset_t held;

    sigemptyset(&held);
    for (size_t i = 0; i < COUNT(ending); i++)
        sigaddset(&held, ending[i]);
    pthread_sigmask(SIG_BLOCK, &held, NULL);
}

static bool mount_and_serve(struct options *options, const char *path, struct mount *mount,
                            struct error *err)
{
    fuse_set_log_func(keep_complaint);
    struct fuse_session *session = new_session(options, mount);
    bool handled = session && fuse_set_signal_handlers(session) == 0;
    bool ok = (handled && fuse_session_mount(session, path) == 0) ||
              fail(err, EIO,
                   "cannot mount on %s%s%s; install fuse3, and in a container allow "
                   "mounts (--cap-add SYS_ADMIN)",
                   options->mountpoint, *fuse_complaint ? ": " : "", fuse_complaint);

    fuse_set_log_func(log_complaint);
    if (ok) {
        if (!options->foreground)
            leave_terminal();
        ok = (chdir("/") == 0 || fail(err, errno, "cannot enter /")) &&
             serve(session, mount, options, err);
        fuse_session_unmount(session);
    }
    hold_signals();
    if (handled)
        fuse_remove_signal_handlers(session);
    if (session)
        fuse_session_destroy(session);
    return ok;
}

static int run(struct options *options, const char *path, int ready_fd)
{
    struct mount mount = {.ready_fd = ready_fd};
    struct error err;

    openlog("cardfs", options->foreground ? LOG_PERROR : LOG_PID, LOG_USER);
    mount.volume = source_open(options, &err);
    if (!mount.volume)
        return process_failure(&err);
    options->volume.read_only = mount.volume->options.read_only; /* an image may be */
    bool ok = mount_and_serve(options, path, &mount, &err);
    volume_close(mount.volume);
    closelog();
    return ok ? EXIT_SUCCESS : process_failure(&err);
}

/* The child reports its own failure: until it has mounted, it shares our standard error. */
static int wait_for_mount(int ready_fd, pid_t child)
{
    char byte;
    ssize_t got = read(ready_fd, &byte, 1);

    close(ready_fd);
    if (got == 1)
        return EXIT_SUCCESS;
    waitpid(child, NULL, 0);
    return EXIT_FAILURE;
}

/* The fork comes before the card is opened, as PC/SC handles do not survive one. */
int daemon_run(struct options *options)
{
    char path[PATH_MAX];
    struct error err;
    int ready[2];
    pid_t child = -1;

    if (!check_mountpoint(options->mountpoint, path, &err) || !options_open_files(options, &err))
        return process_failure(&err);
    if (options->foreground)
        return run(options, path, -1);
    if (pipe2(ready, O_CLOEXEC) != 0 || (child = fork()) < 0) {
        error_set(&err, errno, "cannot start the daemon: %s; try -f", strerror(errno));
        return process_failure(&err);
    }
    close(ready[child ? 1 : 0]);
    return child ? wait_for_mount(ready[0], child) : run(options, path, ready[1]);
}
