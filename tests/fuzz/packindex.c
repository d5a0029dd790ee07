/* A Git pack index from a pipe. The filter made of it must hold its IDs, and read back. */
#include "fuzz.h"

#include "core/base/bits.h"
#include "core/codecs/codecs.h"
#include "core/formats/formats.h"

#define IDS_AT 1032

static void read_back(const struct filter *filter, struct span index)
{
    const struct keys ids = {index.at + IDS_AT, load_be32(index.at + IDS_AT - 4), filter->key_size,
                             NULL};
    static struct matches matches;
    static struct reader reader;

    REQUIRE(idbl_format.write(filter, &(struct output){FAKE_FD, "file"}));

    const struct span file = fake_written();
    REQUIRE(file.size == idbl_format.file_size(filter));
    reader = (struct reader){0};
    fake_pipe(&reader.source, file, 700);
    REQUIRE(reader_start(&reader, NULL) && reader_load(&reader) && !reader_allows_rewrite(&reader));
    REQUIRE(ids.count > BATCH_KEYS ||
            (filter_probe(&reader.filter, &ids, &matches) && matches.count == ids.count));
    reader_free(&reader);
}

static void build(struct span index)
{
    static struct source source;
    struct filter filter = {0};

    fake_pipe(&source, index, 700);
    REQUIRE(source_peek(&source));
    if (idbl_format.is_index(&source) &&
        idbl_format.read_index(&source, &(struct sizing){0}, &filter, &(uint64_t){0}))
        read_back(&filter, index);
    filter_free(&filter);
}

/* No mutation would hit on a right checksum. */
static void build_with_checksum(struct span index, size_t hash_size)
{
    uint8_t *const copy = (uint8_t *)string_of(index.at, index.size);
    struct sha checksum;

    sha_start(&checksum, hash_size);
    sha_add(&checksum, copy, index.size - hash_size);
    sha_finish(&checksum, copy + index.size - hash_size);
    build((struct span){copy, index.size});
    free(copy);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const struct span index = {data, size};

    build(index);
    if (size >= SHA256_SIZE) {
        build_with_checksum(index, SHA1_SIZE);
        build_with_checksum(index, SHA256_SIZE);
    }
    return 0;
}
