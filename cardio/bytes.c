#include "cardio/bytes.h"

#include "cardio/memory.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct span span_of(const void *data, size_t len)
{
    return (struct span){data, len};
}

struct span span_str(const char *text)
{
    return span_of(text, strlen(text));
}

struct span span_slice(struct span in, size_t offset, size_t len)
{
    if (offset >= in.len)
        return SPAN_EMPTY;
    return span_of(in.data + offset, min_size(len, in.len - offset));
}

bool span_take(struct span *in, size_t len, struct span *out)
{
    if (len > in->len)
        return false;
    struct span head = span_slice(*in, 0, len);
    *in = span_slice(*in, len, SIZE_MAX);
    *out = head;
    return true;
}

bool span_take_last(struct span *in, size_t len, struct span *out)
{
    if (len > in->len)
        return false;
    struct span tail = span_slice(*in, in->len - len, len);
    in->len -= len;
    *out = tail;
    return true;
}

bool span_skip(struct span *in, size_t len)
{
    struct span skipped;

    return span_take(in, len, &skipped);
}

bool span_skip_prefix(struct span *in, struct span prefix)
{
    return span_common(*in, prefix) == prefix.len && span_skip(in, prefix.len);
}

bool span_split(struct span *in, uint8_t separator, struct span *field)
{
    if (in->len == 0)
        return false;
    const uint8_t *end = memchr(in->data, separator, in->len);
    size_t len = end ? (size_t)(end - in->data) : in->len;
    *field = span_slice(*in, 0, len);
    *in = span_slice(*in, len + 1, SIZE_MAX);
    return true;
}

bool span_peek(struct span in, uint8_t *out)
{
    if (in.len == 0)
        return false;
    *out = in.data[0];
    return true;
}

bool span_u8(struct span *in, uint8_t *out)
{
    return span_peek(*in, out) && span_skip(in, 1);
}

bool span_uint(struct span *in, size_t width, uint32_t *out)
{
    uint32_t value = 0;

    if (width == 0 || width > in->len)
        return false;
    for (size_t i = 0; i < width; i++) {
        if (value >> 24)
            return false;
        value = value << 8 | in->data[i];
    }
    *out = value;
    return span_skip(in, width);
}

bool span_u16(struct span *in, uint16_t *out)
{
    uint32_t value;

    if (!span_uint(in, 2, &value))
        return false;
    *out = (uint16_t)value;
    return true;
}

bool span_number(struct span in, uint32_t *out)
{
    return span_uint(&in, in.len, out);
}

bool span_decimal(struct span in, uint32_t max, uint32_t *out)
{
    uint64_t value = 0;
    uint8_t digit;

    if (in.len == 0)
        return false;
    while (span_u8(&in, &digit)) {
        if (digit < '0' || digit > '9')
            return false;
        value = value * 10 + digit - '0';
        if (value > max)
            return false;
    }
    *out = (uint32_t)value;
    return true;
}

bool span_copy(struct span in, void *out, size_t capacity)
{
    if (in.len > capacity)
        return false;
    if (in.len)
        memmove(out, in.data, in.len);
    return true;
}

bool span_take_copy(struct span *in, void *out, size_t len)
{
    struct span part;

    return span_take(in, len, &part) && span_copy(part, out, len);
}

size_t span_common(struct span a, struct span b)
{
    size_t n = 0;

    while (n < a.len && n < b.len && a.data[n] == b.data[n])
        n++;
    return n;
}

bool span_equal(struct span a, struct span b)
{
    return a.len == b.len && span_common(a, b) == a.len;
}

size_t span_run(struct span in, uint8_t byte)
{
    size_t n = 0;

    while (n < in.len && in.data[n] == byte)
        n++;
    return n;
}

struct span buf_span(const struct buf *buf)
{
    return buf->failed ? SPAN_EMPTY : span_of(buf->data, buf->len);
}

/* Every byte between len and capacity is zero, and there is always one. */
const char *buf_str(const struct buf *buf)
{
    return buf->data && !buf->failed ? (const char *)buf->data : "";
}

bool buf_check(const struct buf *buf, struct error *err)
{
    return !buf->failed || fail_memory(err);
}

static void release(struct buf *buf)
{
    if (buf->data)
        explicit_bzero(buf->data, buf->len);
    free(buf->data);
}

/* Not realloc: that would leave the old bytes on the heap. */
static bool reserve(struct buf *buf, size_t len)
{
    if (len < buf->capacity)
        return true;
    size_t capacity = max_size(len + 1, min_size(max_size(32, buf->capacity * 2), BUF_MAX));
    uint8_t *data = calloc(capacity, 1);
    if (!data) {
        memory_note_shortage();
        return false;
    }
    if (buf->data)
        memcpy(data, buf->data, buf->len);
    release(buf);
    buf->data = data;
    buf->capacity = capacity;
    return true;
}

/* Makes the range part of the content and returns its start, or NULL with nothing to write. */
static uint8_t *window(struct buf *buf, size_t offset, size_t len)
{
    if (buf->failed || len == 0)
        return NULL;
    if (offset > BUF_MAX || len > BUF_MAX - offset || !reserve(buf, offset + len)) {
        buf->failed = true;
        return NULL;
    }
    buf->len = max_size(buf->len, offset + len);
    return buf->data + offset;
}

void buf_put(struct buf *buf, size_t offset, struct span bytes)
{
    uint8_t *at = window(buf, offset, bytes.len);

    if (at)
        span_copy(bytes, at, bytes.len);
}

void buf_put_fill(struct buf *buf, size_t offset, uint8_t byte, size_t count)
{
    uint8_t *at = window(buf, offset, count);

    if (at)
        memset(at, byte, count);
}

void buf_add(struct buf *buf, struct span bytes)
{
    buf_put(buf, buf->len, bytes);
}

void buf_fill(struct buf *buf, uint8_t byte, size_t count)
{
    buf_put_fill(buf, buf->len, byte, count);
}

void buf_u8(struct buf *buf, uint8_t value)
{
    buf_fill(buf, value, 1);
}

void buf_uint(struct buf *buf, size_t width, uint32_t value)
{
    if (width < 4 && value >> (8 * width))
        buf->failed = true;
    while (width--)
        buf_u8(buf, (uint8_t)(width < 4 ? value >> (8 * width) : 0));
}

void buf_printf(struct buf *buf, const char *format, ...)
{
    va_list args;

    va_start(args, format);
    int len = vsnprintf(NULL, 0, format, args);
    va_end(args);
    if (len < 0) {
        buf->failed = true;
        return;
    }
    uint8_t *at = window(buf, buf->len, (size_t)len);
    if (!at)
        return;
    va_start(args, format);
    vsnprintf((char *)at, (size_t)len + 1, format, args);
    va_end(args);
}

void buf_join(struct buf *buf, const struct buf *other)
{
    buf->failed |= other->failed;
    buf_add(buf, buf_span(other));
}

void buf_resize(struct buf *buf, size_t len, uint8_t fill)
{
    if (len >= buf->len) {
        buf_fill(buf, fill, len - buf->len);
        return;
    }
    explicit_bzero(buf->data + len, buf->len - len);
    buf->len = len;
}

void buf_set(struct buf *buf, struct span bytes)
{
    buf_put(buf, 0, bytes);
    buf_resize(buf, bytes.len, 0);
}

void buf_free(struct buf *buf)
{
    release(buf);
    *buf = (struct buf){0};
}
