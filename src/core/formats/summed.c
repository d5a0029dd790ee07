/* Reading a filter that ends in a SHA checksum. */
#include "summed.h"

#include "core/base/error.h"

bool summed_start(struct reader *reader, size_t size, struct span head)
{
    TRY(reader_allocate_own(reader, sizeof(struct sha)));
    sha_start(reader->own, size);
    sha_add(reader->own, head.at, head.size);
    reader->read_bits = summed_take;
    return true;
}

bool summed_take(struct reader *reader, uint8_t *into, size_t size)
{
    TRY(reader_take(reader, into, size));
    sha_add(reader->own, into, size);
    return true;
}
