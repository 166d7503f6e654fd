#include "mapping/bulk.h"

#include "cardio/instruction.h"
#include "cardio/status.h"
#include "mapping/family.h"
#include "mapping/file.h"
#include "mapping/records.h"
#include "mapping/volume.h"

#define OPENS_MIN 3     /* show that a program reads all that it lists */
#define UNREAD_MIN 8    /* fewer files are selected again at little cost */
#define SMALL_FILE 4096 /* beside a larger one's reads, a SELECT does not count */
#define PAUSE_MAX 1000  /* ms between two steps of a run */
#define HOLD_MAX 5000   /* ms for which one operation keeps the card for what nobody asked yet */

static bool is_running(const struct volume *volume)
{
    const struct bulk *bulk = &volume->bulk;

    return bulk->run && bulk->caller == bulk->client && volume->options.cache_seconds &&
           volume->begun - bulk->last_step < PAUSE_MAX;
}

bool bulk_is_copying(const struct volume *volume)
{
    return is_running(volume) && volume->bulk.opens >= OPENS_MIN;
}

static void start_run(struct volume *volume)
{
    struct bulk *bulk = &volume->bulk;

    bulk->run++;
    bulk->client = bulk->caller;
    bulk->opens = 0;
    bulk->started = bulk->last_step = volume->begun;
}

/* Whoever comes back to a node is watching it, and wants what the card holds now. */
static void step(struct node *node)
{
    struct volume *volume = node->volume;

    if (!is_running(volume) || node->visited == volume->bulk.run)
        start_run(volume);
    node->visited = volume->bulk.run;
    volume->bulk.advanced = true;
}

void bulk_note_caller(struct volume *volume, uint32_t client)
{
    volume->bulk.caller = client;
}

void bulk_note_listing(struct node *dir)
{
    if (!dir->kind->local)
        step(dir);
}

void bulk_end_operation(struct volume *volume)
{
    if (volume->bulk.advanced)
        volume->bulk.last_step = volume_now(volume).millis;
    volume->bulk.advanced = false;
}

bool bulk_believes(const struct volume *volume, struct stamp stamp)
{
    return bulk_is_copying(volume) && stamp.millis >= volume->bulk.started;
}

static bool may_go_on(const struct volume *volume)
{
    return volume_now(volume).millis - volume->begun < HOLD_MAX &&
           !transport_others_wait(volume->session.card.transport);
}

static bool is_worth_reading(const struct node *file)
{
    bool is_small =
        file->kind == &binary_kind && file->fcp.has_size && file->fcp.size <= SMALL_FILE;

    return (is_small || file->kind == &records_kind) && file->listed && !file->pending &&
           !file->opens && file->fetched != file->volume->bulk.run;
}

static bool read_records(struct node *ef, struct error *err)
{
    struct node *record;
    size_t count;

    if (!records_count(ef, &count, err))
        return false;
    for (size_t number = 1; number <= count && may_go_on(ef->volume); number++)
        if (!records_get(ef, number, &record, err) || !node_load_all(record, err))
            return false;
    return true;
}

void bulk_offer(struct node *file)
{
    struct error err;

    if (!bulk_is_copying(file->volume) || !is_worth_reading(file) || !may_go_on(file->volume))
        return;
    file->fetched = file->volume->bulk.run;
    bool ok = (file->kind == &records_kind ? read_records : node_load_all)(file, &err);
    file->refusal = !ok && err.code == EACCES ? err.sw : 0;
}

static void read_directory(struct node *df)
{
    size_t unread = 0;

    for (const struct node *child = df->children; child; child = child->next)
        unread += is_worth_reading(child);
    if (unread < UNREAD_MIN || df->volume->session.family->list)
        return;
    for (struct node *child = df->children, *next; child && !child->gone; child = next) {
        next = child->next;
        bulk_offer(child);
    }
}

static bool was_refused(const struct node *ef, struct error *err)
{
    uint8_t ins = ef->kind == &records_kind ? INS_READ_RECORD : INS_READ_BINARY;

    return ef->refusal && ef->fetched == ef->volume->bulk.run &&
           volume_holds(ef->volume, ef->described) && !status_check(ins, ef->refusal, err);
}

bool bulk_note_open(struct node *node, struct error *err)
{
    struct volume *volume = node->volume;
    struct node *ef = node;

    if (node->kind->local || !node_ready(node, err))
        return node->kind->local;
    while (ef->parent && !node_is_file(ef))
        ef = ef->parent;
    if (!is_running(volume) || !ef->parent || ef->parent->visited != volume->bulk.run)
        return true;
    step(node);
    volume->bulk.opens++;
    if (!bulk_is_copying(volume))
        return true;
    read_directory(ef->parent);
    return ef->gone || !was_refused(ef, err);
}
