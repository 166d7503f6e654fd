/* The daemon's loop. It answers one request at a time: a card can do no more. */
#ifndef FUSEFS_SERVE_H
#define FUSEFS_SERVE_H

#include "fusefs/ops.h"
#include "fusefs/options.h"

/* Until an unmount or a signal. */
bool serve(struct fuse_session *session, struct mount *mount, struct options *options,
           struct error *err);

#endif
