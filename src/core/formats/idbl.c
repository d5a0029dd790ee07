/*
 * furgit's filter of Git object IDs: a big-endian header, then B buckets of one cache line each.
 * A trailer may follow, under the same version: the hash of a pack, and that of all before it.
 */
#include "private.h"

#include <math.h>
#include <stdlib.h>

#define MAGIC "IDBL"
#define VERSION_1 1
#define HEAD_SIZE 64
#define PADDING_AT 18
#define BUCKET_BITS 512
#define FIELD_BITS 9

/* furgit's own sizing. */
#define DEFAULT_K 8
#define KEYS_PER_BUCKET 48

enum hash { SHA1 = 1, SHA256 = 2 };

static uint64_t buckets(const struct filter *filter)
{
    return filter->m / BUCKET_BITS;
}

/* The ID's first log2(B) bits pick the bucket, and each next nine a bit in it. */
static void locate(const struct filter *filter, struct query query, uint64_t *restrict positions)
{
    const unsigned bucket_bits = highest_bit(buckets(filter));

    for (size_t i = 0; i < query.count; i++) {
        const uint8_t *const id = key_at(query.keys, query.index[i]);
        const uint64_t bucket = (uint64_t)load_be32(id) >> (32 - bucket_bits);

        for (size_t round = 0; round < query.rounds; round++) {
            const size_t at = bucket_bits + FIELD_BITS * (query.first_round + round);
            const unsigned pair = (unsigned)id[at / 8] << 8 | id[at / 8 + 1];

            positions[round * query.count + i] =
                bucket * BUCKET_BITS + (pair >> (7 - at % 8)) % BUCKET_BITS;
        }
    }
}

/*
 * Putze, Sanders and Singler: the keys in a bucket follow a Poisson law, and each bucket is a small
 * filter of its own. The crowded ones make the rate higher than fill^k.
 */
static double rate(const struct filter *filter, double fill)
{
    const double k = (double)filter->k;
    const double log_missed = k * log1p(-1.0 / BUCKET_BITS); /* a given bit, by one key */
    const double mean = log1p(-fill) / expm1(log_missed);
    const uint64_t most = (uint64_t)(mean + 10 * sqrt(mean)) + 50;
    double log_share = -mean, sum = 0;

    for (uint64_t n = 1; n <= most; n++) {
        log_share += log(mean / (double)n);
        sum += exp(log_share) * pow(-expm1((double)n * log_missed), k);
    }
    return sum;
}

static bool size(struct filter *filter, const struct sizing *sizing, uint64_t n)
{
    filter->k = sizing->k != 0 ? sizing->k : DEFAULT_K;
    if (sizing->bits_per_key > 0) {
        filter->m =
            BUCKET_BITS * power_of_two_from(divide_up(sizing_textbook_m(sizing, n), BUCKET_BITS));
    } else if (sizing->rate <= 0 && filter->k == DEFAULT_K) {
        filter->m = BUCKET_BITS * power_of_two_from(divide_up(n, KEYS_PER_BUCKET));
    } else {
        filter->m = BUCKET_BITS;
        while (filter->m <= MAX_M &&
               stats_rate(filter, stats_expected_fill(filter, n)) > sizing_rate(sizing))
            filter->m *= 2;
    }
    return true;
}

static bool check(const struct filter *filter)
{
    if (filter->m % BUCKET_BITS != 0 || !is_power_of_two(buckets(filter)))
        return fail("bad m: %" PRIu64 " is not 512 times a power of two, the number of buckets",
                    filter->m);

    const uint64_t needed = highest_bit(buckets(filter)) + FIELD_BITS * filter->k;
    if (needed > 8 * filter->key_size)
        return fail("bad k: %" PRIu64 " positions need %" PRIu64 " bits of an ID that has %zu",
                    filter->k, needed, 8 * filter->key_size);
    return true;
}

/* Only a filter with a trailer has format data: the pack's hash. */
static size_t trailer_size(const struct filter *filter)
{
    return 2 * filter->format_data_size;
}

static uint64_t file_size(const struct filter *filter)
{
    return HEAD_SIZE + filter_bytes(filter) + trailer_size(filter);
}

static bool read_head(struct reader *reader)
{
    static const uint8_t padding[HEAD_SIZE - PADDING_AT];
    uint8_t head[HEAD_SIZE];

    TRY(reader_take(reader, head, sizeof head));
    TRY(common_expect_version(reader, load_be32(head + 4)));

    const uint32_t hash = load_be32(head + 8);
    if (hash != SHA1 && hash != SHA256)
        return reader_fail(reader, "unknown hash algorithm %" PRIu32, hash);
    reader->filter.key_size = hash == SHA1 ? KEY_SIZE : WIDE_KEY_SIZE;
    reader->filter.m = (uint64_t)load_be32(head + 12) * BUCKET_BITS;
    reader->filter.k = load_be32(head + 16) >> 16;
    if (memcmp(head + PADDING_AT, padding, sizeof padding) != 0)
        return reader_fail(reader, "damaged header: its padding is not all zero");
    /* A long pipe shows only at its end whether it has a trailer. */
    if (reader->source.size == file_size(&reader->filter))
        return true;
    return common_start_checksum(reader, reader->filter.key_size, (struct span){head, sizeof head});
}

