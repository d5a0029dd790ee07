/* The order in which nixbloom-merge reads, locks and writes. */
#include "merge.h"

#include "core/base/error.h"
#include "core/base/memory.h"
#include "publish.h"

#include <stdlib.h>
#include <unistd.h>

/*
 * Files may be updated until we hold the lock, so they are read under it; but a pipe's writer may
 * be waiting for the lock. Returns the name to read then, or NULL if the operand cannot wait.
 */
static const char *name_under_lock(const struct target *target, const char *operand)
{
    const int fd = strcmp(operand, "-") == 0 ? STDIN_FILENO : path_descriptor(operand);
    struct stat status;

    if (target->kind != TARGET_FILE)
        return NULL;
    /* A descriptor would keep to the old file, and miss an update that replaces it meanwhile. */
    if (fd >= 0)
        return target_was_opened_as(target, fd) ? target->name.text : NULL;
    if (stat(operand, &status) == 0 && !S_ISREG(status.st_mode) && !S_ISDIR(status.st_mode))
        return NULL;
    return operand;
}

/* `later` has room for a name for each operand. */
static bool add_all(struct merger *merger, struct strings operands, struct place *place,
                    const char **later)
{
    for (size_t i = 0; i < operands.count; i++) {
        later[i] = name_under_lock(&place->target, operands.at[i]);
        if (later[i] == NULL)
            TRY(merger_add(merger, operands.at[i], i == 0));
    }
    TRY(place_lock(place));
    for (size_t i = 0; i < operands.count; i++)
        if (later[i] != NULL)
            TRY(merger_add(merger, later[i], i == 0));
    return merger_finish(merger);
}

bool merge_gather(struct merger *merger, struct strings operands, struct place *place)
{
    const char **const later = memory_allocate(operands.count, sizeof *later);
    const bool added = later != NULL && add_all(merger, operands, place, later);

    free(later);
    TRY(added);
    TRY(publish_check(place, &merger->result));
    return publish_list_caches(place, filter_sink(&merger->result));
}

bool merge_write(const struct merger *merger, struct place *place)
{
    TRY(publish_compare(place, &merger->result, "if that is meant, remove it first"));
    TRY(publish_write(place, &merger->result));
    target_close(&place->target);
    return true;
}
