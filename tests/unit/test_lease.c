/* What the kernel may believe during a copy, and what has to wait for that to end. */
#include "demo_card.h"

#include "fusefs/lease.h"
#include "mapping/entry.h"
#include "mapping/volume.h"

#include <fcntl.h>
#include <linux/fuse.h>

#define COPIER 100
#define LONGEST_TICK 10 /* ms */

static struct volume *volume;
static struct node *tour, *text;
static struct leases leases;
static struct error err;

static struct node *find(struct node *dir, const char *name)
{
    struct node *node = NULL;

    assert_true(entry_find(dir, name, &node, &err));
    return node;
}

/* All in one operation, so that no pause can end the run. */
static int start_copying(void **state)
{
    demo_card_insert(state);
    volume = volume_open(direct_open(demo_card, "demo", &err),
                         &(struct volume_options){.cache_seconds = 5}, &err);
    leases = (struct leases){0};
    volume_begin(volume);
    bulk_note_caller(volume, COPIER);
    tour = find(volume->root, "5000");
    text = find(tour, "5001");
    bulk_note_listing(tour);
    assert_true(bulk_note_open(text, &err) && bulk_note_open(find(tour, "5001.hex"), &err));
    assert_false(lease_name(&leases, tour) > 0);
    assert_true(bulk_note_open(find(tour, "5003.hex"), &err));
    return 0;
}

static int close_volume(void **state)
{
    (void)state;
    volume_end(volume);
    volume_close(volume);
    return 0;
}

static void a_copier_gets_names_of_directories_and_attributes_of_files(void **state)
{
    struct node *meta = find(volume->root, ".card");

    (void)state;
    assert_true(lease_name(&leases, tour) > 0);
    assert_true(lease_attributes(&leases, text) > 0);
    assert_false(lease_name(&leases, text) > 0);
    assert_false(lease_attributes(&leases, tour) > 0);
    assert_false(lease_attributes(&leases, find(meta, "stats.json")) > 0);
    node_detach(text, ESTALE);
    assert_false(lease_attributes(&leases, text) > 0);
}

static void nobody_else_gets_any_and_nobody_without_a_cache(void **state)
{
    (void)state;
    bulk_note_caller(volume, COPIER + 1);
    assert_false(lease_name(&leases, tour) > 0 || lease_attributes(&leases, text) > 0);
    bulk_note_caller(volume, COPIER);
    volume->options.cache_seconds = 0;
    assert_false(lease_name(&leases, tour) > 0 || lease_attributes(&leases, text) > 0);
}

struct moment {
    int64_t millis;
    double seconds;
};

static struct moment grant(void)
{
    struct moment granted = {.millis = volume_now(volume).millis};

    leases = (struct leases){0};
    granted.seconds = lease_attributes(&leases, text);
    assert_true(granted.seconds > 0);
    return granted;
}

static bool has_ended(struct moment granted)
{
    if (leases.held_until)
        return false;
    assert_true(volume_now(volume).millis - granted.millis >=
                (int64_t)(granted.seconds * 1000) + LONGEST_TICK);
    assert_true(leases.refused_until > granted.millis);
    return true;
}

static bool waits(uint32_t opcode, struct span body)
{
    struct fuse_in_header header = {.opcode = opcode};
    struct moment granted = grant();
    struct buf request = {0};

    buf_add(&request, span_of(&header, sizeof header));
    buf_add(&request, body);
    leases_admit(&leases, volume, buf_span(&request));
    buf_free(&request);
    return has_ended(granted);
}

static void a_change_or_an_unknown_request_waits(void **state)
{
    static const uint32_t changes[] = {FUSE_CREATE,  FUSE_FLUSH,    FUSE_FSYNC,   FUSE_MKDIR,
                                       FUSE_MKNOD,   FUSE_RENAME,   FUSE_RENAME2, FUSE_RMDIR,
                                       FUSE_SETATTR, FUSE_SETXATTR, FUSE_UNLINK,  FUSE_WRITE,
                                       1000};
    static const uint32_t copying[] = {FUSE_LOOKUP,    FUSE_GETATTR, FUSE_READ,    FUSE_GETXATTR,
                                       FUSE_LISTXATTR, FUSE_OPENDIR, FUSE_READDIR, FUSE_RELEASEDIR};

    (void)state;
    for (size_t i = 0; i < COUNT(changes); i++)
        assert_true(waits(changes[i], SPAN_EMPTY));
    for (size_t i = 0; i < COUNT(copying); i++)
        assert_false(waits(copying[i], SPAN_EMPTY));
}

static void a_writer_and_cardctl_wait_and_a_reader_does_not(void **state)
{
    static const uint32_t modes[] = {O_RDONLY, O_WRONLY, O_RDWR};
    struct fuse_ioctl_in on_file = {0}, on_directory = {.flags = FUSE_IOCTL_DIR};

    (void)state;
    for (size_t i = 0; i < COUNT(modes); i++) {
        struct fuse_open_in opening = {.flags = modes[i] | O_NOFOLLOW};
        struct fuse_release_in closing = {.flags = opening.flags};
        assert_int_equal(waits(FUSE_OPEN, span_of(&opening, sizeof opening)), i > 0);
        assert_int_equal(waits(FUSE_RELEASE, span_of(&closing, sizeof closing)), i > 0);
    }
    assert_true(waits(FUSE_OPEN, SPAN_EMPTY));
    assert_true(waits(FUSE_IOCTL, span_of(&on_directory, sizeof on_directory)));
    assert_false(waits(FUSE_IOCTL, span_of(&on_file, sizeof on_file)));
}

static void another_size_waits(void **state)
{
    struct moment granted = grant();

    (void)state;
    leases_check_size(&leases, text);
    assert_false(has_ended(granted));
    text->size++;
    leases_check_size(&leases, text);
    assert_true(has_ended(granted));
}

static void none_is_given_just_after_a_change(void **state)
{
    (void)state;
    leases.refused_until = INT64_MAX;
    assert_false(lease_name(&leases, tour) > 0 || lease_attributes(&leases, text) > 0);
}

#define copy_test(name) cmocka_unit_test_setup_teardown(name, start_copying, close_volume)

int main(void)
{
    const struct CMUnitTest tests[] = {
        copy_test(a_copier_gets_names_of_directories_and_attributes_of_files),
        copy_test(nobody_else_gets_any_and_nobody_without_a_cache),
        copy_test(a_change_or_an_unknown_request_waits),
        copy_test(a_writer_and_cardctl_wait_and_a_reader_does_not),
        copy_test(another_size_waits),
        copy_test(none_is_given_just_after_a_change),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
