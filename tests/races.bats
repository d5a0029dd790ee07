#!/usr/bin/env bats
# Jobs that run side by side lose nothing.
source "$BATS_TEST_DIRNAME/helpers.bash"

# in_background COMMAND...
jobs_started=()
in_background() {
    "$@" 3>&- &
    jobs_started+=($!)
}

all_succeed() {
    local job
    for job in "${jobs_started[@]}"; do
        wait "$job" || return
    done
}

# slowly COMMAND...: it pauses before its rename, when it has read all that it will.
slowly() {
    strace -o trace -e inject=rename,renameat,renameat2:delay_enter=1000000:when=1 "$@"
}

@test "40 updates at once keep every path, however they spell the file" {
    mkdir site
    ln -s site/f link
    spellings=(site/f "$PWD/site/../site/f" link)
    for list in a b; do
        for i in {0..39}; do
            awk "NR % 40 == $i" $list >"$list$i"
        done
        # The first round races to create the file.
        jobs_started=()
        for i in {0..39}; do
            in_background nixbloom-build -u "${spellings[i % 3]}" -n 1M "$list$i"
        done
        all_succeed
    done
    cmp site/f <(cat a b | model 9585064 7)
}

@test "an update during another survives it" {
    needs_strace
    model 65536 7 </dev/null >f
    in_background slowly nixbloom-build -u f a
    eventually test -e .f.nixbloom-tmp
    nixbloom-build -u f b
    all_succeed
    holds_all f a b
}

@test "an update during a rebuild of the cache survives it" {
    needs_strace
    make_cache cache a
    nixbloom-build --cache cache
    in_background slowly nixbloom-build --cache cache -n 10k
    eventually test -e cache/.bloom-filter.nixbloom-tmp
    add_to_cache cache b
    nixbloom-build -u cache b
    all_succeed
    cmp cache/bloom-filter <(cat a b | model 95856 7)
}

@test "an update during a merge survives it" {
    needs_strace
    model 65536 7 </dev/null >f
    model 65536 7 <a >g
    in_background slowly nixbloom-merge -q -o f f g
    eventually test -e .f.nixbloom-tmp
    nixbloom-build -u f b
    all_succeed
    holds_all f a b
}

@test "a rebuild, a merge and an update read only once they hold the lock" {
    needs flock
    needs_strace
    make_cache cache a
    nixbloom-build --cache cache -n 10k
    cp cache/bloom-filter old
    for command in 'nixbloom-build --cache cache -n 10k' 'nixbloom-build -u cache a' \
        'nixbloom-merge -o cache cache old' 'nixbloom-build -o cache -n 10k a' \
        'nixbloom-merge -o cache old'; do
        rm cache/*.narinfo
        add_to_cache cache a
        cp old cache/bloom-filter
        exec 5<cache
        flock 5
        : >trace
        # shellcheck disable=SC2086
        strace -o trace -e trace=flock $command 3>&- 5<&- &
        eventually grep -q flock trace
        add_to_cache cache b
        cat a b | model 95856 7 >new
        mv new cache/bloom-filter
        exec 5<&-
        wait $!
        holds_all cache/bloom-filter a b
    done
}

@test "a merge reads a plain file, too, only once it holds the lock" {
    needs flock
    needs_strace
    cp a.bloom f
    exec 5<.
    flock 5
    : >trace
    strace -o trace -e trace=flock nixbloom-merge -q -o f f a.bloom 3>&- 5<&- &
    eventually grep -q flock trace
    model 9592 7 <b >new
    mv new f
    exec 5<&-
    wait $!
    holds_all f a b
}

@test "nobody holds the lock while waiting on a pipe" {
    model 65536 7 </dev/null >f
    mkfifo paths filter
    in_background nixbloom-build -u f paths
    in_background nixbloom-merge -q -o f f filter
    # Each open returns once its reader is waiting.
    exec 5>paths 6>filter
    timeout 20 nixbloom-build -u f <<<"$none"
    cat a >&5
    model 65536 7 <b >&6
    exec 5>&- 6>&-
    all_succeed
    holds_all f a b
}

@test "a reader never sees a partial filter during rewrites" {
    rewrite() {
        for i in {1..30}; do
            nixbloom-build -o f -n $((i % 2 + 1))M a || break
        done
        touch finished
        [ "$i" = 30 ]
    }
    cp a.bloom f
    in_background rewrite
    until [ -e finished ]; do
        nixbloom-test -q --all f <a
        nixbloom-test -q --all f "$one" "$two"
    done
    all_succeed
}

@test "a merge into the file that is its standard input loses no update" {
    needs flock
    model 65536 7 <a >old
    for operand in - /dev/stdin; do
        # The update lands before the merge starts.
        cp old f
        # shellcheck disable=SC2094
        { nixbloom-build -u f b && nixbloom-merge -o f $operand; } <f
        holds_all f a b

        # It lands while the merge waits for the lock, and says so.
        cp old f
        : >err
        exec 5<.
        flock 5
        # shellcheck disable=SC2094
        nixbloom-merge -o f $operand <f 2>err 3>&- 5<&- &
        eventually grep -q 'f: waiting for the lock on the directory \.' err
        cat a b | model 65536 7 >new
        mv new f
        exec 5<&-
        wait $!
        holds_all f a b
    done
}

@test "a cache is listed whole, and counted once, while its files are replaced" {
    needs python3
    # There, as on btrfs, a file that is replaced moves within its directory.
    # shellcheck disable=SC2030
    cache=$(mktemp -d /dev/shm/nixbloom.XXXXXX 2>/dev/null) || cache=cache
    generate 4 20000 >list
    make_cache "$cache" list
    in_background python3 -c 'import glob, os, random, sys
names = glob.glob(sys.argv[1] + "/*.narinfo")
random.seed(1)
while not os.path.exists("finished"):
    open(sys.argv[1] + "/.new", "w").close()
    os.rename(sys.argv[1] + "/.new", random.choice(names))
    open("started", "w").close()' "$cache"
    eventually test -e started
    model 191704 7 <list >expected
    for options in -p0.01 -n20k -n20k '-n20k -v' '-n20k --min-paths 20k'; do
        # shellcheck disable=SC2086
        nixbloom-build --cache "$cache" $options 2>>err
        cmp "$cache/bloom-filter" expected
    done
    said ': 20000 paths'
    refuses 'found 20000 paths' nixbloom-build --cache "$cache" -n 20k --min-paths 20001
}

# shellcheck disable=SC2031 # It runs in the same shell as the test.
teardown() {
    if [ -n "${cache-}" ]; then
        touch finished
        all_succeed
        rm -r "$cache"
    fi
}
