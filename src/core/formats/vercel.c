/* Vercel's JSON Lines filter: a line with the shape, then the bits as a Base64 string. */
#include "core/base/chars.h"
#include "private.h"

#include <float.h>
#include <math.h>

#define LABEL "nixbloom"
#define CODED_AT_ONCE (24 * KIB) /* a multiple of 3 */
#define LONGEST_HEAD (64 * KIB)
#define WRITTEN_HEAD 200
#define LEAST_RATE 1e-300
#define WHITE (CHAR_BLANK | CHAR_LINE_END)

/* A filter's own part: what its header has besides k and m. */
struct header {
    char label[64];
    uint64_t capacity; /* the n and p that it was sized for; 0 if they are not known */
    double target, seed;
    bool lacks_seed;
    bool has_more_lines; /* after the two of the filter */

    /* Line 1, if it was read. Its version may define members that mean nothing to us. */
    size_t line_size;
    char line[];
};

static struct header *header_of(const struct filter *filter)
{
    return filter->format_data;
}

/* From 2^53 on, a JSON number may not be the one that was written. */
static bool has_whole_seed(const struct filter *filter)
{
    const double s = header_of(filter)->seed;

    return s >= 0 && s < 0x1p53 && floor(s) >= s;
}

static uint64_t seed(const struct filter *filter)
{
    return has_whole_seed(filter) ? (uint64_t)header_of(filter)->seed : 0;
}

static bool size(struct filter *filter, const struct sizing *sizing, uint64_t n)
{
    const uint64_t m = sizing->m != 0 ? sizing->m : sizing_textbook_m(sizing, n);
    const double bits = sizing->m != 0 && n > 0 ? (double)m / (double)n : sizing->bits_per_key;

    TRY(filter_allocate_format_data(filter, sizeof(struct header)));
    strcpy(header_of(filter)->label, LABEL);
    header_of(filter)->capacity = n;
    header_of(filter)->target =
        bits > 0 ? fmax(exp(-bits * LN2 * LN2), LEAST_RATE) : sizing_rate(sizing);
    filter->m = m == 0 ? 6 : divide_up(m, 6) * 6;
    filter->k = sizing_bounded_k(round(-log2(header_of(filter)->target)));
    /* Another k gives another rate. */
    if (sizing->k != 0 || n == 0)
        header_of(filter)->target = 0;
    return true;
}

static bool check(const struct filter *filter)
{
    if (filter->m == 0)
        return fail("bad m: it is 0");
    return true;
}

/* The format's one public reader refuses an n or a p of 0. This n would set half of the bits. */
static uint64_t capacity_of(const struct filter *filter)
{
    if (header_of(filter)->capacity > 0 || header_of(filter)->line_size > 0)
        return header_of(filter)->capacity;
    return (uint64_t)fmax(1, stats_capacity(filter));
}

static double target_of(const struct filter *filter)
{
    const struct header *const header = header_of(filter);

    if ((header->target > 0 && header->capacity > 0) || header->line_size > 0)
        return header->target;

    const double rate = pow(stats_expected_fill(filter, capacity_of(filter)), (double)filter->k);
    return fmin(fmax(rate, LEAST_RATE), 1 - DBL_EPSILON);
}

/* Line 1 as it was read, or else a new one, which goes in `room`. */
static struct span first_line(const struct filter *filter, char *room)
{
    const struct header *const header = header_of(filter);

    if (header->line_size > 0)
        return (struct span){(const uint8_t *)header->line, header->line_size};
    snprintf(room, WRITTEN_HEAD,
             "{\"version\":\"" LABEL "\",\"bloom\":{\"n\":%" PRIu64 ",\"p\":%s,\"m\":%" PRIu64
             ",\"k\":%" PRIu64 ",\"s\":%" PRIu64 "}}\n",
             capacity_of(filter), json_format_real(target_of(filter)).text, filter->m, filter->k,
             seed(filter));
    return span_of(room);
}

