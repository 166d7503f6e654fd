/*
 * A mount's work on each demo card, while allocations fail. In each round, every step is tried with
 * one of its allocations failing (or all from there on), and then again with none. CARDFS_ROUNDS
 * sets the rounds; twice a step's allocations cover them all. CARDFS_TYPE names a single card.
 * Leaks show at exit, under ASan.
 */
#include "../support.h"
#include "famine.h"
#include "work.h"

#include "cardio/memory.h"
#include "cardio/tlv.h"
#include "mapping/entry.h"
#include "mapping/handle.h"
#include "mapping/json.h"
#include "mapping/rights.h"
#include "mapping/xattr.h"
#include "sm/pki/trust.h"

#include <fcntl.h>
#include <stdlib.h>

#define ROUNDS 1
#define STEPS_MAX 1024
#define PACE_STRIDE 5          /* fewer allocations than a token takes */
#define JAVACARD_SEQUENCE 0x86 /* virtcard-image(5) */
#define STRIDE 1000003         /* a prime, so that a step's allocations come in turn */

struct outcome {
    int code; /* 0 for success */
    struct buf shown, card;
};

struct step {
    struct task task;
    struct outcome expected;
    size_t allocations, start;
};

static const struct {
    const char *type;
    struct task task;
} changes[] = {
    {"iso", {work_write, "5000/5001", "A new text.", false}},
    {"iso", {work_write, "5000/5002", "A new file.", true}},
    {"iso", {work_write, "5000/5003/002", "A new record.", false}},
    {"iso", {work_write, "5000/5004/003", "One more.", false}},
    {"iso", {work_write, "5000/5006.hex", "01 02 03", false}},
    {"iso", {work_write, "5000/data/5F50", "A new object.", false}},
    {"iso", {work_remove, "5000/5002", NULL, false}},
    {"sim", {work_write, "DF.TELECOM/EF.ADN.txt", "Office\t+15550100\n", true}},
    {"cryptoflex", {work_write, "5000/5001", "A new text.", false}},
    {"cryptoflex", {work_write, "5000/5003/002", "A new record.", false}},
    {"door", {work_write, "DoorAccess/everyone", "Mon Tue", false}},
    {"door", {work_write, "DoorAccess/identities/ABCD1234ABCD5678", "Fri", false}},
    {"door", {work_remove, "DoorAccess/identities/ABCD1234ABCD5678", NULL, false}},
};

static struct bench bench;
static struct step steps[STEPS_MAX];
static const struct step *const unlocking = &steps[1];
static size_t step_count, faults;

static void outcome_free(struct outcome *outcome)
{
    buf_free(&outcome->shown);
    buf_free(&outcome->card);
}

/* A card manager counts its sessions, of which a shortage costs one more. */
static void save_card(struct buf *out)
{
    struct buf saved = {0};
    struct tlv object;

    bench.demo->type->save(&bench.chip, &saved);
    struct span rest = buf_span(&saved);
    if (strcmp(bench.demo->type->name, "javacard") != 0)
        buf_add(out, rest);
    else
        while (tlv_next(&rest, &object))
            if (object.tag != JAVACARD_SEQUENCE)
                tlv_add(out, object.tag, object.value);
    buf_free(&saved);
}

/* Returns how many allocations it asked for. */
static size_t attempt(const struct task *task, size_t nth, bool lasting, struct outcome *out,
                      struct error *err)
{
    *out = (struct outcome){0};
    *err = (struct error){.code = -1};
    famine_begin(nth, lasting);
    out->code = work_run(&bench, task, &out->shown, err) ? 0 : err->code;
    size_t asked = famine_end();
    if (bench.volume)
        save_card(&out->card);
    return asked;
}

static const struct step *learn_task(struct task task)
{
    action *act = task.act;
    struct error err;

    assert_true(step_count < STEPS_MAX);
    struct step *step = &steps[step_count++];
    step->task = task;
    attempt(&step->task, 0, false, &step->expected, &err);
    step->start = random_below(STRIDE);
    if (step->expected.code && (act == work_mount || act == work_write || act == work_remove))
        fail_test("%s: %s", task.path, err.text);
    return step;
}

