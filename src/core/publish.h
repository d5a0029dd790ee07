/* Putting a filter in place without losing what was there: -o, -u and --cache. */
#ifndef NIXBLOOM_PUBLISH_H
#define NIXBLOOM_PUBLISH_H

#include "sizing.h"
#include "target.h"

bool write_filter_to(struct target *target, const struct filter *filter);

/* For an empty result: takes the lock, and fails unless the target holds nothing either. */
bool refuse_to_empty(struct target *target, const char *advice);

/* Before the input is read: sets the format to the filter's, or checks that one may be created. */
bool update_prepare(const struct target *target, struct sizing *sizing);
/* Takes the lock and loads the filter. If there is none, and may be, `filter` is left alone. */
bool update_load(struct target *target, const struct sizing *sizing, struct filter *filter);

/* Opens the place for a cache's filter. */
bool cache_open_target(struct target *target, const char *directory);
/* Once the filter is there: adds it to nix-cache-info, if that names none. */
bool cache_announce(const char *directory);

#endif
