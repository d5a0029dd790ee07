/* What Nix keeps beside the paths, in a store or a cache. */
#ifndef NIXBLOOM_DEBRIS_H
#define NIXBLOOM_DEBRIS_H

#include "core/base/span.h"

/* Says whether a name directly under a store is a dot-file or one of Nix's own. */
bool debris_is_in_store(struct span name);

/* Says whether a line with no key names only such things, and so deserves no warning. */
bool debris_fills_line(struct span line, struct span last_word);

#endif