static const struct step *learn(action *act, const char *path, const char *text)
{
    return learn_task((struct task){act, path, text, false});
}

static void learn_tree(const char *dir)
{
    struct span rest = buf_span(&learn(work_list, dir, NULL)->expected.shown), name;

    while (span_split(&rest, '\n', &name)) {
        const char *path = format("%s%.*s", dir, (int)name.len, (const char *)name.data);
        if (name.data[name.len - 1] == '/')
            learn_tree(path);
        else
            learn(work_read, path, NULL);
        learn(work_describe, path, NULL);
    }
}

static void learn_work(const struct virtual_card *demo)
{
    const struct type_secret *first = demo->type->secrets;
    struct task unlock;

    learn(work_mount, "", NULL);
    if (demo->secret)
        unlock = (struct task){work_unlock, demo->secret_name, demo->secret, false};
    else
        unlock = (struct task){work_unlock, first->name, first->demo ? first->demo : "1234", false};
    /* A card manager counts an attempt from the first command of the two. */
    unlock.may_tear = strcmp(unlock.path, "gp") == 0;
    learn_task(unlock);
    learn_tree("");
    for (size_t i = 0; i < COUNT(changes); i++) {
        const struct task *task = &changes[i].task;
        if (strcmp(changes[i].type, demo->type->name) != 0)
            continue;
        learn_task(*task);
        learn(work_read, task->path, NULL);
    }
}

static bool same(const struct buf *a, const struct buf *b)
{
    return span_equal(buf_span(a), buf_span(b));
}

/* NULL if all is well. A step that was STARVED may fail, and then be done or not. */
static const char *judge(const struct step *step, const struct outcome *got, bool starved)
{
    const struct outcome *expected = &step->expected;

    if (got->code < 0)
        return "fails without an error";
    if (got->code != expected->code && (!starved || got->code != ENOMEM))
        return "has another result";
    if (!got->code && !same(&got->shown, &expected->shown))
        return "shows other bytes";
    if (same(&got->card, &expected->card) ||
        (starved && got->code &&
         (step == steps || step->task.may_tear || same(&got->card, &step[-1].expected.card))))
        return NULL;
    return "leaves another card";
}

static void check(const struct step *step, size_t nth, bool lasting, bool starved)
{
    struct outcome got;
    struct error err;

    attempt(&step->task, starved ? nth : 0, lasting, &got, &err);
    const char *fault = judge(step, &got, starved);
    if (fault)
        print_error("demo:%s, step %td (%s) %s %s allocation %zu%s failed: %s\n",
                    bench.demo->type->name, step - steps, step->task.path, fault,
                    starved ? "when" : "after", nth, lasting ? " and on" : "",
                    got.code > 0 ? err.text : "");
    faults += fault != NULL;
    outcome_free(&got);
}

/* A shortage costs the mount its secrets. */
static void unlock_again(const struct step *step)
{
    struct buf nothing = {0};
    struct error err;

    if (step > unlocking && !unlocking->expected.code && bench.volume->session.doubted &&
        !work_run(&bench, &unlocking->task, &nothing, &err))
        fail_test("step %td: %s", step - steps, err.text);
}

/* In the state in which a round meets each step: the one before it was starved and repeated. */
static void count_allocations(void)
{
    struct outcome got;
    struct error err;

    for (struct step *step = steps; step < steps + step_count; step++) {
        step->allocations = attempt(&step->task, 0, false, &got, &err);
        outcome_free(&got);
        bench.volume->session.doubted = step >= unlocking;
        unlock_again(step);
        check(step, 0, false, false);
    }
    work_unmount(&bench);
}

static void run_round(size_t round)
{
    size_t before = faults;

    for (const struct step *step = steps; step < steps + step_count && faults == before; step++) {
        size_t count = max_size(step->allocations, 1);
        size_t turn = (step->start + round * STRIDE) % (2 * count), nth = turn / 2 + 1;
        if (round < 2 * count)
            check(step, nth, turn % 2, true);
        unlock_again(step);
        check(step, nth, turn % 2, false);
    }
    if (bench.volume) {
        famine_begin(round % 8, true);
        work_unmount(&bench);
        famine_end();
        memory_start_over();
    }
}

