/* Bytes in and out: file names, sources, outputs, and a file that is locked and replaced. */
#ifndef NIXBLOOM_IO_H
#define NIXBLOOM_IO_H

#include "core/base/base.h"

#include <fcntl.h>
#include <signal.h>
#include <sys/stat.h>

/* path.c: File names and symbolic links. */

/* Longer than any system allows, so that a name that had to be cut short is refused when used. */
struct path {
    char text[4200];
};

struct path path_format(const char *format, ...) PRINTF_LIKE(1);

/* The last component, less any slashes after it. */
struct span path_last_name(const char *path);
/* All before the last component, or ".". */
struct path path_directory(const char *path);

/*
 * The rest are look-ups. They fail if the system does, as with EIO. That a name leads nowhere, or
 * is closed to us, is an answer.
 */

/* Says whether an errno is such an answer. */
bool path_is_answer(int error);

/* As fstatat, with its flags. If there is no file to be seen, st_mode is 0. */
bool path_stat(const char *path, int flags, struct stat *status);
bool path_is_directory(const char *path, bool *is_directory);
/* Whether both exist, and are one file. */
bool path_is_same(const char *a, const char *b, bool *is_same);
bool path_is_open_as(const char *path, int fd, bool *is_same);

/* Moves to the directory that holds this one. Leaves "" at the top, or where we may not look. */
bool path_go_up(struct path *directory);
/* Where the links in `path` lead, whether or not a file is there. */
bool path_destination(const char *path, struct path *destination);
/* The descriptor that a name such as /dev/stdout or /dev/fd/3 stands for, or -1. */
bool path_descriptor(const char *path, int *fd);
/*
 * If `path` is "-" or names a descriptor, closes that, since SMB may not replace a file that is
 * open. /dev/null takes its place, so that no later open gets its number.
 */
bool path_close_descriptor(const char *path);

/*
 * Follows the links in a path one at a time, from the left. Unlike realpath, it shows each step,
 * and works where the end does not exist. Set `path`, and zero the rest.
 */
struct path_walk {
    const char *path;
    struct path link; /* the one that was followed last */
    struct path storage;
    unsigned followed;
    bool is_over;
};

/* If there is no link left that it can follow, it sets is_over, and leaves `path` as it was. */
bool path_follow(struct path_walk *walk);

/* source.c: Bytes from a file, a pipe or memory, with a look at the first few. */

#define SIZE_UNKNOWN UINT64_MAX

struct source {
    const char *name; /* for messages; borrowed */
    int fd;           /* -1 for memory */
    uint64_t size;    /* SIZE_UNKNOWN for a pipe whose end is not yet in sight */
    uint64_t taken;   /* bytes handed out or skipped so far */
    uint64_t origin;  /* where in a regular file the first byte lies */
    struct stat opened;
    struct span ahead; /* looked at, but not yet handed out */
    uint8_t head[4 * KIB];
};

static inline const char *source_name(const char *path)
{
    return strcmp(path, "-") == 0 ? "standard input" : path;
}

/* "-" is standard input. A source may be closed even if it failed to open. */
bool source_open(struct source *source, const char *path);
/* For a regular file in a directory that is open, with more flags for open. `name` is for messages.
 */
bool source_open_in(struct source *source, int directory, const char *file, int flags,
                    const char *name);
void source_of_bytes(struct source *source, const char *name, struct span bytes);
void source_close(struct source *source);
/*
 * For an open file that is likely to be replaced. SMB keeps a closed file open for a second, and
 * hands it to the next open of that name, even if another machine has replaced it meanwhile.
 */
void source_prevent_reuse(const struct source *source);

static inline bool source_is_file(const struct source *source)
{
    return S_ISREG(source->opened.st_mode);
}

/* Before any read, once or more: puts the first bytes in `ahead`: as many as `head` holds, or all
 * of memory. */
bool source_peek(struct source *source);

/* Says whether a read would surely not wait. At the end of a pipe, it may say no for ever. */
bool source_is_ready(const struct source *source);
/* Waits at most once. *got is 0 only at the end. */
bool source_read_some(struct source *source, uint8_t *into, size_t size, size_t *got);
/* *got is less than `size` only at the end. */
bool source_read(struct source *source, uint8_t *into, size_t size, size_t *got);
/* Passes over `size` bytes, or as many as there are. */
bool source_skip(struct source *source, uint64_t size);

/* The rest is for regular files only. */
bool source_seek(struct source *source, uint64_t offset);
/* Makes that part of the file all that the source gives. */
bool source_narrow(struct source *source, uint64_t offset, uint64_t size);
/* Does not move the place of the next read. */
bool source_read_at(const struct source *source, uint64_t offset, uint8_t *into, size_t size);
/* Fails if the file's size or time is not what it was when it was opened. */
bool source_check_unchanged(const struct source *source);

/* reread.c: Starting a read again, because a job on a network share has replaced the file. */

/* Set the first one or two, and zero the rest. */
struct reread {
    const char *path;
    bool has_lock; /* so that no other job can be replacing it now */
    unsigned tries;
    uint64_t missing_since_ms;
};

