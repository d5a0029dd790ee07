/*
 * Reading a file that a job is replacing on a network share, where a rename is not one step:
 *
 * - On NFS, the old file goes stale while it is being read (ESTALE).
 * - On SMB, a machine that has the old file open cannot open the new one (EINVAL or ESTALE).
 * - On both, the name leads nowhere for a while if the writer's machine has the old file open.
 */
#include "private.h"

#include <dirent.h>
#include <errno.h>
#include <poll.h>
#include <unistd.h>

#define MOST_TRIES 200

/* With stat, SMB would answer from its memory of missing names. With lstat, it asks the server. */
static bool exists(const char *path)
{
    struct stat status;

    return lstat(path, &status) == 0;
}

static struct path beside(const char *file, const char *suffix)
{
    return path_format("%s/" SIDE_FILE "%s", path_directory(file).text,
                       (const char *)path_last_name(file).at, suffix);
}

/* This looks in the order of a writer's steps, so that one that goes on meanwhile is not missed. */
static bool is_being_replaced(const char *file)
{
    /* Opening the directory makes an NFS client check the names that it has cached. */
    close(open(path_directory(file).text, O_RDONLY | O_DIRECTORY));
    if (!exists(beside(file, TEMPORARY).text) && !exists(beside(file, SAVED).text))
        return false;
    return lock_is_taken(beside(file, LOCK_FILE).text);
}

/* On SMB, only a listing parts a name from an old file that some program still has open. */
static void list_up_to(const char *file)
{
    DIR *const listing = opendir(path_directory(file).text);

    if (listing == NULL)
        return;
    for (const struct dirent *entry; (entry = readdir(listing)) != NULL;)
        if (span_is(path_last_name(file), entry->d_name))
            break;
    closedir(listing);
}

/* Fails unless the file that was missing is there now. */
static bool has_come_back(const char *file)
{
    const struct path saved = beside(file, SAVED);

    if (exists(saved.text))
        return fail("%s: is missing, since a job could not replace it; its new bytes are in %s, so "
                    "rename that",
                    file, saved.text);
    return exists(file);
}

bool reread_prepare(struct reread *reread)
{
    const bool is_missing = error_cause() == ENOENT;
    struct path file;

    TRY(is_missing || error_cause() == ESTALE || error_cause() == EINVAL);
    TRY(strcmp(reread->path, "-") != 0 && path_destination(reread->path, &file));
    if (reread->first_failure_ms == 0)
        reread->first_failure_ms = now_ms();
    if (is_missing && !reread->has_lock && now_ms() - reread->first_failure_ms < LONGEST_GAP_MS &&
        is_being_replaced(file.text)) {
        poll(NULL, 0, NAP_MS);
        return true;
    }
    if (is_missing)
        TRY(has_come_back(file.text));
    if (++reread->tries == MOST_TRIES) {
        /* No caller may now start again, or take the failure for the answer that there is no file.
         */
        error_set("%s", error_text());
        errno = ETIMEDOUT;
        return false;
    }
    poll(NULL, 0, NAP_MS);
    /* A cache may take long to list, and the second try nearly always works without that. */
    if (!is_missing && reread->tries > 1)
        list_up_to(file.text);
    return true;
}