static void prepare(const struct card_type *type, struct virtual_card *demo)
{
    struct error err;

    assert_true(type->demo(demo, &err));
    demo->type = type;
    bench = (struct bench){.demo = demo, .trust = trust_new()};
    type->save(&demo->chip, &bench.saved);
    assert_true(!demo->csca.len || trust_add(bench.trust, buf_span(&demo->csca), &err));
    learn_work(demo);
}

static void clear(struct virtual_card *demo)
{
    while (step_count)
        outcome_free(&steps[--step_count].expected);
    buf_free(&bench.saved);
    trust_free(bench.trust);
    demo->chip.free(demo->chip.state);
    virtual_card_free_papers(demo);
}

static void starve(struct virtual_card *demo, size_t rounds)
{
    size_t total = 0, tried = 0, needed = 0;

    work_unmount(&bench);
    count_allocations();
    for (size_t i = 0; i < step_count; i++) {
        total += 2 * steps[i].allocations;
        tried += min_size(2 * steps[i].allocations, rounds);
        needed = max_size(needed, 2 * steps[i].allocations);
    }
    for (size_t round = 0; round < min_size(rounds, needed); round++)
        run_round(round);
    print_message("demo:%s%s: %zu steps, %zu of %zu failures tried\n", demo->type->name,
                  unlocking->expected.code ? " (still locked)" : "", step_count, tried, total);
}

static void ignore_entry(const struct node *entry, void *context)
{
    (void)entry;
    (void)context;
}

static void assert_stale(struct node *node)
{
    struct buf out = {0};
    struct node *child;
    struct error err;

    assert_int_not_equal(rights_mode(node), 0);
    assert_false(xattr_list(node, &out, &err) && out.len);
    assert_false(node->kind->directory ? entry_list(node, ignore_entry, NULL, &err) ||
                                             entry_find(node, "0001", &child, &err)
                                       : handle_open(node, O_RDWR, &err) != NULL);
    assert_int_equal(err.code, ESTALE);
    buf_free(&out);
}

/* The kernel may still hold any node, and ask about it, when its card has left. */
static void outlive_card(void)
{
    struct volume *volume = bench.volume;
    struct error err;

    for (struct node *node = volume->root; node; node = node_next(node, volume->root))
        node->references++;
    volume->session.card.transport->insertions++;
    volume_begin(volume);
    assert_true(volume_poll(volume, &err));
    assert_true(volume->detached || unlocking->expected.code);
    for (struct node *node = volume->detached; node; node = node->next)
        assert_stale(node);
    volume_end(volume);
}

TEST(every_demo_card_survives)
{
    const char *rounds = getenv("CARDFS_ROUNDS"), *only = getenv("CARDFS_TYPE");
    const struct card_type *type;

    for (size_t i = 0; (type = card_type_at(i)); i++) {
        struct virtual_card demo = {0};
        if (!type->demo || (only && strcmp(only, type->name) != 0))
            continue;
        prepare(type, &demo);
        outlive_card();
        starve(&demo, rounds ? strtoul(rounds, NULL, 10) : ROUNDS);
        clear(&demo);
    }
    assert_int_equal(faults, 0);
}

/* The chip judges the PIN in a few of PACE's allocations, which the rounds above seldom hit. */
TEST(a_shortage_during_pace_costs_no_try)
{
    struct virtual_card demo = {0};
    struct outcome got;
    struct error err;

    prepare(card_type_named(span_str("eid")), &demo);
    work_unmount(&bench);
    check(steps, 0, false, false);
    check(unlocking, 0, false, false);
    bench.volume->session.doubted = true;
    size_t count = attempt(&unlocking->task, 0, false, &got, &err);
    outcome_free(&got);
    for (size_t nth = 1; nth <= count; nth += PACE_STRIDE) {
        bench.volume->session.doubted = true;
        check(unlocking, nth, false, true);
        check(unlocking, nth, false, false);
    }
    work_unmount(&bench);
    clear(&demo);
    assert_int_equal(faults, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(every_demo_card_survives),
                                       cmocka_unit_test(a_shortage_during_pace_costs_no_try)};

    if (!memory_watch_openssl())
        return EXIT_FAILURE;
    json_wipe_when_freed();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