static void keep_shape(struct filter *filter)
{
    header_of(filter)->line_size = 0;
}

static uint64_t file_size(const struct filter *filter)
{
    char room[WRITTEN_HEAD];

    return first_line(filter, room).size + base64_length(filter_bytes(filter)) + strlen("\"\"\n");
}

static struct span without_mark(struct span text)
{
    return span_after(text, span_starts(text, BYTE_ORDER_MARK) ? strlen(BYTE_ORDER_MARK) : 0);
}

/* An object, but not one of store paths, as nix path-info prints. */
static bool recognise(const struct source *source)
{
    const struct span head = trim(without_mark(source->ahead), CHAR_BLANK);

    if (!span_starts(head, "{"))
        return false;

    const struct span name = trim(span_after(head, 1), CHAR_BLANK);
    return span_starts(name, "\"") && !span_starts(name, "\"/");
}

/* Sets *value if the member is there. */
static bool read_number(const struct reader *reader, struct span bloom, const char *name,
                        double *value)
{
    struct span text;

    if (json_member(bloom, name, &text) && !json_real(text, value))
        return reader_fail(reader, "bad %s: it is not a number", name);
    return true;
}

static bool read_count(const struct reader *reader, struct span bloom, const char *name,
                       uint64_t *count)
{
    double value = 0;

    TRY(read_number(reader, bloom, name, &value));
    if (value < 0 || value > 0x1p63 || floor(value) < value)
        return reader_fail(reader, "bad %s: %g is not a count", name, value);
    *count = (uint64_t)value;
    return true;
}

static bool parse_head(struct reader *reader, struct span line)
{
    struct filter *const filter = &reader->filter;
    struct span bloom, version;

    TRY(filter_allocate_format_data(filter, sizeof(struct header) + line.size));
    header_of(filter)->line_size = line.size;
    memcpy(header_of(filter)->line, line.at, line.size);
    if (!json_check(line))
        return reader_fail(reader, "line 1 is not the JSON header of a vercel filter: %s",
                           error_text());
    if (!json_member(line, "bloom", &bloom))
        return reader_fail(reader, "is JSON with no \"bloom\" member, so no vercel filter");
    if (json_member(line, "version", &version))
        json_text(version, header_of(filter)->label, sizeof header_of(filter)->label);
    header_of(filter)->lacks_seed = !json_member(bloom, "s", &(struct span){0});
    TRY(read_count(reader, bloom, "k", &filter->k));
    TRY(read_count(reader, bloom, "m", &filter->m));
    TRY(read_count(reader, bloom, "n", &header_of(filter)->capacity));
    TRY(read_number(reader, bloom, "p", &header_of(filter)->target));
    return read_number(reader, bloom, "s", &header_of(filter)->seed);
}

static bool wrong_bits(const struct reader *reader)
{
    return reader_fail(reader, "line 2 is not the Base64 of the %" PRIu64 " bytes that m calls for",
                       filter_bytes(&reader->filter));
}

static bool read_bits(struct reader *reader, uint8_t *into, size_t size)
{
    uint8_t text[CODED_AT_ONCE / 3 * 4];

    for (size_t done = 0; done < size; done += CODED_AT_ONCE) {
        const size_t part = min_size(CODED_AT_ONCE, size - done);

        TRY(reader_take(reader, text, (size_t)base64_length(part)));
        if (!base64_decode(text, into + done, part))
            return wrong_bits(reader);
    }
    return true;
}

