/* What the first bytes of an input give away. */
#ifndef NIXBLOOM_SNIFF_H
#define NIXBLOOM_SNIFF_H

#include "core/base/span.h"

#define BYTE_ORDER_MARK "\xef\xbb\xbf"

/* Each fails, saying what the input is and what to do, if `head` starts such data. */
bool sniff_refuse_compressed(const char *name, struct span head);
bool sniff_refuse_markup(const char *name, struct span head);

/* Says which of Git's files for packs starts so, as in "a Git pack"; or returns NULL. */
const char *sniff_git_file(struct span head);

#endif
