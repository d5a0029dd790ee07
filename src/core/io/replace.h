/* Replacing a file so that no reader sees half of it, and no failure loses it. */
#ifndef NIXBLOOM_REPLACE_H
#define NIXBLOOM_REPLACE_H

#include "target.h"

/* For a target that is a file, and is locked. */
bool replace_file(const struct target *target, struct content content);

#endif
