/* NixBloom: the magic; version, k and m as little-endian 64-bit numbers; then m / 8 bytes. */
#include "private.h"

#define MAGIC "NixBloom"
#define VERSION_1 1
#define HEAD_SIZE 32

/* Nix's client keeps the filter in a row of SQLite, which with all else may have 10^9 bytes. */
#define CLIENT_LIMIT 999999900

static bool size(struct filter *filter, const struct sizing *sizing, uint64_t n)
{
    const uint64_t m = sizing_textbook_m(sizing, n);

    filter->m = m == 0 ? 8 : divide_up(m, 8) * 8;
    filter->k = n == 0 ? 1 : sizing_textbook_k(filter->m, n);
    return true;
}

static bool check(const struct filter *filter)
{
    if (filter->m == 0 || filter->m % 8 != 0)
        return fail("bad m: %" PRIu64 " is not a positive multiple of 8", filter->m);
    return true;
}

static uint64_t file_size(const struct filter *filter)
{
    return HEAD_SIZE + filter_bytes(filter);
}

static const char *caveat(const struct filter *filter)
{
    return file_size(filter) <= CLIENT_LIMIT
               ? NULL
               : "the filter is over 999,999,900 bytes, which would make Nix's client fail every "
                 "query to its cache; a higher -p makes it smaller";
}

static bool read_head(struct reader *reader)
{
    uint8_t head[HEAD_SIZE];

    TRY(reader_take(reader, head, sizeof head));
    reader->filter.k = load_le64(head + 16);
    reader->filter.m = load_le64(head + 24);
    return common_expect_version(reader, load_le64(head + 8));
}

static bool write_filter(const struct filter *filter, const struct output *out)
{
    uint8_t head[HEAD_SIZE] = MAGIC;

    store_le64(head + 8, VERSION_1);
    store_le64(head + 16, filter->k);
    store_le64(head + 24, filter->m);
    return common_write(filter, out, head, sizeof head);
}

const struct format nixbloom_format = {
    .scheme = {.locate = common_locate, .size = size, .rate = common_rate, .check = check},
    .key_options = {.kind = KEYS_PATH},
    .name = "nixbloom",
    .magic = MAGIC,
    .version = VERSION_1,
    .folds = true,
    .file_size = file_size,
    .read_head = read_head,
    .write = write_filter,
    .caveat = caveat,
};