static bool read_head(struct reader *reader)
{
    reader->format_state = memory_allocate(LONGEST_HEAD, 1);
    TRY(reader->format_state != NULL);

    uint8_t *const line = reader->format_state, byte = 0;
    size_t size = 0;
    while (byte != '\n') {
        if (size == LONGEST_HEAD)
            return reader_fail(reader, "line 1 is over 64 KiB long, so it is no vercel header");
        TRY(reader_take(reader, &byte, 1));
        line[size++] = byte;
    }
    TRY(parse_head(reader, without_mark((struct span){line, size})));
    while (char_is(byte, WHITE) && reader->source.taken < 2 * LONGEST_HEAD)
        TRY(reader_take(reader, &byte, 1));

    reader->read_bits = read_bits;
    reader->expected_size = reader->source.taken + base64_length(filter_bytes(&reader->filter)) + 1;
    if (byte != '"')
        return reader_fail(reader, "line 2 is not a string of Base64");
    return true;
}

static bool read_tail(struct reader *reader)
{
    struct header *const header = header_of(&reader->filter);
    uint8_t rest[4 * KIB];
    bool line_ended = false;

    TRY(reader_take(reader, rest, 1));
    if (*rest != '"')
        return wrong_bits(reader);
    for (size_t got = 1; got > 0 && !header->has_more_lines;) {
        TRY(source_read_some(&reader->source, rest, sizeof rest, &got));

        const size_t white = count_leading((struct span){rest, got}, WHITE);
        line_ended = line_ended || memchr(rest, '\n', white) != NULL;
        if (white < got && !line_ended)
            return reader_fail(reader, "trailing bytes after the string on line 2");
        header->has_more_lines = white < got;
    }
    return source_skip(&reader->source, UINT64_MAX);
}

static bool write_filter(const struct filter *filter, const struct output *out)
{
    char room[WRITTEN_HEAD];
    const struct span line = first_line(filter, room);
    uint8_t text[CODED_AT_ONCE / 3 * 4];

    TRY(output_write(out, line.at, line.size));
    TRY(output_write(out, "\"", 1));
    for (uint64_t done = 0; done < filter_bytes(filter); done += CODED_AT_ONCE) {
        const size_t size = min_size(CODED_AT_ONCE, filter_bytes(filter) - done);

        base64_encode(filter->bits + done, size, text);
        TRY(output_write(out, text, (size_t)base64_length(size)));
    }
    return output_write(out, "\"\n", 2);
}

static bool check_keys(const struct filter *filter)
{
    if (!has_whole_seed(filter))
        return fail(
            "its seed \"s\" is not a whole number from 0 to 2^53 - 1, so its hash is unknown");
    return true;
}

static const char *doubt(const struct filter *filter)
{
    if (!header_of(filter)->lacks_seed)
        return NULL;
    return "its header has no seed \"s\", so it may have been made with another hash, and then "
           "denies keys that it holds; test a key that you know it has";
}

static bool check_rewrite(const struct filter *filter)
{
    if (header_of(filter)->has_more_lines)
        return fail("has more lines after its filter, which would be dropped; take the first two "
                    "with head -n 2");
    return true;
}

static const char *label(const struct filter *filter)
{
    return *header_of(filter)->label != '\0' ? header_of(filter)->label : NULL;
}

static void describe(const struct filter *filter, struct fields *fields)
{
    fields_add_count(fields, "n", capacity_of(filter));
    fields_add_real(fields, "p", target_of(filter));
    if (has_whole_seed(filter))
        fields_add_count(fields, "s", seed(filter));
    else
        fields_add_real(fields, "s", header_of(filter)->seed);
}

const struct format vercel_format = {
    .scheme = {.high_bit_first = true,
               .locate = common_locate,
               .size = size,
               .rate = common_rate,
               .check = check},
    .key_options = {.kind = KEYS_LINE, .read_lines = lines_read, .digest = common_digest},
    .name = "vercel",
    .file_size = file_size,
    .recognise = recognise,
    .read_head = read_head,
    .write = write_filter,
    .read_tail = read_tail,
    .seed = seed,
    .keep_shape = keep_shape,
    .doubt = doubt,
    .check_keys = check_keys,
    .check_rewrite = check_rewrite,
    .label = label,
    .describe = describe,
};
