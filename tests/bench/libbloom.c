/*
 * A peer for the benchmark: the plain way to do the same work with Jyri Virkki's libbloom.
 *
 * libbloom build|test COUNT FILTER < LIST
 */
#include "core/base/base.h"

#include <bloom.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int main(int argc, char **argv)
{
    if (argc != 4)
        return 2;

    const bool builds = strcmp(argv[1], "build") == 0;
    FILE *const file = fopen(argv[3], builds ? "wb" : "rb");
    struct bloom bloom;
    char *line = NULL;
    size_t room = 0;
    uint64_t present = 0;

    /* Version 1 cannot save a filter, so its bits are copied as they are. */
    if (file == NULL || bloom_init(&bloom, (int)strtol(argv[2], NULL, 10), 0.01) != 0 ||
        (!builds && fread(bloom.bf, (size_t)bloom.bytes, 1, file) != 1))
        exit(2);
    for (ssize_t size; (size = getline(&line, &room, stdin)) > 0;)
        present += (builds ? bloom_add : bloom_check)(&bloom, line, (int)size - 1) == 1;
    free(line);
    printf("%" PRIu64 "\n", present);
    if (builds && fwrite(bloom.bf, (size_t)bloom.bytes, 1, file) != 1)
        exit(2);
    return fclose(file) == 0 ? 0 : 2;
}
