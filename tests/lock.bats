#!/usr/bin/env bats
# The lock file, which alone keeps apart the jobs of two machines. See also shares/.
# bats file_tags=slow
source "$BATS_TEST_DIRNAME/helpers.bash"

lock=site/.f.nixbloom-lock

setup() {
    enter_sandbox
    mkdir site
    model 65536 7 </dev/null | tee old >site/f
}

nothing_is_left() {
    [ "$(ls -A site)" = f ]
}

# hold FILE: as a job on another machine does, on descriptor 5.
hold() {
    exec 5>>"$1"
    flock 5
}

# waiting COMMAND...: starts it, and returns once it has found a lock taken.
waiting() {
    : >trace
    strace -o trace -e trace=flock "$@" >out 2>err 3>&- 5>&- &
    eventually grep -q 'flock.* = -1' trace
}

# Sets $as_user, which runs ./bin/PROGRAM as one who owns nothing here.
needs_another_user() {
    [ "$(id -u)" = 0 ] || skip "only root can act as another user"
    needs setpriv
    mkdir bin
    cp "$build"/nixbloom-{build,info} bin
    chmod -R a+rX .
    as_user=(setpriv --reuid 12345 --regid 12345 --clear-groups)
}

# killed_at CALL: a job under a strict umask, which leaves its lock file.
killed_at() {
    (umask 077 && exits 137 strace -o trace -e "inject=$1:signal=KILL" nixbloom-build -u site/f a)
    [ -e $lock ]
}

@test "where a directory cannot be locked, the lock file keeps jobs apart" {
    needs flock
    needs_strace
    make_cache site a
    echo 'BloomFilter: f' >>site/nix-cache-info
    for error in EINVAL EISDIR; do
        for command in 'nixbloom-build -u site/f a' 'nixbloom-info --check site'; do
            cp old site/f
            hold $lock
            # shellcheck disable=SC2086
            waiting -e inject=flock:error=$error:when=1 $command
            eventually grep -q EAGAIN trace
            cat a b | model 65536 7 | tee both >site/f
            exec 5>&-
            wait $!
            cmp site/f both
        done
    done
}

@test "a job whose awaited lock file is removed waits for the next one" {
    needs flock
    needs_strace
    hold $lock
    waiting nixbloom-build -u site/f a
    rm $lock
    exec 6>$lock
    flock 6
    exec 5>&-
    eventually grep -q 'waiting for the lock' err
    cmp site/f old
    model 65536 7 <b >site/f
    rm $lock
    exec 6>&-
    wait $!
    holds_all site/f a b
    nothing_is_left
}

@test "a signal leaves no lock file, whenever it comes, but spares another job's" {
    needs flock
    needs_strace
    for call in openat fchmod flock fsync; do
        exits 143 strace -o trace -P .f.nixbloom-lock -P "$PWD/$lock" \
            -P "$PWD/site/.f.nixbloom-tmp" -e inject=$call:signal=TERM:when=1 \
            nixbloom-build -u site/f a
        nothing_is_left
    done
    hold $lock
    touch site/.f.nixbloom-tmp
    exits 143 strace -o trace -e inject=flock:signal=TERM:when=3 nixbloom-build -u site/f a 5>&-
    [ -e $lock ]
    [ -e site/.f.nixbloom-tmp ]
}

@test "a signal during the announcement leaves neither lock file" {
    needs_strace
    make_cache cache <(head -n 3 a)
    exits 143 strace -o trace -e inject=fsync:signal=TERM:when=3 nixbloom-build -q --cache cache
    [ -e cache/bloom-filter ]
    [ -z "$(find cache -name '.*')" ]
}

@test "the next run clears up after a SIGKILL that came just after the announcement" {
    needs_strace
    make_cache cache <(head -n 3 a)
    exits 137 strace -o trace -e inject=fsync:signal=KILL:when=4 nixbloom-build --cache cache
    grep BloomFilter cache/nix-cache-info
    nixbloom-build --cache cache
    [ -z "$(find cache -name '.*')" ]
}

@test "another user clears up after SIGKILL, even one that came before the chmod" {
    needs_strace
    needs_another_user
    for mode in 777 2777; do
        for call in fchmod fsync; do
            chmod $mode site
            cp old site/f
            killed_at $call
            silently "${as_user[@]}" bin/nixbloom-build -u site/f b
            holds_all site/f b
            nothing_is_left
        done
    done
}

@test "a default ACL does not keep another user from the lock file" {
    needs_strace
    needs_another_user
    chmod 777 site
    setfacl -d -m o::r site 2>/dev/null || skip "this file system has no ACLs"
    killed_at fsync
    silently "${as_user[@]}" bin/nixbloom-build -u site/f b
    nothing_is_left
}

