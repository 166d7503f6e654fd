/* The tree that users see. It is also the cache: a node keeps what the card has told about it. */
#ifndef MAPPING_NODE_H
#define MAPPING_NODE_H

#include "cardio/fcp.h"
#include "mapping/edit.h"

#include <sys/types.h>
#include <time.h>

struct node;
struct volume;

/* When something was learnt. {0} is never believed. */
struct stamp {
    uint64_t epoch, operation;
    int64_t millis;
};

/* An operation that a kind lacks is NULL. */
struct node_kind {
    bool directory;
    bool file;     /* a DF or an EF */
    bool viewed;   /* has views */
    bool local;    /* lives in the daemon, and needs no card */
    bool rendered; /* its bytes are made from others, so an edit needs all of them */
    /* Brings `size` and the rest up to date. ENOENT if the card no longer has it. */
    bool (*refresh)(struct node *node, struct error *err);
    /* A known application is an ordinary DF on a card that this does not suit. */
    bool (*suits)(struct volume *volume);
    bool (*remove)(struct node *node, struct error *err);

    /* Files. Load makes `content` valid in that range, as far as the file goes. */
    bool (*load)(struct node *node, size_t offset, size_t len, struct error *err);
    bool (*fits)(struct node *node, size_t len, struct error *err);
    bool (*store)(struct node *node, const struct edit *edit, struct error *err);

    /* For content with rules that no FCP tells; they hold for its views too. Neither asks the card.
     */
    mode_t (*mode)(const struct node *node);
    bool (*may_write)(const struct node *node, struct error *err);

    /* Directories. List brings the children up to date; create makes a pending file. */
    bool (*enter)(struct node *df, struct error *err); /* makes it the current DF */
    bool (*list)(struct node *dir, struct error *err);
    bool (*survey)(struct node *df, struct error *err); /* learns names, before one is refused */
    bool (*find)(struct node *dir, const char *name, struct node **out, struct error *err);
    /* An application: may a listing of MF look for it now? Without this, always. */
    bool (*may_seek)(const struct node *mf);
    bool (*can_hold)(const struct node *dir, const char *name);
    bool (*create)(struct node *dir, const char *name, struct node **out, struct error *err);
    bool (*mkdir)(struct node *dir, const char *name, struct node **out, struct error *err);
};

struct node {
    const struct node_kind *kind;
    struct volume *volume;
    struct node *parent, *children, *next; /* a view is a child of the file that it shows */
    char *name;
    uint64_t serial;     /* never used again */
    uint64_t references; /* from outside the tree; a detached node lives while it has any */
    unsigned opens;
    int gone; /* once detached, the errno for any use */
    bool listed;
    bool pending;   /* created, but not on the card before it has content */
    bool growing;   /* still open for the writer that created it, so its size is not final */
    bool transient; /* its name is no longer true; it goes when its writer does */
    bool set_aside; /* a scratch file may be related to it */
    struct timespec mtime;
    struct stage *stage;

    /* DFs and EFs */
    struct fcp fcp;
    struct known *known; /* or NULL */
    struct buf fcp_bytes;
    struct stamp described;
    bool by_aid;           /* selected by name, not through its parent */
    bool by_sfi;           /* selected by its short identifier, as the card has told no other */
    bool surveyed;         /* the families have looked at this DF */
    bool guessed;          /* its type, since the card would neither tell nor let us try */
    bool made_by_us;       /* so all that is in it is known, even without a list command */
    uint32_t number;       /* of a record, the tag of a data object, or a row in a table */
    uint32_t sfis_unnamed; /* a bit for each whose identifier is yet to be guessed */
    uint8_t sfis_tried;
    bool denies_all; /* a DF that refuses to select anything, there or not */
    struct stamp denial_checked;
    const struct view *view;
    uint64_t related; /* a scratch file: the file moved aside; a view: the version shown */

    /* Content, or for a directory its children */
    size_t size;
    struct buf content;
    struct buf present; /* a transparent EF: a flag for each byte of content */
    struct stamp loaded;
    uint64_t version; /* changes whenever the content may have */
    uint64_t paged;   /* the version in the kernel's page cache; 0 if that is not certain */
    bool denied;      /* the card refused the last read */
    bool leased;      /* the kernel may believe `leased_size` without asking */
    size_t leased_size;

    /* The runs of bulk.h that came here and that read it, and the card's refusal then */
    uint64_t visited, fetched;
    uint16_t refusal;
};

/* A listed child of PARENT. NULL on failure. */
struct node *node_add(struct node *parent, const struct node_kind *kind, const char *name,
                      struct error *err);
/* The child of that kind and name, which is added if need be. */
bool node_named(struct node *parent, const struct node_kind *kind, const char *name,
                struct node **out, struct error *err);
struct node *node_new_root(struct volume *volume, const struct node_kind *kind);
struct node *node_child(const struct node *parent, const struct node_kind *kind, uint32_t number);
bool node_rename(struct node *node, const char *name, struct error *err);
bool node_move(struct node *node, struct node *parent, const char *name, struct error *err);
/* Takes NODE and all below it out of the tree, and rescues the scratch files below it. */
void node_detach(struct node *node, int gone);
/* Between operations: frees the detached nodes that nothing refers to, or all of them. */
void nodes_sweep(struct volume *volume, bool all);
/* The next node below TOP in depth-first order, or NULL. */
struct node *node_next(const struct node *node, const struct node *top);

/* Wipes what was read from NODE, or from it and everything below it. */
void node_drop_content(struct node *node);
void node_forget(struct node *node);
/* Takes BYTES as the whole content, just read. */
bool node_set_content(struct node *node, struct span bytes, struct error *err);
/* We changed it: a new version and modification time. */
void node_touch(struct node *node);

bool node_refresh(struct node *node, struct error *err);
bool node_load_all(struct node *node, struct error *err);
/* Sends EDIT to the card. An image gets all of it or none. */
bool node_store(struct node *node, const struct edit *edit, struct error *err);
/* Stores CONTENT in place of all that the file holds. */
bool node_replace(struct node *node, struct span content, struct error *err);
/* From the mount's root, without a leading slash. */
void node_add_path(const struct node *node, struct buf *out);

/* The card answered, and the answer was no. Any other failure is the reader's or ours. */
bool card_declined(const struct error *err);
/* The command was understood and the file is there, but its rules are not met. */
bool card_denied(const struct error *err);

#endif
