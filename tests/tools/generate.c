/*
 * generate SEED COUNT [STYLE]: prints store paths that are the same on every machine.
 *
 * Each takes five numbers from splitmix64. Four give eight Nix32 digits each, from the low bits up;
 * the fifth, x, gives a name of 4 + x mod 29 letters. STYLE dresses them as another listing.
 */
#include "core/base/bits.h"
#include "core/base/chars.h"

#include <stdio.h>
#include <stdlib.h>

static const char name[] = "python3.12-some-package-1.2.3-dev";

struct path {
    char hash[HASH_LENGTH + 1];
    int name_length;
};

static struct path next_path(uint64_t *state)
{
    struct path path = {"", 0};

    for (size_t i = 0; i < HASH_LENGTH; i += 8) {
        uint64_t bits = next_random(state);

        for (size_t j = 0; j < 8; j++, bits >>= 5)
            path.hash[i + j] = NIX32[bits % 32];
    }
    path.name_length = 4 + (int)(next_random(state) % 29);
    return path;
}

static void print_plain(const struct path *path)
{
    char line[80] = "/nix/store/";

    memcpy(line + 11, path->hash, HASH_LENGTH);
    line[43] = '-';
    memcpy(line + 44, name, sizeof name);
    line[44 + path->name_length] = '\n';
    fwrite(line, 1, 45 + (size_t)path->name_length, stdout);
}

/* As aws s3 ls --recursive: a narinfo, and mostly the listing and the archive that go with it. */
static void print_s3(const struct path *path)
{
    const char *const hash = path->hash, *const date = "2026-01-31 09:50:00";

    if (path->name_length % 4 != 0)
        printf("%s %10d %s.ls\n", date, 7 * path->name_length, hash);
    printf("%s %10d %s.narinfo\n", date, 60 * path->name_length, hash);
    if (path->name_length % 3 != 0)
        printf("%s %10d nar/%s%.20s.nar.xz\n", date, 9001 * path->name_length, hash, hash);
}

/* As nix path-info --json, all on one line. */
static void print_json(const struct path *path)
{
    printf("{\"path\":\"/nix/store/%s-%.*s\",\"narHash\":\"sha256-%.*sX/%sQ=\",\"narSize\":%d,"
           "\"references\":[\"/nix/store/%s-%s\"],\"registrationTime\":1797846562},",
           path->hash, path->name_length, name, 8, "XdqAbvo3", path->hash + path->name_length % 8,
           8 * path->name_length, path->hash, name);
}

/* A SHA-1 object ID. */
static void print_id(const struct path *path)
{
    uint64_t state =
        load_le64((const uint8_t *)path->hash) ^ load_le64((const uint8_t *)path->hash + 8) << 4;

    for (int i = 0; i < 5; i++)
        printf("%08" PRIx32, (uint32_t)next_random(&state));
    putchar('\n');
}

int main(int argc, char **argv)
{
    static char buffer[128 * KIB];
    const char *const style = argc > 3 ? argv[3] : "plain";
    void (*const print)(const struct path *) = strcmp(style, "plain") == 0  ? print_plain
                                               : strcmp(style, "s3") == 0   ? print_s3
                                               : strcmp(style, "json") == 0 ? print_json
                                               : strcmp(style, "id") == 0   ? print_id
                                                                            : NULL;

    if (argc < 3 || print == NULL) {
        fputs("usage: generate SEED COUNT [plain|s3|json|id]\n", stderr);
        return 2;
    }
    setvbuf(stdout, buffer, _IOFBF, sizeof buffer);

    uint64_t state = strtoull(argv[1], NULL, 10);
    for (uint64_t left = strtoull(argv[2], NULL, 10); left > 0 && !ferror(stdout); left--) {
        const struct path path = next_path(&state);

        print(&path);
    }
    return fclose(stdout) == 0 ? 0 : 2;
}
