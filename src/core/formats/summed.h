/* Reading a filter that ends in a SHA checksum. The reader's own part is the checksum so far. */
#ifndef NIXBLOOM_SUMMED_H
#define NIXBLOOM_SUMMED_H

#include "core/codecs/sha.h"
#include "reader.h"

/* Starts a checksum of that size with the header, which has been read. The bits will join it. */
bool summed_start(struct reader *reader, size_t size, struct span head);
/* As reader_take, for other bytes that the checksum covers. */
bool summed_take(struct reader *reader, uint8_t *into, size_t size);

#endif
