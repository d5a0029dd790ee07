/* A window on an input as UTF-8 text. How the reads fall never changes the text. */
#include "private.h"

#include <stdlib.h>

/* Large enough to make system calls rare, small enough to stay in the second-level cache. */
#define READ_SIZE (128 * KIB)
#define PAGE (4 * KIB)

/* The memory holds, in order: a margin, the window, and the UTF-16 that waits to be converted. */
#define WINDOW_SIZE (PAGE + TEXT_LIMIT + 2 * READ_SIZE)
_Static_assert(READ_SIZE / 2 * 3 + LONGEST_SEQUENCE + 2 * PAGE < 2 * READ_SIZE,
               "a read of UTF-16 grows by half, and may follow a sequence that was cut");
#define MEMORY_SIZE (2 * PAGE + WINDOW_SIZE + READ_SIZE)

#define SNIFFED_BYTES 16

bool window_allocate(struct window *window)
{
    window->memory = memory_allocate(MEMORY_SIZE, 1);
    return window->memory != NULL;
}

void window_free(struct window *window)
{
    free(window->memory);
}

/*
 * Where a read starts if little is left of the last: the system copies fastest to a page boundary.
 */
static uint8_t *read_position(const struct window *window)
{
    uint8_t *const earliest = window->memory + KERNEL_MARGIN + PAGE;

    return earliest + -(uintptr_t)earliest % PAGE;
}

static uint8_t *utf16_buffer(const struct window *window)
{
    return window->memory + MEMORY_SIZE - READ_SIZE;
}

void window_start(struct window *window, struct source *source, enum encoding encoding,
                  const struct key_options *options)
{
    *window = (struct window){
        .source = source, .options = options, .encoding = encoding, .memory = window->memory};
    window->at = window->clean = window->end = read_position(window);
    window->at[-1] = '\n';
}

void window_take_over(struct window *window, const struct window *rest)
{
    const struct window old = *rest;
    const size_t unused = (size_t)(old.end - old.at);
    uint8_t *const memory = window->memory, *const to =
                                                read_position(window) - min_size(unused, PAGE);

    if (to != old.at)
        memmove(to - 1, old.at - 1, unused + 1);
    *window = old;
    window->memory = memory;
    window->at = to;
    window->clean = to + (old.clean - old.at);
    window->end = to + unused;
}

bool window_split(struct window *window, struct window *rest)
{
    uint8_t *cut = window->end;

    if (window->ended || memchr(window->clean, '\n', (size_t)(cut - window->clean)) == NULL)
        return false;
    while (!char_is(cut[-1], CHAR_LINE_END))
        cut--;
    if (cut[-1] != '\n')
        return false;
    *rest = *window;
    rest->at = rest->clean = window->end = cut;
    return true;
}

/* Converts the first `size` bytes of the UTF-16 buffer onto the end of the window. */
static bool append_utf16(struct window *window, size_t size)
{
    if (!utf16_convert(&window->utf16, utf16_buffer(window), size, &window->end))
        return fail_in(window->source->name);
    if (window->ended && window->utf16.unused_size > 0)
        return fail("%s: ends in the middle of a UTF-16 character; it was cut short, or other text "
                    "was joined on",
                    window->source->name);
    return true;
}

static bool read_bytes(struct window *window, size_t most)
{
    size_t got = 0;

    TRY(source_read_some(window->source, window->end, most, &got));
    window->ended = got == 0;
    window->end += got;
    return true;
}

static bool read_utf16(struct window *window)
{
    const size_t unused = window->utf16.unused_size;
    size_t got = 0;

    memcpy(utf16_buffer(window), window->utf16.unused, unused);
    TRY(source_read_some(window->source, utf16_buffer(window) + unused, READ_SIZE - unused, &got));
    window->ended = got == 0;
    return append_utf16(window, unused + got);
}

/* The start of the first line: what can be had without holding up a live pipeline. */
static struct span head_of(const struct window *window, bool *complete)
{
    struct span head = {window->at, min_size(SNIFFED_BYTES, (size_t)(window->end - window->at))};
    const uint8_t *const newline = memchr(head.at, '\n', head.size);

    *complete = newline != NULL || head.size == SNIFFED_BYTES || window->ended;
    return newline != NULL ? span_between(head.at, newline) : head;
}

static bool choose_encoding(struct window *window, struct span head)
{
    const char *const name = window->source->name;

    if (span_starts(head, "\xff\xfe") || span_starts(head, "\xfe\xff")) {
        const size_t size = (size_t)(window->end - window->at) - 2;

        window->encoding = ENCODING_UTF16;
        window->utf16.big_endian = head.at[0] == 0xfe;
        memcpy(utf16_buffer(window), window->at + 2, size);
        window->end = window->at;
        return append_utf16(window, size);
    }
    window->encoding = ENCODING_BYTES;
    if (window->options->is_filter(head))
        return fail("%s: is a filter, not a list; nixbloom-info shows a filter, and nixbloom-merge "
                    "joins them",
                    name);
    TRY(sniff_refuse_compressed(name, head));
    /* --lenient asks for a search of any binary data. */
    if (window->options->strictness == STRICTNESS_LENIENT)
        return true;
    TRY(sniff_refuse_git(name, head));
    return sniff_refuse_database(name, head);
}

bool window_refill(struct window *window)
{
    window_take_over(window, window);
    if (window->encoding == ENCODING_BYTES)
        return read_bytes(window, READ_SIZE);
    if (window->encoding == ENCODING_UTF16)
        return read_utf16(window);

    /* All that is read before the encoding is known may have to move to the UTF-16 buffer. */
    struct span head = {0};
    for (bool complete = false; !complete; head = head_of(window, &complete))
        TRY(read_bytes(window, READ_SIZE - (size_t)(window->end - window->at)));
    return choose_encoding(window, head);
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

void window_clean(struct window *window, bool drops_escapes)
{
    uint8_t *const end = window->end;
    uint8_t *in = window->clean, *out = in;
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
        if (found.kind == ESCAPE_CUT && !window->ended)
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
    window->clean = out;
    window->end = move_down(out, in, end);
}

void window_end_last_line(struct window *window)
{
    *window->end++ = '\n';
    window->clean = window->end;
}
