/* digest NAME [SEED|SIZE|KIND]: puts standard input through one of our codecs. */
#include "core/codecs/codecs.h"

#include <stdio.h>
#include <stdlib.h>

static uint8_t input[MIB], output[2 * MIB];

static void print_sha(struct span text, size_t size)
{
    struct sha sha;

    /* In two parts, as a reader adds them. */
    sha_start(&sha, size);
    sha_add(&sha, text.at, text.size / 3);
    sha_add(&sha, text.at + text.size / 3, text.size - text.size / 3);
    sha_finish(&sha, output);
    for (size_t i = 0; i < size; i++)
        printf("%02x", output[i]);
}

int main(int argc, char **argv)
{
    const struct span text = {input, fread(input, 1, sizeof input, stdin)};
    const char *const name = argc > 1 ? argv[1] : "";
    const uint64_t number = argc > 2 ? strtoull(argv[2], NULL, 0) : 0;
    uint64_t hashes[2] = {0};

    if (strcmp(name, "xxh64") == 0) {
        xxh64_pair(text, number - number % 2, hashes);
        printf("%016" PRIx64, hashes[number % 2]);
    } else if (strcmp(name, "fnv1a") == 0) {
        fnv1a(&text, 1, hashes);
        printf("%016" PRIx64, *hashes);
    } else if (strcmp(name, "sha") == 0) {
        print_sha(text, number == 1 ? SHA1_SIZE : number == 256 ? SHA256_SIZE : SHA384_SIZE);
    } else if (strcmp(name, "crc32c") == 0) {
        printf("%08" PRIx32, crc32c(text));
    } else if (strcmp(name, "base64") == 0) {
        base64_encode(text.at, text.size, output);
        fwrite(output, 1, (size_t)base64_length(text.size), stdout);
    } else if (strcmp(name, "unbase64") == 0 && base64_length(number) == text.size &&
               base64_decode(text.at, output, (size_t)number)) {
        fwrite(output, 1, (size_t)number, stdout);
    } else {
        return 1;
    }
    return 0;
}
