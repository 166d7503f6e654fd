/*
 * Has an allocation failed in this thread? Much code takes a failure for an answer, such as "this
 * does not decode", so whoever runs it asks here before believing the result.
 */
#ifndef CARDIO_MEMORY_H
#define CARDIO_MEMORY_H

#include "cardio/error.h"

#include <stddef.h>

void memory_note_shortage(void);
/* Changes with each, and never starts over. */
unsigned memory_shortages(void);
/* False if there was one since the last memory_start_over. */
bool memory_sufficed(void);
/* The same, and then ERR says so. */
bool memory_check(struct error *err);
void memory_start_over(void);

/* calloc and malloc that note a failure. A caller that goes straight to fail_memory needs neither.
 */
void *memory_zeroed(size_t count, size_t size);
void *memory_take(size_t size);
/* Must come before OpenSSL's first allocation; false if it is too late. */
bool memory_watch_openssl(void);

#endif
