/*
 * floor COUNT M: sets COUNT random bits out of M, on one thread, and prints the bytes. A build has
 * to do that much with its k * n bits, apart from reading and decoding its input.
 */
#include "core/base/base.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#define AHEAD 64
#define HUGE_PAGE (2 * MIB)

/* Few steps, and none that waits for the last position, so that memory alone sets the pace. */
static uint32_t position(uint64_t number, uint32_t m)
{
    const uint64_t spread = number * 0x9e3779b97f4a7c15;
    const uint64_t mixed = (spread ^ spread >> 32) * 0xd6e8feb86659fd93;

    return (uint32_t)((mixed >> 32) * m >> 32);
}

static void set_bits(uint8_t *bits, uint32_t m, uint64_t count)
{
    static const uint8_t masks[8] = {1, 2, 4, 8, 16, 32, 64, 128};
    uint32_t waiting[AHEAD];

    for (size_t i = 0; i < AHEAD; i++)
        waiting[i] = position(i, m);
#pragma GCC unroll 4
    for (uint64_t i = 0; i < count; i++) {
        const uint32_t now = waiting[i % AHEAD], later = position(i + AHEAD, m);

        __builtin_prefetch(bits + later / 8);
        waiting[i % AHEAD] = later;
        bits[now / 8] |= masks[now % 8];
    }
}

int main(int argc, char **argv)
{
    const uint64_t m = argc == 3 ? strtoull(argv[2], NULL, 10) : 0;

    if (m < 1 || m > UINT32_MAX) {
        fputs("usage: floor COUNT M, with M below 2^32\n", stderr);
        return 2;
    }

    /* Huge pages, as the programs use. */
    const size_t size = (size_t)divide_up(m, 8);
    const size_t room = (size_t)divide_up(size, HUGE_PAGE) * HUGE_PAGE;
    uint8_t *const bits = aligned_alloc(HUGE_PAGE, room);
    if (bits == NULL)
        return 2;
#if HAVE_DECL_MADV_HUGEPAGE
    madvise(bits, room, MADV_HUGEPAGE);
#endif
    memset(bits, 0, size);
    set_bits(bits, (uint32_t)m, strtoull(argv[1], NULL, 10));

    const bool written = fwrite(bits, size, 1, stdout) == 1;
    free(bits);
    return written && fclose(stdout) == 0 ? 0 : 2;
}
