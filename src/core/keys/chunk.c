/* Reading a chunk of input as UTF-8 text. How the reads fall never changes the text. */
#include "private.h"

#include <stdlib.h>

/* Large enough to make system calls rare, small enough to stay in the second-level cache. */
#define READ_SIZE (128 * KIB)
#define PAGE (4 * KIB)

/* The memory holds, in order: a margin, the chunk, and the UTF-16 that waits to be converted. */
#define LARGEST_CHUNK (PAGE + TEXT_LIMIT + 2 * READ_SIZE)
_Static_assert(READ_SIZE / 2 * 3 + LONGEST_SEQUENCE + 2 * PAGE < 2 * READ_SIZE,
               "a read of UTF-16 grows by half, and may follow a sequence that was cut");
#define MEMORY_SIZE (2 * PAGE + LARGEST_CHUNK + READ_SIZE)

#define SNIFFED_BYTES 16

bool chunk_allocate(struct chunk *chunk)
{
    chunk->memory = memory_allocate(MEMORY_SIZE, 1);
    return chunk->memory != NULL;
}

void chunk_free(struct chunk *chunk)
{
    free(chunk->memory);
}

/*
 * Where a read starts if little is left of the last: the system copies fastest to a page boundary.
 */
static uint8_t *read_position(const struct chunk *chunk)
{
    uint8_t *const earliest = chunk->memory + KERNEL_MARGIN + PAGE;

    return earliest + -(uintptr_t)earliest % PAGE;
}

static uint8_t *utf16_buffer(const struct chunk *chunk)
{
    return chunk->memory + MEMORY_SIZE - READ_SIZE;
}

void chunk_start(struct chunk *chunk, struct source *source, enum encoding encoding,
                 const struct key_options *options)
{
    *chunk = (struct chunk){
        .source = source, .options = options, .encoding = encoding, .memory = chunk->memory};
    chunk->at = chunk->clean = chunk->end = read_position(chunk);
    chunk->at[-1] = '\n';
}

void chunk_take_over(struct chunk *chunk, const struct chunk *rest)
{
    const struct chunk old = *rest;
    const size_t unused = (size_t)(old.end - old.at);
    uint8_t *const memory = chunk->memory, *const to =
                                               read_position(chunk) - min_size(unused, PAGE);

    if (to != old.at)
        memmove(to - 1, old.at - 1, unused + 1);
    *chunk = old;
    chunk->memory = memory;
    chunk->at = to;
    chunk->clean = to + (old.clean - old.at);
    chunk->end = to + unused;
}

bool chunk_split(struct chunk *chunk, struct chunk *rest)
{
    uint8_t *cut = chunk->end;

    if (chunk->ended || memchr(chunk->clean, '\n', (size_t)(cut - chunk->clean)) == NULL)
        return false;
    while (!char_is(cut[-1], CHAR_LINE_END))
        cut--;
    if (cut[-1] != '\n')
        return false;
    *rest = *chunk;
    rest->at = rest->clean = chunk->end = cut;
    return true;
}

/* Converts the first `size` bytes of the UTF-16 buffer onto the end of the chunk. */
static bool append_utf16(struct chunk *chunk, size_t size)
{
    if (!utf16_convert(&chunk->utf16, utf16_buffer(chunk), size, &chunk->end))
        return fail_in(chunk->source->name);
    if (chunk->ended && chunk->utf16.unused_size > 0)
        return fail("%s: ends in the middle of a UTF-16 character; it was cut short, or other text "
                    "was joined on",
                    chunk->source->name);
    return true;
}

static bool read_bytes(struct chunk *chunk, size_t most)
{
    size_t got = 0;

    TRY(source_read_some(chunk->source, chunk->end, most, &got));
    chunk->ended = got == 0;
    chunk->end += got;
    return true;
}

static bool read_utf16(struct chunk *chunk)
{
    const size_t unused = chunk->utf16.unused_size;
    size_t got = 0;

    memcpy(utf16_buffer(chunk), chunk->utf16.unused, unused);
    TRY(source_read_some(chunk->source, utf16_buffer(chunk) + unused, READ_SIZE - unused, &got));
    chunk->ended = got == 0;
    return append_utf16(chunk, unused + got);
}

/* The start of the first line: what can be had without holding up a live pipeline. */
static struct span head_of(const struct chunk *chunk, bool *complete)
{
    struct span head = {chunk->at, min_size(SNIFFED_BYTES, (size_t)(chunk->end - chunk->at))};
    const uint8_t *const newline = memchr(head.at, '\n', head.size);

