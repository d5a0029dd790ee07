/* The filter block of nori-sstable: little-endian 32-bit k and 64-bit m, then the bits. */
#include "private.h"

#include <math.h>

#define HEAD_SIZE 12

static bool size(struct filter *filter, const struct sizing *sizing, uint64_t n)
{
    /* The default rate gives nori's default of 10 bits a key. */
    const double bits =
        sizing->bits_per_key > 0 ? sizing->bits_per_key : (double)sizing_textbook_m(sizing, 1);

    filter->k = sizing_bounded_k(ceil(bits * 0.693));
    filter->m = n == 0 ? 0 : power_of_two_from(sizing_bounded_m(ceil((double)n * bits)));
    return true;
}

static uint64_t file_size(const struct filter *filter)
{
    return HEAD_SIZE + filter_bytes(filter);
}

static const char *caveat(const struct filter *filter)
{
    return filter->m == 0 || is_power_of_two(filter->m)
               ? NULL
               : "m is not a power of two, so today's nori will misread this filter";
}

static void parse_head(const uint8_t *head, struct filter *filter)
{
    filter->k = load_le32(head);
    filter->m = load_le64(head + 4);
}

static bool recognise(const struct source *source)
{
    return common_sizes_add_up(&nori_format, source, HEAD_SIZE, parse_head);
}

static bool read_head(struct reader *reader)
{
    uint8_t head[HEAD_SIZE];

    TRY(reader_take(reader, head, sizeof head));
    parse_head(head, &reader->filter);
    return true;
}

static bool write_filter(const struct filter *filter, const struct output *out)
{
    uint8_t head[HEAD_SIZE];

    store_le32(head, (uint32_t)filter->k);
    store_le64(head + 4, filter->m);
    return common_write(filter, out, head, sizeof head);
}

const struct format nori_format = {
    .scheme = {.locate = common_locate, .size = size, .rate = common_rate},
    .key_options = {.kind = KEYS_LINE, .read_lines = lines_read, .digest = common_digest},
    .name = "nori",
    .file_size = file_size,
    .recognise = recognise,
    .read_head = read_head,
    .write = write_filter,
    .caveat = caveat,
};
