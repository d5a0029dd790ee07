/* A window on an input as UTF-8 text. How the reads fall never changes the text. */
#include "window.h"

#include "core/base/chars.h"
#include "core/base/error.h"
#include "core/base/memory.h"
#include "core/formats/format.h"
#include "core/io/sniff.h"
#include "core/kernels/kernel.h"

#include <stdlib.h>

/* Large enough to make system calls rare, small enough to stay in the second-level cache. */
#define READ_SIZE (128 * KIB)
#define PAGE (4 * KIB)

/* The memory holds, in order: a margin, the window, and the UTF-16 that waits to be converted. */
#define WINDOW_SIZE (PAGE + TEXT_LIMIT + 2 * READ_SIZE)
#define MEMORY_SIZE (2 * PAGE + WINDOW_SIZE + READ_SIZE)

#define ESCAPE 0x1b
#define LONGEST_ESCAPE 256
#define SNIFFED_BYTES 16

bool text_allocate(struct text *text)
{
    text->memory = allocate(MEMORY_SIZE, 1);
    return text->memory != NULL;
}

void text_free(struct text *text)
{
    free(text->memory);
}

/* Where reads land, if they can: the system copies fastest to an aligned address. */
static uint8_t *landing(const struct text *text)
{
    uint8_t *const earliest = text->memory + KERNEL_MARGIN + PAGE;

    return earliest + -(uintptr_t)earliest % PAGE;
}

static uint8_t *utf16_buffer(const struct text *text)
{
    return text->memory + MEMORY_SIZE - READ_SIZE;
}

void text_start(struct text *text, struct source *source, enum encoding encoding)
{
    *text = (struct text){.source = source, .encoding = encoding, .memory = text->memory};
    text->at = text->clean = text->end = landing(text);
    text->at[-1] = '\n';
}

static void drop_used_bytes(struct text *text)
{
    const size_t unused = (size_t)(text->end - text->at);
    uint8_t *const to = landing(text) - min_size(unused, PAGE);

    if (text->clean < text->at)
        text->clean = text->at;
    if (to >= text->at)
        return;
    memmove(to - 1, text->at - 1, unused + 1);
    text->clean -= text->at - to;
    text->at = to;
    text->end = to + unused;
}

/* Converts the first `size` bytes of the UTF-16 buffer onto the end of the window. */
static bool append_utf16(struct text *text, size_t size)
{
    uint8_t *const units = utf16_buffer(text);

    if (!utf16_convert(&text->utf16, units, size / 2, &text->end))
        return fail_in(text->source->name);
    text->odd_bytes = size % 2;
    units[0] = units[size - text->odd_bytes];
    if (text->ended && text->odd_bytes > 0)
        return fail("%s: ends in the middle of a UTF-16 character; it was cut short, or other text "
                    "was joined on",
                    text->source->name);
    return true;
}

static bool read_more(struct text *text)
{
    const bool wide = text->encoding == ENCODING_UTF16;
    uint8_t *const into = wide ? utf16_buffer(text) + text->odd_bytes : text->end;
    size_t got = 0;

    if (!source_read_some(text->source, into, wide ? READ_SIZE - 2 : READ_SIZE, &got))
        return false;
    text->ended = got == 0;
    if (wide)
        return append_utf16(text, text->odd_bytes + got);
    text->end += got;
    return true;
}

/* The start of the first line: what can be had without holding up a live pipeline. */
static struct span head_of(const struct text *text, bool *complete)
{
    struct span head = {text->at, min_size(SNIFFED_BYTES, (size_t)(text->end - text->at))};
    const uint8_t *const newline = memchr(head.at, '\n', head.size);

    *complete = newline != NULL || head.size == SNIFFED_BYTES || text->ended;
    return newline != NULL ? span_between(head.at, newline) : head;
}

static bool is_unmarked_utf16(struct span head)
{
    size_t zeros[2] = {0};

    for (size_t i = 0; i < 8 && i < head.size; i++)
        zeros[i % 2] += head.at[i] == 0;
    return zeros[0] + zeros[1] == 4 && zeros[0] % 4 == 0;
}

static bool choose_encoding(struct text *text, struct span head)
{
    const char *const name = text->source->name;

    if (span_starts(head, "\xff\xfe") || span_starts(head, "\xfe\xff")) {
        const size_t size = (size_t)(text->end - text->at) - 2;

        text->encoding = ENCODING_UTF16;
        text->utf16.big_endian = head.at[0] == 0xfe;
        memcpy(utf16_buffer(text), text->at + 2, size);
        text->end = text->at;
        return append_utf16(text, size);
    }
    text->encoding = ENCODING_BYTES;
    if (format_has_magic(head))
        return fail("%s: is a filter, not a list; nixbloom-info shows a filter, and nixbloom-merge "
                    "joins them",
                    name);
    if (is_unmarked_utf16(head))
        return fail("%s: is UTF-16 with no byte-order mark; pipe it through iconv -f UTF-16%s -t "
                    "UTF-8",
                    name, head.at[0] == 0 ? "BE" : "LE");
    return refuse_compressed(name, head);
}

bool text_refill(struct text *text)
{
    drop_used_bytes(text);
    if (text->encoding != ENCODING_UNKNOWN)
        return read_more(text);

    struct span head = {0};
    for (bool complete = false; !complete; head = head_of(text, &complete))
        if (!read_more(text))
            return false;
    return choose_encoding(text, head);
}

/* These two return the length of what starts `rest`, 0 if it is something else, or UNDECIDED. */
#define UNDECIDED SIZE_MAX

static size_t mark_length(struct span rest)
{
    const size_t length = strlen(BYTE_ORDER_MARK);

    if (memcmp(rest.at, BYTE_ORDER_MARK, min_size(length, rest.size)) != 0)
        return 0;
    return rest.size < length ? UNDECIDED : length;
}

static size_t colour_length(struct span rest)
{
    if (rest.size > 1 && rest.at[1] != '[')
        return 0;
    for (size_t i = 2; i < LONGEST_ESCAPE; i++) {
        if (i >= rest.size)
            return UNDECIDED;
        if (rest.at[i] < '0' || rest.at[i] > ';')
            return rest.at[i] == 'm' || rest.at[i] == 'K' ? i + 1 : 0;
    }
    return 0;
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

void text_clean(struct text *text, bool drop_colours)
{
    uint8_t *const end = text->end;
    uint8_t *in = text->clean > text->at ? text->clean : text->at, *out = in;
    uint8_t *mark = find_or_end(in, end, (uint8_t)*BYTE_ORDER_MARK);
    uint8_t *escape = drop_colours ? find_or_end(in, end, ESCAPE) : end;

    for (;;) {
        uint8_t *const next = mark < escape ? mark : escape;

        out = move_down(out, in, next);
        in = next;
        if (in == end)
            break;

        const size_t length = (in == mark ? mark_length : colour_length)(span_between(in, end));
        if (length == UNDECIDED && !text->ended)
            break;
        if (length == UNDECIDED || length == 0) {
            *out++ = *in++;
        } else {
            /* A mark in mid-line is where two files were joined. */
            if (in == mark && !char_is(out[-1], CHAR_LINE_END))
                *out++ = '\n';
            in += length;
        }
        if (mark < in)
            mark = find_or_end(in, end, (uint8_t)*BYTE_ORDER_MARK);
        else
            escape = find_or_end(in, end, ESCAPE);
    }
    text->clean = out;
    text->end = move_down(out, in, end);
}
