/* Reading a filter of the format that FORMAT names. What is read must take a key, and read back. */
#include "fuzz.h"

#include "core/jobs/jobs.h"

static bool load(struct reader *reader, const struct format *wanted)
{
    if (!reader_start(reader, wanted))
        return false;
    return filter_bytes(&reader->filter) > MIB ? reader_gather_stats(reader) : reader_load(reader);
}

static void add_and_read_back(struct filter *filter)
{
    static const uint8_t key[WIDE_KEY_SIZE] = "any key at all, of either size.";
    const struct keys keys = {key, 1, filter->key_size, NULL};
    static struct matches matches;
    static struct reader again;

    if (filter_add(filter, &keys))
        REQUIRE(filter_probe(filter, &keys, &matches) && matches.count == 1);
    REQUIRE(format_of(filter)->write(filter, &(struct output){FAKE_FD, "file"}));

    const struct span file = fake_written();
    REQUIRE(file.size == format_of(filter)->file_size(filter));
    again = (struct reader){0};
    source_of_bytes(&again.source, "file", file);
    REQUIRE(load(&again, format_of(filter)) && again.filter.m == filter->m &&
            again.filter.k == filter->k && again.filter.key_size == filter->key_size &&
            memcmp(again.filter.bits, filter->bits, (size_t)filter_bytes(filter)) == 0);
    if (format_of(filter)->hashes_alike != NULL)
        REQUIRE(format_of(filter)->hashes_alike(&again.filter, filter));
    reader_free(&again);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const char *const name = getenv("FORMAT");
    const struct format *format = NULL;
    static struct reader reader;
    struct fields fields;

    REQUIRE(name != NULL && format_named(name, &format));
    /* As a pipe that has to be recognised, and as a file whose format is given. */
    for (int is_pipe = 0; is_pipe <= 1; is_pipe++) {
        reader = (struct reader){0};
        if (is_pipe)
            fake_pipe(&reader.source, (struct span){data, size}, 700);
        else
            source_of_bytes(&reader.source, "file", (struct span){data, size});
        if (load(&reader, is_pipe ? NULL : format)) {
            REQUIRE(reader.source.taken == size && reader.stats.bits_set <= reader.filter.m);
            const struct summary summary = {&reader.filter, reader.source.taken,
                                            reader.stats.bits_set};
            describe_filter(&fields, "file", &summary);
            if (reader_allows_rewrite(&reader))
                add_and_read_back(&reader.filter);
        }
        reader_free(&reader);
    }
    return 0;
}
