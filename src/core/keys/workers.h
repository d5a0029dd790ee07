/* Equal workers, who share out an input in chunks. No result shows how many they are. */
#ifndef NIXBLOOM_WORKERS_H
#define NIXBLOOM_WORKERS_H

#include "core/base/threads.h"
#include "key_queue.h"
#include "scanner.h"

struct workers {
    struct input input;
    struct scanner *scanners[MOST_THREADS]; /* the first is the caller's thread */

    struct turn_queue turns; /* in the order of reading; it counts lines */
    struct key_queue queue;
    _Atomic bool needs_one_reader; /* the input is a pipe, or cannot be cut at an LF just now */

    pthread_mutex_t reading; /* guards the rest */
    /* What each reader leaves for the next: the text that it has not used, and its line so far. */
    struct window rest;
    struct line line;
};

/* Set `input` and zero the rest first. */
bool workers_start(struct workers *workers, struct sink sink, bool wants_text);
void workers_free(struct workers *workers);

/* Keys are delivered before each wait for more input, and before an error. */
bool workers_read(struct workers *workers, struct source *source, enum encoding encoding);

#endif
