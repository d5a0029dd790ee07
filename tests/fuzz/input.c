/* Text to keys: each kernel, in random reads, must equal the general scanner in full reads. */
#include "fuzz.h"

#include "core/base/bits.h"
#include "core/formats/formats.h"
#include "core/keys/private.h"

#include <stdio.h>

/* Enough to fill a read and a batch; and enough for a line or a word that is not kept whole. */
#define MEDIUM_TEXT (160 * KIB)
#define LONG_TEXT (TEXT_LIMIT + MEDIUM_TEXT)

struct outcome {
    bool done;
    uint64_t digest, skipped;
    char words[ERROR_SIZE];
};

static void mix_in(uint64_t *digest, struct span bytes)
{
    *digest = *digest * 31 + bytes.size;
    for (size_t i = 0; i < bytes.size; i++)
        *digest = rotate_left(*digest, 7) * 31 + bytes.at[i];
}

static bool take(void *digest, const struct keys *keys)
{
    for (size_t i = 0; i < keys->count; i++) {
        mix_in(digest, (struct span){key_at(keys, i), keys->size});
        mix_in(digest, keys->text[i]);
    }
    return true;
}

static size_t take_no_lines(struct span text, struct batch *batch)
{
    (void)text;
    (void)batch;
    return 0;
}

static struct outcome read_as(size_t way, struct span text, size_t most)
{
    static const struct {
        const struct format *format;
        enum strictness strictness;
        enum key_kind kind;
    } ways[] = {
        {&nixbloom_format, STRICTNESS_DEFAULT, KEYS_DEFAULT},
        {&nixbloom_format, STRICTNESS_LENIENT, KEYS_DEFAULT},
        {&nixbloom_format, STRICTNESS_STRICT, KEYS_DEFAULT},
        {&idbl_format, STRICTNESS_DEFAULT, KEYS_DEFAULT},
        {&nori_format, STRICTNESS_DEFAULT, KEYS_LINE},
        {&steakknife_format, STRICTNESS_DEFAULT, KEYS_RAW},
        {&steakknife_format, STRICTNESS_DEFAULT, KEYS_U64},
    };
    /* Allocating is most of a run's time under a sanitizer, so each way keeps its memory. */
    static struct finder *finders[COUNT_OF(ways)];
    static struct scanner fresh[COUNT_OF(ways)];
    struct outcome outcome = {0};
    struct source source;

    way %= COUNT_OF(ways);
    if (finders[way] == NULL) {
        struct key_options key_options = {.kind = ways[way].kind,
                                          .strictness = ways[way].strictness};

        REQUIRE(format_complete_key_options(&(struct filter){.scheme = &ways[way].format->scheme},
                                            &key_options));
        finders[way] = finder_new(&key_options, (struct sink){0}, true);
        REQUIRE(finders[way] != NULL);
        fresh[way] = *finders[way]->workers.each[0].scanner;
    }

    struct finder *const finder = finders[way];
    struct input *const input = &finder->workers.input;
    *input = (struct input){.key_options = input->key_options};
    *finder->workers.each[0].scanner = fresh[way];
    finder->workers.sink = (struct sink){take, &outcome.digest, true};
    /* The other workers would keep what they had seen. */
    REQUIRE(threads_choose("1"));
    fake_pipe(&source, text, most);
    outcome.done = finder_read_source(finder, &source);
    outcome.skipped = input->skipped;
    snprintf(outcome.words, sizeof outcome.words, "%s",
             outcome.done ? input->example : error_text());
    return outcome;
}

/* Repeats `text` to fill `size` bytes. */
static struct span repeated(struct span text, size_t size)
{
    static uint8_t copies[LONG_TEXT];

    for (size_t at = 0; at < size; at += text.size)
        memcpy(copies + at, text.at, min_size(text.size, size - at));
    return (struct span){copies, size};
}

/*
 * The first byte picks the kind of key and the size of the reads. Two values of the second, no more
 * since such runs are slow, have the text repeated. The size picks the kernel.
 */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size < 2)
        return 0;

    struct span text = {data + 2, size - 2};
    size_t most = (size_t)1 << data[0] / 16;
    if (text.size > 0 && (data[1] == 'M' || data[1] == 'L')) {
        text = repeated(text, data[1] == 'M' ? MEDIUM_TEXT : LONG_TEXT);
        most *= 64;
    }

    struct kernel general = portable_kernel;
    general.take_plain_lines = take_no_lines;
    kernel = &general;
    const struct outcome whole = read_as(*data % 16, text, SIZE_MAX);

    REQUIRE(kernel_choose(size % 2 == 0 ? "portable" : NULL));
    const struct outcome cut = read_as(*data % 16, text, most);

    REQUIRE(whole.done == cut.done);
    /* UTF-16 is checked a read at a time, so its fault may or may not come before another. */
    if (whole.done ||
        (strstr(whole.words, "UTF-16") == NULL && strstr(cut.words, "UTF-16") == NULL))
        REQUIRE(whole.digest == cut.digest && whole.skipped == cut.skipped &&
                strcmp(whole.words, cut.words) == 0);
    return 0;
}
