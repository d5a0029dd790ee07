/*
 * Reading a file that a job is replacing on a network share, where a rename is not one step:
 *
 * - On NFS, the old file goes stale while it is being read (ESTALE).
 * - On SMB, a machine that has the old file open cannot open the new one (EINVAL or ESTALE).
 * - The name leads nowhere for a moment: on SMB, and on NFS if the writer's machine has it open.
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

bool reread_has_saved_bytes(const char *file)
{
    return exists(beside(file, SAVED).text);
}

/* This looks in the order of a writer's steps, so that one that goes on meanwhile is not missed. */
static bool is_being_replaced(const char *file)
{
    /* Opening the directory makes an NFS client check the names that it has cached. */
    close(open(path_directory(file).text, O_RDONLY | O_DIRECTORY));
    if (!exists(beside(file, TEMPORARY).text) && !reread_has_saved_bytes(file))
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

/* Fails with a cause that makes no caller start again, or take the file for one that is absent. */
static bool give_up(const char *file)
{
    if (reread_has_saved_bytes(file))
        error_set("%s: is missing, since a job could not replace it; its new bytes are in %s, so "
                  "rename that",
                  file, beside(file, SAVED).text);
    error_set_cause(ETIMEDOUT);
    return false;
}

static bool nap_or_give_up(struct reread *reread, const char *file)
{
    if (++reread->tries == MOST_TRIES)
        return give_up(file);
    poll(NULL, 0, NAP_MS);
    return true;
}

static bool prepare_after_missing(struct reread *reread, const char *file)
{
    if (reread->missing_since_ms == 0)
        reread->missing_since_ms = now_ms();
    if (!reread->has_lock && now_ms() - reread->missing_since_ms < LONGEST_GAP_MS &&
        is_being_replaced(file)) {
        poll(NULL, 0, NAP_MS);
        return true;
    }
    if (exists(file))
        return nap_or_give_up(reread, file);
    if (reread_has_saved_bytes(file))
        return give_up(file);
    return false;
}

static bool prepare_after_stale(struct reread *reread, const char *file)
{
    TRY(nap_or_give_up(reread, file));
    /* A cache may take long to list, and the second try nearly always works without that. */
    if (reread->tries > 1)
        list_up_to(file);
    return true;
}

bool reread_prepare(struct reread *reread)
{
    const int cause = error_cause();
    struct path file;

    if (strcmp(reread->path, "-") == 0 || (cause != ENOENT && cause != ESTALE && cause != EINVAL))
        return false;
    TRY(path_destination(reread->path, &file));
    if (cause == ENOENT)
        return prepare_after_missing(reread, file.text);
    return prepare_after_stale(reread, file.text);
}
