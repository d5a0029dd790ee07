/* Keys that are not store paths, and so come one a line. */
#ifndef NIXBLOOM_LINES_H
#define NIXBLOOM_LINES_H

#include "core/formats/format.h"
#include "window.h"

/* Delivers the keys of `text` to the batch's sink, before each wait and before an error. */
bool lines_read(struct window *window, enum key_kind kind, const struct format *format,
                struct batch *batch);

#endif