/*
 * Call it when opening or reading the file has just failed, and the file has been closed. If
 * another try may succeed, it waits until that is due. Otherwise it fails, with that reason or a
 * better one.
 */
bool reread_prepare(struct reread *reread);
/* Whether a job has put the file's new bytes beside it, because the old file could be removed. */
bool reread_has_saved_bytes(const char *file);

/* sniff.c: What the first bytes of an input give away. */

#define BYTE_ORDER_MARK "\xef\xbb\xbf"

/* Each fails, saying what the input is and what to do, if `head` starts such data. */
bool sniff_refuse_compressed(const char *name, struct span head);
bool sniff_refuse_markup(const char *name, struct span head);
bool sniff_refuse_git(const char *name, struct span head);
bool sniff_refuse_database(const char *name, struct span head); /* Parquet, SQLite or zip */

struct compressor {
    const char *name, *cat;
};

/* These say what made the data, or what it is, as in "a Git pack"; or return NULL. */
const struct compressor *sniff_compressor(struct span head);
const char *sniff_git_file(struct span head);
bool sniff_holds_compressed(struct span text); /* such data starts anywhere in `text` */

/* output.c: Checked writes to a descriptor. */

struct output {
    int fd;
    const char *name;
};

extern const struct output standard_output, standard_error;

/* Waits for room, even on a descriptor that does not block. */
bool output_write(const struct output *out, const void *bytes, size_t size);

/* Closes it in any case, and says whether both the work and the close went well. */
bool output_close(const struct output *out, bool worked);

/* For what is about to get a filter. */
bool output_refuse_terminal(const struct output *out);

/* Fails with errno as the reason, and keeps errno. The reason of a closed pipe is silenced. */
bool output_failed(const struct output *out);

/* printer.c: Text on its way to a descriptor. */

/* Gathers small pieces into few writes. Set `out`, and zero the rest. */
struct printer {
    const struct output *out;
    int error; /* of a write that failed; nothing is written after it */
    size_t used;
    uint8_t bytes[128 * KIB];
};

void printer_add(struct printer *printer, struct span text);
/* For up to ERROR_SIZE bytes. */
void printer_format(struct printer *printer, const char *format, ...) PRINTF_LIKE(2);
/* Fails if this write or an earlier one did. */
bool printer_flush(struct printer *printer);

/* target.c: Where a result goes: a descriptor, a device, or a file. */

struct target {
    enum { TARGET_DESCRIPTOR, TARGET_DEVICE, TARGET_FILE } kind; /* a pipe counts as a device */
    struct path name;                                            /* as it was given */
    int fd; /* the descriptor; or the file's directory */

    /* For a file, which need not exist. */
    struct path path; /* with the links followed */
    struct path directory;
    char temporary[256], saved[256], lock_file[256]; /* names in that directory */
    int lock_fd;
    volatile sig_atomic_t is_locked;
    bool is_on_smb, is_lock_forbidden; /* known once the lock has been asked for */
    unsigned waited_ms;
};

/* "-" is standard output. Refuses a terminal. */
bool target_open(struct target *target, const char *name);
/* Releases the lock. */
void target_close(struct target *target);

/*
 * A link or a directory may be moved at any time. So the file is only ever reached through the
 * descriptor of its directory, by this name.
 */
const char *target_file_name(const struct target *target);
/* False only if there is surely no such file. */
bool target_exists(const struct target *target);
/* Opens the file as it is now, and peeks at it. Close the source in any case. */
bool target_read(const struct target *target, struct source *source);
/* Under the lock, before another file is read: has NFS look that up afresh, as it did this one. */
bool target_refresh_other(const struct target *target, const char *path);
/* Fails unless the name that was given still leads to the file. */
bool target_check_unmoved(const struct target *target);

/* Whether the target is a file, and `path` leads to the same name in the same directory. */
bool target_is(const struct target *target, const char *path, bool *is_same);
/*
 * Whether `fd` is open on the target's file, or on one that it has replaced since. NFS leaves that
 * in doubt. Where the system tells nothing, both answers are no, with a warning about `name`.
 */
bool target_was_opened_as(const struct target *target, int fd, const char *name, bool *was,
                          bool *may_have_been);

/* lock.c: Keeping the writers of a file apart, until target_close or a signal. */

/*
 * Waits for the other writers, and checks that the name still leads to the file. Never wait on a
 * pipe after this: its writer may be waiting for the lock.
 */
bool lock_take(struct target *target);
/* Locks only the lock file. For one who holds another lock, as two directories could deadlock. */
bool lock_take_file(struct target *target);
/* For a reader, who needs no right to write: waits for a writer that is at work. */
bool lock_wait(struct target *target);

/* replace.c: Writing to a target, so that no reader sees half a file, and no failure loses one. */

/* What to write. */
struct content {
    bool (*write)(const void *data, const struct output *out);
    const void *data;
    const char *model; /* if not NULL, a new file is made as readable as this one */
};

/*
 * A file must be locked. After a failure or a signal, it
 * has the old bytes or the new; or the system has removed it, and the reason says where the new
 * ones are.
 */
bool replace_content(const struct target *target, struct content content);

#endif
