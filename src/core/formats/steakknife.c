/*
 * The Go library steakknife/bloomfilter: little-endian 64-bit k, n and m; k masks; the bits, in
 * whole words; and the SHA-384 of all that.
 */
#include "private.h"

#include <math.h>

#define HEAD_SIZE 24
#define WORD 8

/* The library draws its masks at random. Ours are fixed, so that builds repeat and merge. */
#define MASK_SEED UINT64_C(0x6e6978626c6f6f6d)

/* A filter's own part is its masks. */
static uint64_t *masks_of(const struct filter *filter)
{
    return filter->format_data;
}

static void digest(const struct span *texts, size_t count, uint64_t seed, uint64_t (*hashes)[2])
{
    uint64_t values[BATCH_KEYS];

    (void)seed;
    fnv1a(texts, count, values);
    for (size_t i = 0; i < count; i++) {
        hashes[i][0] = values[i];
        hashes[i][1] = 0;
    }
}

static void locate(const struct filter *filter, struct query query, uint64_t *restrict positions)
{
    const struct modulus m = modulus_of(filter->m);
    const uint64_t *const masks = masks_of(filter) + query.first_round;

    for (size_t i = 0; i < query.count; i++) {
        const uint64_t value = load_le64(key_at(query.keys, query.index[i]));

        for (size_t round = 0; round < query.rounds; round++)
            positions[round * query.count + i] = reduce(value ^ masks[round], m);
    }
}

/* If m is a power of two, keys that share one position share them all: k counts for nothing. */
static double rate(const struct filter *filter, double fill)
{
    const double k = (double)filter->k;

    return pow(fill, k) + (is_power_of_two(filter->m) && k > 1 ? 1 - pow(1 - fill, 1 / k) : 0);
}

static bool size(struct filter *filter, const struct sizing *sizing, uint64_t n)
{
    const uint64_t m = sizing_textbook_m(sizing, n);
    uint64_t state = MASK_SEED;

    filter->m = m < 2 ? 3 : m + is_power_of_two(m);
    filter->k = n == 0 ? 1 : sizing_bounded_k(ceil((double)filter->m / (double)n * LN2));
    /* The options may yet raise k. */
    TRY(filter_allocate_format_data(filter, WORD * MAX_K));
    for (size_t i = 0; i < MAX_K; i++)
        masks_of(filter)[i] = next_random(&state);
    return true;
}

static bool check(const struct filter *filter)
{
    if (filter->m < 2)
        return fail("bad m: %" PRIu64 " is below 2", filter->m);
    return true;
}

static bool hashes_alike(const struct filter *a, const struct filter *b)
{
    return memcmp(masks_of(a), masks_of(b), WORD * (size_t)a->k) == 0;
}

static size_t padding_size(const struct filter *filter)
{
    return (size_t)(-filter_bytes(filter) % WORD);
}

static uint64_t file_size(const struct filter *filter)
{
    return HEAD_SIZE + WORD * filter->k + filter_bytes(filter) + padding_size(filter) + SHA384_SIZE;
}

static const char *caveat(const struct filter *filter)
{
    return is_power_of_two(filter->m) && filter->k > 1
               ? "m is a power of two, which ruins this format's rate; add one to it"
               : NULL;
}

/* The library's ReadFile takes plain bytes for no filter, and reports no error. */
static void warn_of_name(const char *name)
{
    if (span_ends(span_of(name), ".gz"))
        notice_warn("%s: is not compressed, though the library's ReadFile needs that; write to "
                    "standard output instead, and add | gzip > %s",
                    name, name);
}

static void parse_head(const uint8_t *head, struct filter *filter)
{
    filter->k = load_le64(head);
    filter->insertions = load_le64(head + 8);
    filter->m = load_le64(head + 16);
}

static bool recognise(const struct source *source)
{
    return common_sizes_add_up(&steakknife_format, source, HEAD_SIZE, parse_head);
}

static bool read_head(struct reader *reader)
{
    struct filter *const filter = &reader->filter;
    uint8_t bytes[HEAD_SIZE];

    TRY(reader_take(reader, bytes, HEAD_SIZE));
    TRY(common_start_checksum(reader, SHA384_SIZE, (struct span){bytes, HEAD_SIZE}));
    parse_head(bytes, filter);
    if (!filter_check(filter))
        return fail_in(reader->source.name);
    reader->expected_size = file_size(filter);
    TRY(filter_allocate_format_data(filter, WORD * (size_t)filter->k));
    for (size_t i = 0; i < filter->k; i++) {
        TRY(common_take_summed(reader, bytes, WORD));
        masks_of(filter)[i] = load_le64(bytes);
    }
    return true;
}

static bool read_tail(struct reader *reader)
{
    uint8_t padding[WORD], stored[SHA384_SIZE];

    TRY(common_take_summed(reader, padding, padding_size(&reader->filter)));
    TRY(reader_take(reader, stored, sizeof stored));
    TRY(reader_expect_end(reader, 0));
    if (!sha_matches(reader->format_state, stored))
        return reader_fail(reader, "damaged: its SHA-384 checksum does not match; copy it again");
    return true;
}

static bool write_filter(const struct filter *filter, const struct output *out)
{
    const size_t head_size = HEAD_SIZE + WORD * (size_t)filter->k, padding = padding_size(filter);
    uint8_t head[HEAD_SIZE + WORD * MAX_K], tail[WORD + SHA384_SIZE] = {0};
    struct sha checksum;

    store_le64(head, filter->k);
    store_le64(head + 8, filter->insertions);
    store_le64(head + 16, filter->m);
    for (size_t i = 0; i < filter->k; i++)
        store_le64(head + HEAD_SIZE + WORD * i, masks_of(filter)[i]);

    sha_start(&checksum, SHA384_SIZE);
    sha_add(&checksum, head, head_size);
    sha_add(&checksum, filter->bits, (size_t)filter_bytes(filter));
    sha_add(&checksum, tail, padding);
    sha_finish(&checksum, tail + padding);
    TRY(common_write(filter, out, head, head_size));
    return output_write(out, tail, padding + SHA384_SIZE);
}

static void describe(const struct filter *filter, struct fields *fields)
{
    fields_add_count(fields, "n", filter->insertions);
}

const struct format steakknife_format = {
    .scheme = {.locate = locate, .size = size, .rate = rate, .check = check},
    .key_options = {.kind = KEYS_LINE, .read_lines = lines_read, .digest = digest},
    .name = "steakknife",
    .skips_hole_check = true,
    .takes_numbers = true,
    .file_size = file_size,
    .recognise = recognise,
    .read_head = read_head,
    .write = write_filter,
    .read_tail = read_tail,
    .hashes_alike = hashes_alike,
    .caveat = caveat,
    .warn_of_name = warn_of_name,
    .describe = describe,
};