@test "in a sticky directory, another user's lock file serves, and is opened without O_CREAT" {
    needs_strace
    needs_another_user
    chmod 1777 site
    chown 12345 site/f
    killed_at fchmod
    silently strace -o trace "${as_user[@]}" bin/nixbloom-build -u site/f b
    holds_all site/f b
    # Where fs.protected_regular is set, that would be refused.
    grep 'nixbloom-lock.*O_WRONLY.* = [0-9]' trace | grep -v O_CREAT
}

@test "a lock file that is closed to us is given time to get its mode, and then named" {
    needs_strace
    needs_another_user
    chmod 777 site
    touch $lock
    chmod 600 $lock
    refuses "cannot lock $lock: Permission denied; .*remove it" \
        promptly "${as_user[@]}" bin/nixbloom-build -u site/f b
    : >trace
    strace -o trace "${as_user[@]}" bin/nixbloom-build -u site/f b 3>&- &
    eventually grep -q 'nixbloom-lock.*EACCES' trace
    chmod 666 $lock
    wait $!
    nothing_is_left
}

@test "what is planted under the lock file's name is neither followed, changed nor waited on" {
    echo precious >victim
    chmod 600 victim
    for plant in 'ln -s ../victim' 'ln -s ../new' mkfifo mkdir; do
        $plant $lock
        refuses "cannot lock $lock" promptly nixbloom-build -u site/f a
        rm -r $lock
    done
    cmp site/f old
    make_cache cache a
    ln victim cache/.bloom-filter.nixbloom-lock
    ln victim cache/.nix-cache-info.nixbloom-lock
    silently promptly nixbloom-build --cache cache
    [ -z "$(find cache -name '.*')" ]
    [ "$(cat victim)" = precious ]
    has victim -perm 600
    [ ! -e new ]
}

@test "a lock file that cannot be made or locked is an error, and is not left" {
    needs_strace
    for fault in openat:error={ENOSPC,EROFS,ENOENT} flock:error=ENOLCK; do
        refuses 'site/f: cannot (create|lock)' promptly strace -o trace -P .f.nixbloom-lock \
            -P "$PWD/$lock" -e "inject=$fault" nixbloom-build -u site/f a
        cmp site/f old
        nothing_is_left
    done
    # So NFS answers if the holder has removed the file.
    silently strace -o trace -e inject=flock:error=ESTALE:when=2 nixbloom-build -u site/f a
    nothing_is_left
}

@test "a job whose lock file is taken away fails, and spares the files of the next job" {
    needs_strace
    # In the second case, the other job's temporary makes the filter look unchanged.
    for call in fsync write; do
        : >trace
        strace -f -o trace -e trace=$call -e inject=$call:signal=STOP:when=1 \
            nixbloom-build -u site/f a 2>err 3>&- &
        eventually grep -q 'stopped by' trace
        rm $lock site/.f.nixbloom-tmp
        touch $lock
        cp old site/.f.nixbloom-tmp
        kill -CONT "$(awk '/stopped by/ { print $1; exit }' trace)"
        status=0
        wait $! || status=$?
        [ $status = 2 ]
        said 'lost its lock file'
        cmp site/f old
        rm $lock site/.f.nixbloom-tmp
    done
}

@test "the announcement waits for no directory, whose holder could be waiting for ours" {
    needs flock
    make_cache cache a
    mv cache/nix-cache-info site
    ln -s ../site/nix-cache-info cache
    exec 5<site
    flock 5
    silently promptly nixbloom-build --cache cache 5<&-
    grep BloomFilter site/nix-cache-info
}

@test "--check waits for another machine's writer, with no right to write" {
    needs flock
    needs_strace
    needs_another_user
    make_cache site a
    echo 'BloomFilter: f' >>site/nix-cache-info
    chmod -R a+rX,go-w site
    exits 1 "${as_user[@]}" bin/nixbloom-info --check site
    hold $lock
    chmod 644 $lock
    waiting "${as_user[@]}" bin/nixbloom-info --check site
    model 65536 7 <a >site/f
    exec 5>&-
    wait $!
}

@test "on NFS, --check takes a lock file that has gone stale for one that was removed" {
    needs_strace
    make_cache site a
    echo 'BloomFilter: f' >>site/nix-cache-info
    touch $lock
    for call in openat flock; do
        exits 1 strace -o trace -P .f.nixbloom-lock -P "$PWD/$lock" -e inject=$call:error=ESTALE \
            nixbloom-info --check site
        grep ESTALE trace
    done
}

@test "--check creates no file, and is not held up by one that is planted" {
    make_cache site a
    echo 'BloomFilter: f' >>site/nix-cache-info
    for plant in : 'ln -s nowhere' mkfifo; do
        $plant $lock
        touch -t 200101010000 site a
        exits 1 promptly nixbloom-info --check site
        [ ! site -nt a ]
        rm -f $lock
    done
}
