/* Reading a filter that ends in a SHA checksum. */
#include "private.h"

bool summed_start(struct reader *reader, size_t size, struct span head)
{
    TRY(reader_allocate_format_state(reader, sizeof(struct sha)));
    sha_start(reader->format_state, size);
    sha_add(reader->format_state, head.at, head.size);
    reader->read_bits = summed_take;
    return true;
}

bool summed_take(struct reader *reader, uint8_t *into, size_t size)
{
    TRY(reader_take(reader, into, size));
    sha_add(reader->format_state, into, size);
    return true;
}
