/* Keys that are not store paths, and so come one a line. */
#ifndef NIXBLOOM_LINES_H
#define NIXBLOOM_LINES_H

#include "scanner.h"

/* Uses up the whole lines in the scanner's window, and delivers their keys. */
bool lines_read(struct scanner *scanner);

#endif
