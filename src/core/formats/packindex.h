/* Git's pack index, the .idx file that lists the object IDs of a pack. */
#ifndef NIXBLOOM_PACKINDEX_H
#define NIXBLOOM_PACKINDEX_H

#include "core/io/source.h"

struct packindex {
    uint8_t *bytes; /* all of the file */
    size_t size;

    size_t count, id_size;
    const uint8_t *ids, *pack_hash; /* among the bytes */
};

/* Do the bytes peeked at start an index, of any version? */
bool packindex_recognise(const struct source *source);
/* Version 1 has no magic, so only its size makes sure of it. */
bool packindex_is_whole_version_1(const struct source *source);

/* Reads and checks what was so recognised. The caller frees `bytes`, even after a failure. */
bool packindex_read(struct packindex *index, struct source *source);

#endif