static bool read_tail(struct reader *reader)
{
    const size_t hash_size = reader->filter.key_size;
    uint8_t trailer[2 * WIDE_KEY_SIZE];
    size_t got = 0;

    if (reader->format_state != NULL)
        TRY(source_read(&reader->source, trailer, 2 * hash_size, &got));
    TRY(reader_expect_end(reader, got == 2 * hash_size ? got : 0));
    if (got == 0)
        return true;
    TRY(filter_set_format_data(&reader->filter, trailer, hash_size));
    sha_add(reader->format_state, trailer, hash_size);
    if (!sha_matches(reader->format_state, trailer + hash_size))
        return reader_fail(reader, "damaged: the checksum in its trailer does not match; build it "
                                   "again from the pack's index");
    return true;
}

static bool write_trailer(const struct filter *filter, const struct output *out,
                          const uint8_t *head)
{
    uint8_t trailer[2 * WIDE_KEY_SIZE];
    struct sha checksum;

    memcpy(trailer, filter->format_data, filter->key_size);
    sha_start(&checksum, filter->key_size);
    sha_add(&checksum, head, HEAD_SIZE);
    sha_add(&checksum, filter->bits, (size_t)filter_bytes(filter));
    sha_add(&checksum, trailer, filter->key_size);
    sha_finish(&checksum, trailer + filter->key_size);
    return output_write(out, trailer, trailer_size(filter));
}

static bool write_filter(const struct filter *filter, const struct output *out)
{
    uint8_t head[HEAD_SIZE] = MAGIC;

    store_be32(head + 4, VERSION_1);
    store_be32(head + 8, filter->key_size == KEY_SIZE ? SHA1 : SHA256);
    store_be32(head + 12, (uint32_t)buckets(filter));
    store_be32(head + 16, (uint32_t)filter->k << 16);
    TRY(common_write(filter, out, head, sizeof head));
    if (trailer_size(filter) > 0)
        TRY(write_trailer(filter, out, head));
    return true;
}

static bool add_index(const struct packindex *index, const struct sizing *sizing,
                      struct filter *filter)
{
    size_t done = 0;

    TRY(sizing_apply(sizing, &idbl_format.scheme, index->count, index->id_size, filter));
    TRY(filter_allocate(filter));
    /* Even a batch of no IDs shows whether --like has given a shape for the other hash. */
    do {
        const struct keys keys = {.bytes = index->ids + done * index->id_size,
                                  .count = min_size(BATCH_KEYS, index->count - done),
                                  .size = index->id_size};

        TRY(filter_add(filter, &keys));
        done += keys.count;
    } while (done < index->count);
    return filter_set_format_data(filter, index->pack_hash, index->id_size);
}

static bool read_index(struct source *source, const struct sizing *sizing, struct filter *filter,
                       uint64_t *count)
{
    struct packindex index;
    bool ok = packindex_read(&index, source);

    if (ok && !add_index(&index, sizing, filter))
        ok = fail_in(source->name);
    *count = index.count;
    free(index.bytes);
    return ok;
}

static void keep_shape(struct filter *filter)
{
    filter_set_format_data(filter, NULL, 0);
}

static bool check_rewrite(const struct filter *filter)
{
    if (trailer_size(filter) > 0)
        return fail("has a trailer, which ties it to one pack; build a new filter, with --like if "
                    "it needs this shape");
    return true;
}

static void warn_of_replacement(const struct filter *old, const struct filter *new,
                                const char *name)
{
    if (trailer_size(old) > 0 && (new->scheme != old->scheme || trailer_size(new) == 0))
        notice_warn("%s: had a trailer, and furgit ignores a filter without one; build it from the "
                    "pack's index",
                    name);
}

static void describe(const struct filter *filter, struct fields *fields)
{
    fields_add_text(fields, "hash", filter->key_size == KEY_SIZE ? "sha1" : "sha256");
    fields_add_count(fields, "buckets", buckets(filter));
    fields_add_text(fields, "trailer", trailer_size(filter) > 0 ? "verified" : "none");
    fields_add_bytes(fields, "pack_hash",
                     (struct span){filter->format_data, filter->format_data_size});
}

const struct format idbl_format = {
    .scheme =
        {.high_bit_first = true, .locate = locate, .size = size, .rate = rate, .check = check},
    .key_options = {.kind = KEYS_OBJECT_ID, .read_lines = lines_read},
    .name = "idbl",
    .magic = MAGIC,
    .version = VERSION_1,
    .skips_hole_check = true, /* a slice of sorted IDs fills only a slice of the buckets */
    .file_size = file_size,
    .read_head = read_head,
    .write = write_filter,
    .read_tail = read_tail,
    .keep_shape = keep_shape,
    .check_rewrite = check_rewrite,
    .warn_of_replacement = warn_of_replacement,
    .describe = describe,
    .is_index = packindex_recognise,
    .read_index = read_index,
};
