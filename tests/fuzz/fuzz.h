/* What the fuzz targets share. They are linked with --wrap=read and --wrap=write. */
#ifndef NIXBLOOM_FUZZ_H
#define NIXBLOOM_FUZZ_H

#include "core/io/io.h"

#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#define REQUIRE(condition) ((condition) ? (void)0 : abort())

/* Reads and writes on this descriptor never leave the process. */
#define FAKE_FD 32000

/* Makes `source` a pipe that gives `bytes` in random reads of 1 to `most` bytes. */
void fake_pipe(struct source *source, struct span bytes, size_t most);

/* Returns what was written to FAKE_FD since the last call. */
struct span fake_written(void);

/* For the caller to free. */
char *string_of(const uint8_t *data, size_t size);

#endif
