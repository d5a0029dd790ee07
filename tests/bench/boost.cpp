/*
 * A peer for the benchmark: the same work with Boost.Bloom in bulk mode, on one thread.
 * It trusts each line to be a plain store path. Compile it with k as HASHES.
 *
 * boost build M LIST > FILTER
 * boost test M LIST FILTER     prints how many paths pass
 */
#include "config.h"

#include <boost/bloom/filter.hpp>
#include <cinttypes>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <fcntl.h>
#include <string_view>
#include <sys/mman.h>
#include <unistd.h>

constexpr size_t block_size = 128 << 10, huge_page = 2 << 20;
constexpr size_t hash_start = sizeof "/nix/store/" - 1, hash_length = 32;
constexpr size_t shortest_line = hash_start + hash_length;

/* Huge pages, as our programs use. */
template <typename T> struct huge_allocator {
    using value_type = T;

    static T *allocate(size_t count)
    {
        const size_t room = (count * sizeof(T) + huge_page - 1) / huge_page * huge_page;
        void *const memory = aligned_alloc(huge_page, room);

        if (memory == nullptr)
            exit(2);
#if HAVE_DECL_MADV_HUGEPAGE
        madvise(memory, room, MADV_HUGEPAGE);
#endif
        return static_cast<T *>(memory);
    }

    static void deallocate(T *memory, size_t)
    {
        free(memory);
    }
};

/* A hash part is random already, so 16 of its digits will do. Boost mixes the result. */
static uint64_t key_of(const char *line)
{
    uint64_t words[2];

    memcpy(words, line + hash_start, sizeof words);
    return words[0] * 0x9e3779b97f4a7c15 + words[1];
}

/* Calls take(first, last) with the keys of each block of the list. */
template <typename Take> static void read_keys(const char *list, Take take)
{
    static char text[block_size];
    static uint64_t keys[block_size / shortest_line];
    const int fd = open(list, O_RDONLY);
    size_t kept = 0;
    ssize_t size;

    while ((size = read(fd, text + kept, sizeof text - kept)) > 0) {
        std::string_view rest(text, kept + static_cast<size_t>(size));
        uint64_t *last = keys;

        for (size_t end; (end = rest.find('\n', shortest_line)) != rest.npos;) {
            *last++ = key_of(rest.data());
            rest.remove_prefix(end + 1);
        }
        take(keys, last);
        kept = rest.size();
        memmove(text, rest.data(), kept);
    }
    if (size < 0 || kept > 0)
        exit(2);
    close(fd);
}

int main(int argc, char **argv)
{
    const bool builds = argc == 4 && strcmp(argv[1], "build") == 0;

    if (!builds && (argc != 5 || strcmp(argv[1], "test") != 0))
        return 2;

    /* One bit in each of k places: the classic filter, as NixBloom is. */
    boost::bloom::filter<uint64_t, HASHES, boost::bloom::block<unsigned char, 1>, 0,
                         boost::hash<uint64_t>, huge_allocator<unsigned char>>
        filter(strtoull(argv[2], nullptr, 10));
    const auto bits = filter.array();

    if (builds) {
        read_keys(argv[3], [&](auto first, auto last) { filter.insert(first, last); });
        return fwrite(bits.data(), bits.size(), 1, stdout) == 1 && fclose(stdout) == 0 ? 0 : 2;
    }

    FILE *const file = fopen(argv[4], "rb");
    uint64_t present = 0;

    if (file == nullptr || fread(bits.data(), bits.size(), 1, file) != 1)
        exit(2);
    read_keys(argv[3], [&](auto first, auto last) {
        filter.may_contain(first, last, [&](uint64_t, bool passes) { present += passes; });
    });
    printf("%" PRIu64 "\n", present);
    return fclose(file) == 0 ? 0 : 2;
}
