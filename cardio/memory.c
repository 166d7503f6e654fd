#include "cardio/memory.h"

#include <openssl/crypto.h>
#include <stdlib.h>

static _Thread_local bool was_short;
static _Thread_local unsigned shortages;

void memory_note_shortage(void)
{
    was_short = true;
    shortages++;
}

unsigned memory_shortages(void)
{
    return shortages;
}

bool memory_sufficed(void)
{
    return !was_short;
}

bool memory_check(struct error *err)
{
    return !was_short || fail_memory(err);
}

void memory_start_over(void)
{
    was_short = false;
    errno = 0; /* for error_memory */
}

void *memory_zeroed(size_t count, size_t size)
{
    void *memory = calloc(count, size);

    if (!memory)
        memory_note_shortage();
    return memory;
}

static void *resize(void *old, size_t size)
{
    void *memory = realloc(old, size ? size : 1);

    if (!memory)
        memory_note_shortage();
    return memory;
}

void *memory_take(size_t size)
{
    return resize(NULL, size);
}

static void *crypto_realloc(void *old, size_t size, const char *file, int line)
{
    (void)file;
    (void)line;
    return resize(old, size);
}

static void *crypto_malloc(size_t size, const char *file, int line)
{
    return crypto_realloc(NULL, size, file, line);
}

static void crypto_free(void *memory, const char *file, int line)
{
    (void)file;
    (void)line;
    free(memory);
}

bool memory_watch_openssl(void)
{
    return CRYPTO_set_mem_functions(crypto_malloc, crypto_realloc, crypto_free);
}
