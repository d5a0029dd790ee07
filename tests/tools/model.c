/*
 * The NixBloom specification, step by step, sharing no code with the programs. The tests take their
 * expected values from it. Input is one path, base name or hash part a line.
 *
 * model M K < PATHS     writes their filter
 * model FILTER < PATHS  prints those that it may hold
 */
#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char alphabet[] = "0123456789abcdfghijklmnpqrsvwxyz";

static uint64_t little_endian(const uint8_t *bytes)
{
    uint64_t value = 0;

    for (int i = 7; i >= 0; i--)
        value = value << 8 | bytes[i];
    return value;
}

static void decode(const char *line, uint8_t *bytes)
{
    const char *const slash = strrchr(line, '/'), *const hash = slash != NULL ? slash + 1 : line;

    if (strspn(hash, alphabet) != 32)
        exit(2);
    memset(bytes, 0, 20);
    for (size_t i = 0; i < 32; i++) {
        const size_t digit = (size_t)(strchr(alphabet, hash[31 - i]) - alphabet);

        for (size_t bit = 5 * i; bit < 5 * i + 5; bit++)
            bytes[bit / 8] |= (uint8_t)((digit >> (bit - 5 * i) & 1) << bit % 8);
    }
}

int main(int argc, char **argv)
{
    FILE *const filter = argc == 2 ? fopen(argv[1], "rb") : NULL;
    uint8_t head[32] = "NixBloom\1", hash[20];
    char line[1024];

    if (argc != 3 && (filter == NULL || fread(head, sizeof head, 1, filter) != 1))
        exit(2);
    for (int i = 0; argc == 3 && i < 8; i++) {
        head[16 + i] = (uint8_t)(strtoull(argv[2], NULL, 10) >> 8 * i);
        head[24 + i] = (uint8_t)(strtoull(argv[1], NULL, 10) >> 8 * i);
    }

    const uint64_t k = little_endian(head + 16), m = little_endian(head + 24);
    uint8_t *const bits = m >= 8 ? calloc((size_t)(m / 8), 1) : NULL;
    if (bits == NULL || (filter != NULL && fread(bits, (size_t)(m / 8), 1, filter) != 1))
        exit(2);

    while (fgets(line, sizeof line, stdin) != NULL) {
        bool held = filter != NULL;

        decode(line, hash);

        const uint64_t h1 = little_endian(hash), h2 = little_endian(hash + 8);
        for (uint64_t i = 0; i < k; i++) {
            const uint64_t position = (h1 + i * h2) % m;

            if (filter == NULL)
                bits[position / 8] |= (uint8_t)(1 << position % 8);
            held = held && (bits[position / 8] >> position % 8 & 1);
        }
        if (held)
            fputs(line, stdout);
    }
    if (filter == NULL) {
        fwrite(head, sizeof head, 1, stdout);
        fwrite(bits, (size_t)(m / 8), 1, stdout);
    }
    free(bits);
    return fclose(stdout) == 0 ? 0 : 2;
}
