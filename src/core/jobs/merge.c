/* The order in which nixbloom-merge reads, locks and writes. */
#include "private.h"

#include <stdlib.h>
#include <unistd.h>

enum timing { BEFORE_LOCK, UNDER_LOCK, AS_TARGET };

/*
 * Files may be updated until we hold the lock, so they are read under it; but a pipe's writer may
 * be waiting for the lock. The file that is to be replaced is read through the locked directory.
 */
static enum timing timing_of(const struct target *target, const char *operand)
{
    const int fd = strcmp(operand, "-") == 0 ? STDIN_FILENO : path_descriptor(operand);
    struct stat status;
    struct path file;

    if (target->kind != TARGET_FILE)
        return BEFORE_LOCK;
    /* A descriptor would keep to the old file, and miss an update that replaces it meanwhile. */
    if (fd >= 0)
        return target_was_opened_as(target, fd, source_name(operand)) ? AS_TARGET : BEFORE_LOCK;
    if (stat(operand, &status) == 0 && !S_ISREG(status.st_mode) && !S_ISDIR(status.st_mode))
        return BEFORE_LOCK;
    if (cache_filter_path(operand, &file) && target_is(target, file.text))
        return AS_TARGET;
    return UNDER_LOCK;
}

/* `timings` has room for each operand's. */
static bool add_all(struct merger *merger, struct strings operands, struct destination *destination,
                    enum timing *timings)
{
    for (size_t i = 0; i < operands.count; i++)
        timings[i] = timing_of(&destination->target, operands.at[i]);
    for (size_t i = 0; i < operands.count; i++)
        if (timings[i] == BEFORE_LOCK)
            TRY(merger_add(merger, operands.at[i], NULL, i == 0));
    TRY(destination_lock(destination));
    for (size_t i = 0; i < operands.count; i++)
        if (timings[i] != BEFORE_LOCK)
            TRY(merger_add(merger, operands.at[i],
                           timings[i] == AS_TARGET ? &destination->target : NULL, i == 0));
    return merger_finish(merger);
}

bool merge_gather(struct merger *merger, struct strings operands, struct destination *destination)
{
    enum timing *const timings = memory_allocate(operands.count, sizeof *timings);
    const bool added = timings != NULL && add_all(merger, operands, destination, timings);

    free(timings);
    TRY(added);
    TRY(publish_check(destination, &merger->result));
    return publish_list_caches(destination, filter_sink(&merger->result));
}

bool merge_write(const struct merger *merger, struct destination *destination)
{
    TRY(publish_compare(destination, &merger->result, "if that is meant, remove it first"));
    TRY(publish_write(destination, &merger->result));
    destination_close(destination);
    return true;
}
