/* Equal workers, who share out an input in stretches. No result shows how many they are. */
#ifndef NIXBLOOM_CREW_H
#define NIXBLOOM_CREW_H

#include "core/base/threads.h"
#include "scanner.h"
#include "tray.h"

struct crew {
    struct input input;
    struct scanner *workers[MOST_THREADS]; /* the first is the caller's thread */

    struct queue queue; /* in the order of reading; it counts lines */
    struct tray tray;
    _Atomic bool needs_one_reader; /* the input is a pipe, or cannot be cut at an LF just now */

    pthread_mutex_t reading; /* guards the rest */
    /* What each reader leaves for the next: the text that it has not used, and its line so far. */
    struct window rest;
    struct line line;
};

/* Set `input` and zero the rest first. */
bool crew_start(struct crew *crew, struct sink sink, bool wants_text);
void crew_free(struct crew *crew);

/* Keys are delivered before each wait for more input, and before an error. */
bool crew_read(struct crew *crew, struct source *source, enum encoding encoding);

#endif
