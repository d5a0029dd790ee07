/* Keys on their way to a second thread. */
#ifndef NIXBLOOM_RELAY_H
#define NIXBLOOM_RELAY_H

#include "core/kernels/batch.h"

/* A sink that passes keys, without their text, to another sink on the second thread. */
struct relay;

/* If the consumer can run on both threads at once, the first helps when the second falls behind. */
struct relay *relay_new(struct sink consumer, bool is_reentrant);
/* The function of its sink. */
bool relay_take(void *relay, const struct keys *keys);
/* Waits until the consumer has had every key, and frees the relay. */
bool relay_finish(struct relay *relay);

#endif
