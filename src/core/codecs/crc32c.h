/* CRC-32C, the checksum of RFC 3720. */
#ifndef NIXBLOOM_CRC32C_H
#define NIXBLOOM_CRC32C_H

#include "core/base/span.h"

/* It goes a bit at a time, so it suits only short data. */
uint32_t crc32c(struct span data);

#endif
