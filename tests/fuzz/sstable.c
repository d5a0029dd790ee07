/* A nori table, in a real file and in a pipe. The bits read must be those that its footer names. */
#include "fuzz.h"

#include "core/base/bits.h"
#include "core/codecs/codecs.h"
#include "core/formats/formats.h"

#include <unistd.h>

#define FOOTER_SIZE 64
#define BLOCK_HEAD 12

static void check_block(const struct filter *filter, struct span table)
{
    const uint8_t *const footer = table.at + table.size - FOOTER_SIZE;
    const uint64_t offset = load_le64(footer + 16), size = load_le64(footer + 24);

    REQUIRE(size == BLOCK_HEAD + filter_bytes(filter));
    REQUIRE(offset < table.size && offset + size <= table.size - FOOTER_SIZE);
    REQUIRE(memcmp(filter->bits, table.at + offset + BLOCK_HEAD, (size_t)filter->m / 8) == 0);
}

static void read_file(struct span table)
{
    static FILE *file;
    static struct reader reader;

    if (file == NULL)
        file = tmpfile();
    REQUIRE(file != NULL && pwrite(fileno(file), table.at, table.size, 0) == (ssize_t)table.size);
    REQUIRE(ftruncate(fileno(file), (off_t)table.size) == 0);
    if (reader_open(&reader, path_format("/dev/fd/%d", fileno(file)).text, NULL) &&
        reader_load(&reader) && reader.source.size != table.size)
        check_block(&reader.filter, table);
    reader_free(&reader);
}

static void read_pipe(struct span table)
{
    static struct reader reader;

    reader = (struct reader){0};
    fake_pipe(&reader.source, table, 100);
    if (reader_start(&reader, NULL) && reader_gather_stats(&reader))
        REQUIRE(reader.source.taken == table.size);
    reader_free(&reader);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    read_pipe((struct span){data, size});
    read_file((struct span){data, size});
    if (size < FOOTER_SIZE)
        return 0;

    /* No mutation would hit on a right CRC. */
    uint8_t *const copy = (uint8_t *)string_of(data, size);
    store_le32(copy + size - 4, crc32c((struct span){copy + size - FOOTER_SIZE, FOOTER_SIZE - 4}));
    read_file((struct span){copy, size});
    free(copy);
    return 0;
}