    *complete = newline != NULL || head.size == SNIFFED_BYTES || chunk->ended;
    return newline != NULL ? span_between(head.at, newline) : head;
}

static bool choose_encoding(struct chunk *chunk, struct span head)
{
    const char *const name = chunk->source->name;

    if (span_starts(head, "\xff\xfe") || span_starts(head, "\xfe\xff")) {
        const size_t size = (size_t)(chunk->end - chunk->at) - 2;

        chunk->encoding = ENCODING_UTF16;
        chunk->utf16.big_endian = head.at[0] == 0xfe;
        memcpy(utf16_buffer(chunk), chunk->at + 2, size);
        chunk->end = chunk->at;
        return append_utf16(chunk, size);
    }
    chunk->encoding = ENCODING_BYTES;
    if (chunk->options->is_filter(head))
        return fail("%s: is a filter, not a list; nixbloom-info shows a filter, and nixbloom-merge "
                    "joins them",
                    name);
    TRY(sniff_refuse_compressed(name, head));
    /* --lenient asks for a search of any binary data. */
    if (chunk->options->strictness == STRICTNESS_LENIENT)
        return true;
    TRY(sniff_refuse_git(name, head));
    return sniff_refuse_database(name, head);
}

bool chunk_refill(struct chunk *chunk)
{
    chunk_take_over(chunk, chunk);
    if (chunk->encoding == ENCODING_BYTES)
        return read_bytes(chunk, READ_SIZE);
    if (chunk->encoding == ENCODING_UTF16)
        return read_utf16(chunk);

    /* All that is read before the encoding is known may have to move to the UTF-16 buffer. */
    struct span head = {0};
    for (bool complete = false; !complete; head = head_of(chunk, &complete))
        TRY(read_bytes(chunk, READ_SIZE - (size_t)(chunk->end - chunk->at)));
    return choose_encoding(chunk, head);
}

/* A byte-order mark in mid-line is where two files were joined, so it ends the line too. */
static struct escape read_mark(struct span rest)
{
    const size_t size = strlen(BYTE_ORDER_MARK);

    if (memcmp(rest.at, BYTE_ORDER_MARK, min_size(size, rest.size)) != 0)
        return (struct escape){ESCAPE_NONE, 0};
    return (struct escape){rest.size < size ? ESCAPE_CUT : ESCAPE_MOVES, size};
}

static uint8_t *find_or_end(uint8_t *from, uint8_t *end, uint8_t byte)
{
    uint8_t *const found = memchr(from, byte, (size_t)(end - from));

    return found != NULL ? found : end;
}

static uint8_t *move_down(uint8_t *to, const uint8_t *from, const uint8_t *end)
{
    if (to != from)
        memmove(to, from, (size_t)(end - from));
    return to + (end - from);
}

void chunk_clean(struct chunk *chunk, bool drops_escapes)
{
    uint8_t *const end = chunk->end;
    uint8_t *in = chunk->clean, *out = in;
    uint8_t *mark = find_or_end(in, end, (uint8_t)*BYTE_ORDER_MARK);
    uint8_t *escape = drops_escapes ? find_or_end(in, end, ESCAPE) : end;

    for (;;) {
        uint8_t *const next = mark < escape ? mark : escape;

        out = move_down(out, in, next);
        in = next;
        if (in == end)
            break;

        const struct span rest = span_between(in, end);
        const struct escape found = in == mark ? read_mark(rest) : escape_read(rest);
        if (found.kind == ESCAPE_CUT && !chunk->ended)
            break;
        if (found.kind == ESCAPE_MOVES && !char_is(out[-1], CHAR_LINE_END))
            *out++ = '\n';
        if (found.kind == ESCAPE_MOVES || found.kind == ESCAPE_STAYS)
            in += found.size;
        else
            *out++ = *in++;
        if (mark < in)
            mark = find_or_end(in, end, (uint8_t)*BYTE_ORDER_MARK);
        if (escape < in)
            escape = find_or_end(in, end, ESCAPE);
    }
    chunk->clean = out;
    chunk->end = move_down(out, in, end);
}

void chunk_end_last_line(struct chunk *chunk)
{
    *chunk->end++ = '\n';
    chunk->clean = chunk->end;
}
