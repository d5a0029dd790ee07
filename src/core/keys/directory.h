/* How much of the text before a base name is its directory. */
#ifndef NIXBLOOM_DIRECTORY_H
#define NIXBLOOM_DIRECTORY_H

#include "piece.h"

/* Where the directory of the base name at `at` starts. Its word starts at `word`. */
size_t directory_start(const struct piece *piece, size_t word, size_t at);

/* The same for printing: what is glued on before a store, such as a linker's -L, is left out. */
size_t directory_start_to_print(const struct piece *piece, size_t word, size_t at);

#endif
