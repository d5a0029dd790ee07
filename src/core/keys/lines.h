/* Keys that are not store paths, and so come one a line. */
#ifndef NIXBLOOM_LINES_H
#define NIXBLOOM_LINES_H

#include "keying.h"
#include "window.h"

/* Delivers the keys of `text` to the batch's sink, before each wait and before an error. */
bool lines_read(struct window *window, const struct keying *keying, struct batch *batch);

#endif
