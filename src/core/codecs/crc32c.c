/* CRC-32C, the checksum of RFC 3720. */
#include "codecs.h"

/* Castagnoli's, with its lowest term in the highest bit. */
#define POLYNOMIAL UINT32_C(0x82f63b78)

uint32_t crc32c(struct span data)
{
    uint32_t crc = UINT32_MAX;

    for (size_t i = 0; i < data.size; i++) {
        crc ^= data.at[i];
        for (int bit = 0; bit < 8; bit++)
            crc = crc >> 1 ^ (crc % 2 != 0 ? POLYNOMIAL : 0);
    }
    return ~crc;
}
