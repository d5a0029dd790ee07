#!/usr/bin/env bats
# -o and -u on a plain file, one at a time.
source "$BATS_TEST_DIRNAME/helpers.bash"

setup() {
    enter_sandbox
    mkdir site
    cp a.bloom site/f
}

only_the_old_filter_is_left() {
    cmp site/f a.bloom && [ "$(ls -A site)" = f ]
}

@test "-o replaces a file and keeps its mode; a new one follows the umask" {
    chmod 640 site/f
    silently nixbloom-build -o site/f b
    cmp site/f <(model 9592 7 <b)
    has site/f -perm 640
    (umask 002 && nixbloom-build -o site/new a)
    has site/new -perm 664
}

@test "-o keeps the owner" {
    chown 12345:12346 site/f 2>/dev/null || skip "only root can give a file away"
    nixbloom-build -o site/f b
    has site/f -user 12345 -group 12346
}

@test "-o follows a link, even to a file that is not there, and writes to a pipe" {
    ln -s site/f link
    ln -s site/new dangling
    nixbloom-build -o link b
    nixbloom-build -o dangling b
    [ -L link ]
    [ -L dangling ]
    cmp site/f <(model 9592 7 <b)
    cmp site/new site/f
    mkfifo pipe
    nixbloom-build -o pipe a 3>&- &
    cmp pipe a.bloom
    wait $!
    nixbloom-build -o - a | cmp - a.bloom
}

@test "-o says at once if there is nowhere to write" {
    refuses 'missing: No such file' nixbloom-build -o missing/f a
    refuses 'not a name for a file' nixbloom-build -o missing/ a
    refuses 'not a name for a file' nixbloom-build -o '' a
}

@test "unchanged bytes leave the file alone, and changed ones get a later second" {
    touch -t 200101010000 site/f old
    nixbloom-build -o site/f a
    nixbloom-build -u site/f a
    [ ! site/f -nt old ]
    touch -t 203701010000.00 site/f
    touch -t 203701010000.01 next
    nixbloom-build -o site/f b
    [ ! site/f -ot next ]
}

@test "bad, short or empty input leaves the old filter" {
    refuses damaged nixbloom-build -o site/f b - <<<"${one:0:30}"
    refuses damaged nixbloom-build -u site/f b - <<<"${one:0:30}"
    refuses min-paths nixbloom-build -o site/f --min-paths 1001 b
    refuses 'not replaced by an empty.*--min-paths 0' nixbloom-build -o site/f </dev/null
    silently nixbloom-build -u site/f </dev/null
    only_the_old_filter_is_left
}

@test "an empty filter replaces one that holds nothing, or any with --min-paths 0" {
    : >blank
    nixbloom-build -q -o blank </dev/null
    nixbloom-build -q -o blank -n 1k </dev/null
    cmp blank <(model 9592 7 </dev/null)
    nixbloom-build -q -o site/f --min-paths 0 </dev/null
    cmp site/f <(model 8 1 </dev/null)
}

@test "a file-size limit leaves the old filter and no temporary" {
    refuses 'cannot write: File too large' sh -c 'ulimit -f 8; exec nixbloom-build -n 1M -o site/f b'
    only_the_old_filter_is_left
}

@test "a full disk, or a failed sync, close or rename, leaves the old filter and no temporary" {
    needs_strace
    for fault in write:error=ENOSPC:when=2 fsync:error=EIO close:error=EIO fchmod:error=EPERM \
        rename,renameat,renameat2:error=EIO; do
        for command in 'nixbloom-build -o site/f b' 'nixbloom-build -u site/f b' \
            'nixbloom-merge -k 6 -o site/f a.bloom'; do
            # shellcheck disable=SC2086
            refuses 'site/f: cannot' strace -o trace -P "$PWD/site/.f.nixbloom-tmp" \
                -P .f.nixbloom-tmp -e inject=$fault $command
            only_the_old_filter_is_left
        done
    done
}

@test "the file is synced before the rename, and its directory after" {
    needs_strace
    strace -o trace -e trace=flock,fsync,rename,renameat,renameat2 nixbloom-build -o site/f b
    grep -oE '^(flock|fsync|rename)' trace | uniq | xargs >out
    printed 'flock fsync rename fsync flock'
}

@test "a signal in mid-write leaves the old filter and no temporary" {
    needs_strace
    for signal in TERM:143 HUP:129 USR1:138; do
        # One that we were started with ignored, as under nohup, cannot be turned back on.
        if sh -c "kill -${signal%:*} \$\$"; then continue; fi
        exits "${signal#*:}" strace -o trace -e "inject=write:signal=${signal%:*}:when=1" \
            nixbloom-build -o site/f b
        only_the_old_filter_is_left
    done
    [ -s trace ]
}

@test "SIGKILL in mid-write leaves the old filter, and the next run clears up" {
    needs_strace
    exits 137 strace -o trace -e inject=write:signal=KILL:when=2 nixbloom-build -o site/f b
    [ -e site/.f.nixbloom-tmp ]
    cmp site/f a.bloom
    promptly nixbloom-build -u site/f a
    only_the_old_filter_is_left
}

@test "-u adds to a filter, which keeps its shape" {
    warns overfull nixbloom-build -u site/f -n 1M b
    cmp site/f <(cat a b | model 9592 7)
}

@test "-u creates a filter only when given its shape" {
    refuses 'does not exist; .* -n' nixbloom-build -u new a
    refuses 'does not exist' nixbloom-build -u new -m 9592 a
    for options in '-n 1k' '--like a.bloom' '-m 9592 -k 7'; do
        # shellcheck disable=SC2086
        silently nixbloom-build -u new $options a
        cmp new a.bloom
        rm new
    done
    refuses 'regular file' nixbloom-build -u - a
    : | silently nixbloom-build -u new -n 1k --min-paths 0
    cmp new <(model 9592 7 </dev/null)
}

@test "a failed lock, or a failed sync of the directory, is an error" {
    needs_strace
    refuses 'cannot lock' strace -o trace -e inject=flock:error=ENOLCK nixbloom-build -o site/f b
    only_the_old_filter_is_left
    refuses 'cannot sync its directory' \
        strace -o trace -e inject=fsync:error=EIO:when=2 nixbloom-build -o site/f b
}

@test "a stale temporary that cannot be removed is named" {
    mkdir site/.f.nixbloom-tmp
    refuses 'stale temporary site/.f.nixbloom-tmp' nixbloom-build -o site/f b
    cmp site/f a.bloom
}

@test "a filter of under half as many paths replaces another with a warning" {
    head -n 600 b | silently nixbloom-build -o site/f
    head -n 250 b | warns 'held about [56].. paths, and now holds about 2..' nixbloom-build -o site/f
    cp a.bloom site/f
    head -n 10 b | model 9592 7 | warns 'now holds about 10' nixbloom-merge -o site/f
    echo text >notes
    silently nixbloom-build -o notes a
}

@test "the name of a descriptor means the descriptor, and not the file behind it" {
    ln -s /dev/stdout link
    for name in /dev/stdout /dev/fd/1 /dev/fd/7 link; do
        echo before >log
        nixbloom-build -o $name a >>log 7>&1
        nixbloom-merge -o $name a.bloom >>log 7>&1
        { echo before && cat a.bloom a.bloom; } | cmp - log
    done
    refuses '/dev/fd/7: ' nixbloom-build -o /dev/fd/7 a 7>&-
    nixbloom-build -o site/7 a
    cmp site/7 a.bloom
}
