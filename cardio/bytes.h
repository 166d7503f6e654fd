/* The bounds-checked reader (span) and builder (buf). Parsers index bytes through these alone. */
#ifndef CARDIO_BYTES_H
#define CARDIO_BYTES_H

#include "cardio/error.h"

#include <stddef.h>

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define BUF_MAX ((size_t)64 << 20)

/* Borrowed bytes. A read takes from the front; one that fails takes nothing. */
struct span {
    const uint8_t *data;
    size_t len;
};

#define SPAN_EMPTY ((struct span){NULL, 0})
#define SPAN_ARRAY(array) ((struct span){(array), sizeof(array)})
/* For static tables: the bytes of a string literal, without its NUL. */
#define SPAN_INIT(literal)                              \
    {                                                   \
        (const uint8_t *)(literal), sizeof(literal) - 1 \
    }

struct span span_of(const void *data, size_t len);
struct span span_str(const char *text);
bool span_take(struct span *in, size_t len, struct span *out);
bool span_take_last(struct span *in, size_t len, struct span *out);
bool span_skip(struct span *in, size_t len);
/* Takes PREFIX if IN starts with it. */
bool span_skip_prefix(struct span *in, struct span prefix);
/* Takes everything up to the next SEPARATOR, and that too. False once IN is empty. */
bool span_split(struct span *in, uint8_t separator, struct span *field);
bool span_peek(struct span in, uint8_t *out);
bool span_u8(struct span *in, uint8_t *out);
bool span_u16(struct span *in, uint16_t *out);
/* A big-endian number of WIDTH bytes, at least one, whose value fits 32 bits. */
bool span_uint(struct span *in, size_t width, uint32_t *out);
/* All of IN as such a number. */
bool span_number(struct span in, uint32_t *out);
/* All of IN as decimal digits, with a value of at most MAX. */
bool span_decimal(struct span in, uint32_t max, uint32_t *out);
/* Copies all of IN to OUT, if it fits. */
bool span_copy(struct span in, void *out, size_t capacity);
/* Takes LEN bytes into OUT, for what this machine itself laid out. */
bool span_take_copy(struct span *in, void *out, size_t len);
/* The part of IN that lies inside the given range. */
struct span span_slice(struct span in, size_t offset, size_t len);
bool span_equal(struct span a, struct span b);
/* How many leading bytes A and B share. */
size_t span_common(struct span a, struct span b);
/* How many leading bytes of IN are BYTE. */
size_t span_run(struct span in, uint8_t byte);

/*
 * Owned bytes; start from {0}. Once an allocation fails or BUF_MAX is passed, `failed` stays set
 * and further calls do nothing, so one check at the end is enough. Memory is wiped when let go.
 */
struct buf {
    uint8_t *data;
    size_t len;
    size_t capacity;
    bool failed;
};

struct span buf_span(const struct buf *buf);
/* The content as a C string, valid until the next change. */
const char *buf_str(const struct buf *buf);
bool buf_check(const struct buf *buf, struct error *err);
void buf_add(struct buf *buf, struct span bytes);
void buf_u8(struct buf *buf, uint8_t value);
void buf_uint(struct buf *buf, size_t width, uint32_t value);
void buf_fill(struct buf *buf, uint8_t byte, size_t count);
void buf_printf(struct buf *buf, const char *format, ...) __attribute__((format(printf, 2, 3)));
/* Adds another builder's content, or its failure. */
void buf_join(struct buf *buf, const struct buf *other);
/* Replaces the content. */
void buf_set(struct buf *buf, struct span bytes);
/* Overwrite from OFFSET on, and grow with zeros as needed. */
void buf_put(struct buf *buf, size_t offset, struct span bytes);
void buf_put_fill(struct buf *buf, size_t offset, uint8_t byte, size_t count);
/* Cuts to LEN, or grows to it with FILL. */
void buf_resize(struct buf *buf, size_t len, uint8_t fill);
/* Leaves BUF as {0}. */
void buf_free(struct buf *buf);

static inline size_t min_size(size_t a, size_t b)
{
    return a < b ? a : b;
}

static inline size_t max_size(size_t a, size_t b)
{
    return a > b ? a : b;
}

#endif
