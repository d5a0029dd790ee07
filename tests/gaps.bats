#!/usr/bin/env bats
# What a share can answer while a file is replaced, here made up by strace. See also shares/.
# bats file_tags=slow
source "$BATS_TEST_DIRNAME/helpers.bash"

saved=site/.f.nixbloom-new

setup() {
    enter_sandbox
    needs_strace
    mkdir site
    model 65536 7 <a | tee old >site/f
    cat a b | model 65536 7 >new
}

# update_with_renames FAULT: the old file is removed just before its rename. Sets $status.
update_with_renames() {
    : >trace
    strace -f -o trace -e inject=fsync:signal=STOP:when=1 -e "inject=/^rename:$1" \
        nixbloom-build -u site/f b 2>err 3>&- &
    eventually grep -q 'stopped by' trace
    rm site/f
    kill -CONT "$(awk '/stopped by/ { print $1; exit }' trace)"
    status=0
    wait $! || status=$?
}

@test "a rename that is refused at first is tried again" {
    silently strace -o trace -e 'inject=/^rename:error=EACCES:when=1..3' nixbloom-build -u site/f b
    cmp site/f new
    cp old site/f
    update_with_renames error=EACCES:when=1
    [ $status = 0 ]
    cmp site/f new
    [ "$(ls -A site)" = f ]
}

@test "a rename that is refused for good leaves the old file, and nothing else" {
    refuses 'cannot replace it: Permission denied' \
        strace -o trace -e 'inject=/^rename:error=EACCES' nixbloom-build -u site/f b
    cmp site/f old
    [ "$(ls -A site)" = f ]
}

@test "if the old file is gone and the rename fails, the new bytes stay where the message says" {
    update_with_renames error=EIO
    [ $status = 2 ]
    said 'the new bytes are in site/.f.nixbloom-tmp'
    cmp site/.f.nixbloom-tmp new
    cp old site/f
    update_with_renames error=EIO:when=1+2
    [ $status = 2 ]
    said "the new bytes are in $saved"
    cmp $saved new
}

@test "nor does a signal then cost the new bytes, or the message" {
    update_with_renames error=EIO:signal=TERM
    [ $status = 2 ]
    said 'the new bytes are in site/.f.nixbloom-tmp'
    cmp site/.f.nixbloom-tmp new
}

@test "an old file that we may not read is not taken for one that is gone" {
    [ "$(id -u)" = 0 ] || skip 'only root can act as another user'
    needs setpriv
    cp "$build/nixbloom-build" .
    chmod -R a+rX .
    chmod 1777 site
    chmod 600 site/f
    refuses 'cannot replace it: Operation not permitted' \
        setpriv --reuid 12345 --regid 12345 --clear-groups ./nixbloom-build -o site/f b
    [ "$(ls -A site)" = f ]
}

@test "a cache whose nix-cache-info is only saved gets no filter that lacks its paths" {
    make_cache site a
    echo 'BloomFilter: f' >>site/nix-cache-info
    mv site/nix-cache-info site/.nix-cache-info.nixbloom-new
    refuses 'its new bytes are in' nixbloom-build -o site/f b
    cmp site/f old
}

@test "a stray saved file neither stops a write below it, nor exposes a cache's own file" {
    touch .nix-cache-info.nixbloom-new
    silently nixbloom-build -u site/f b
    rm .nix-cache-info.nixbloom-new
    make_cache cache a
    echo 'BloomFilter: nar/x' >>cache/nix-cache-info
    echo archive | tee cache/nar/x >cache/nar/.x.nixbloom-new
    refuses 'no place for a filter' nixbloom-build --cache cache
}

@test "a descriptor that is both the --like filter and the list gives no empty filter" {
    refuses 'has no paths' nixbloom-build --like /dev/stdin -o site/g < <(cat old)
}

@test "a system that forbids all locks is an error, and is not waited for as SMB is" {
    refuses 'cannot lock .*Permission denied' \
        promptly strace -o trace -e inject=flock:error=EACCES nixbloom-build -u site/f b
    [ "$(ls -A site)" = f ]
}

@test "a merge takes its standard input for no other file, whatever its name" {
    for name in .nfs-list .nfs00000000000000a100000001; do
        cp new site/$name
        rm -f site/out
        silently nixbloom-merge -o site/out - <site/$name
        cmp site/out new
    done
}

@test "no update takes a filter for missing while its bytes are saved, and a rebuild clears up" {
    mv site/f $saved
    for command in 'nixbloom-build -u site/f -n 1k b' 'nixbloom-merge -o site/f site/f new' \
        'nixbloom-info site/f'; do
        # shellcheck disable=SC2086
        refuses "its new bytes are in $saved" $command
    done
    nixbloom-build -o site/f a
    [ "$(ls -A site)" = f ]
}

@test "a reader waits for a missing file only while a job is putting a new one there" {
    needs flock
    for name in tmp new; do
        mv site/f site/.f.nixbloom-$name
        exec 5>site/.f.nixbloom-lock
        exits 2 promptly nixbloom-test site/f "$one"
        flock 5
        : >trace
        strace -o trace -e trace=flock nixbloom-test site/f "$one" >out 3>&- 5>&- &
        eventually grep -q EAGAIN trace
        mv site/.f.nixbloom-$name site/f
        exec 5>&-
        wait $!
        printed "$one"
    done
}

@test "each read of a filter or nix-cache-info that has gone stale starts again" {
    make_cache site <(echo "$one")
    echo 'BloomFilter: f' >>site/nix-cache-info
    for command in "nixbloom-test site $one" 'nixbloom-test site -i a' 'nixbloom-info site' \
        'nixbloom-merge new site' 'nixbloom-build --like site a' 'nixbloom-build -u site a'; do
        $command >expected
        for fault in '/^open':error=EINVAL:when={1..2} read:error=ESTALE:when={1,3,4} pread64:error=ESTALE:when=2; do
            # shellcheck disable=SC2086
            exits 0 strace -o trace -P site/f -P f -P site/nix-cache-info -e "inject=$fault" $command
            cmp out expected
            cat trace >>traces
        done
        [ "$(grep -c 'ESTALE.*INJECTED' traces)" -ge 2 ]
        [ "$(grep -c 'EINVAL.*INJECTED' traces)" -ge 2 ]
        rm traces
    done
}

@test "a file that stays stale is an error, and is not taken for one that is missing" {
    make_cache site <(echo "$none")
    echo 'BloomFilter: f' >>site/nix-cache-info
    refuses 'Stale file handle' strace -o trace -P site/f -e inject=read:error=ESTALE nixbloom-info site/f
    refuses 'Invalid argument' strace -o trace -P site/nix-cache-info -e inject=openat:error=EINVAL \
        nixbloom-build -o site/f b
    cmp site/f old
}
