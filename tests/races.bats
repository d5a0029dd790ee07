#!/usr/bin/env bats
# Jobs that run side by side lose nothing.
# bats file_tags=slow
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
    promptly nixbloom-build -u f <<<"$none"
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

@test "nor does it if the update lands while it looks at its standard input" {
    needs_strace
    model 65536 7 <a >f
    cat a b | model 65536 7 >new
    : >trace
    # shellcheck disable=SC2094
    strace -o trace -e inject='?readlink,?readlinkat:delay_enter=60000' \
        -e inject=%%stat:delay_exit=60000 nixbloom-merge -o f - <f 3>&- &
    eventually grep -qE 'fd/0", "/|stat[a-z0-9]*\(0,' trace
    mv new f
    wait $!
    holds_all f a b
}

# blue_and_green: two caches, of a and of b, with filters of one shape; and a link `live` to blue.
blue_and_green() {
    rm -rf blue green live
    make_cache blue a
    make_cache green b
    echo 'BloomFilter: f' | tee -a blue/nix-cache-info >>green/nix-cache-info
    model 65536 7 <a | tee blue.bloom >blue/f
    model 65536 7 <b | tee green.bloom >green/f
    ln -s blue live
    echo "$none" >new
    model 65536 7 <new >new.bloom
}

writers_of_live=('nixbloom-build -u live new' 'nixbloom-build -u live/f new'
    'nixbloom-build --cache live -n 2k' 'nixbloom-build -o live -n 2k new'
    'nixbloom-merge -o live live new.bloom' 'nixbloom-merge -o live/f live/f new.bloom')

# waiting_for PATH COMMAND...: holds that lock on descriptor 5, and starts the command.
waiting_for() {
    exec 5<"$1"
    flock 5
    : >trace
    strace -o trace -e trace=flock "${@:2}" >out 2>err 3>&- 5<&- &
    eventually grep -q 'flock.* = -1' trace
}

ends_with_status() {
    local status=0
    wait $! || status=$?
    [ $status = "$1" ]
}

@test "a link or directory that moves during the wait for the lock is an error, and harms no filter" {
    needs flock
    needs_strace
    for command in "${writers_of_live[@]}"; do
        for move in 'rm live && ln -s green live' 'mv blue old && mv green blue'; do
            blue_and_green
            # shellcheck disable=SC2086
            waiting_for blue $command
            eval "$move"
            exec 5<&-
            ends_with_status 2
            said 'moved or replaced meanwhile'
            [ ! -d old ] || { mv blue green && mv old blue; }
            cmp blue/f blue.bloom
            cmp green/f green.bloom
        done
    done
}

@test "so is one that moves once the lock is held" {
    needs_strace
    for command in "${writers_of_live[@]}"; do
        blue_and_green
        : >trace
        # shellcheck disable=SC2086
        strace -o trace -e trace=fsync -e inject=fsync:delay_enter=500000:when=1 $command 2>err 3>&- &
        eventually grep -q fsync trace
        mv blue old && mv green blue
        ends_with_status 2
        said 'moved or replaced meanwhile'
        cmp old/f blue.bloom
        cmp blue/f green.bloom
        [ ! -e old/.f.nixbloom-tmp ]
        rm -r old
    done
}

@test "a filter that is given another name meanwhile is an error" {
    needs flock
    needs_strace
    blue_and_green
    waiting_for blue nixbloom-build -u blue new
    cp blue/f blue/g
    echo 'BloomFilter: g' >>blue/nix-cache-info
    exec 5<&-
    ends_with_status 2
    said 'line was changed meanwhile'
}

@test "so is a line that is removed during the wait, and no stale filter is announced then" {
    needs flock
    needs_strace
    blue_and_green
    cp green.bloom blue/bloom-filter
    waiting_for blue nixbloom-build --cache blue
    echo 'StoreDir: /nix/store' >blue/nix-cache-info
    exec 5<&-
    ends_with_status 2
    said 'line was changed meanwhile'
    run ! grep BloomFilter blue/nix-cache-info
}

@test "so is a line that is changed or removed once the lock is held" {
    needs_strace
    for command in "${writers_of_live[@]}"; do
        for line in 'BloomFilter: g' 'StoreDir: /nix/store'; do
            blue_and_green
            : >trace
            # shellcheck disable=SC2086
            strace -o trace -e trace=fsync -e inject=fsync:delay_enter=400000:when=1 $command 2>err 3>&- &
            eventually grep -q fsync trace
            echo "$line" >blue/nix-cache-info
            ends_with_status 2
            said 'line was changed meanwhile'
            [ "$(cat blue/nix-cache-info)" = "$line" ]
        done
    done
}

# Starts the first --cache of a cache whose nix-cache-info lies in ./etc, and holds that lock.
waiting_to_announce() {
    needs flock
    needs_strace
    make_cache cache a
    mkdir etc
    mv cache/nix-cache-info etc
    ln -s ../etc/nix-cache-info cache
    touch etc/.nix-cache-info.nixbloom-lock
    waiting_for etc/.nix-cache-info.nixbloom-lock nixbloom-build --cache cache
}

@test "so is another line that comes while the first --cache waits to add its own" {
    waiting_to_announce
    echo 'BloomFilter: g' >>etc/nix-cache-info
    exec 5<&-
    ends_with_status 2
    said 'line was changed meanwhile'
}

@test "the announcement waits for the lock of a nix-cache-info that lies elsewhere" {
    waiting_to_announce
    echo 'Priority: 5' >>etc/nix-cache-info
    exec 5<&-
    ends_with_status 0
    printf '%s\n' 'StoreDir: /nix/store' 'Priority: 5' 'BloomFilter: bloom-filter' | cmp - etc/nix-cache-info
}

passes_in_trace() {
    grep -c 'getdents64.* = 0$' trace
}

# replace_during_first_pass [STRACE-OPTION...]: stops --cache at its end, and replaces a file.
replace_during_first_pass() {
    : >trace
    strace -f -o trace -e trace=getdents64 -e inject=getdents64:signal=STOP:when=2 "$@" \
        nixbloom-build -q --cache cache 3>&- &
    eventually grep -q 'stopped by' trace
    touch new
    mv new "cache/$hash.narinfo"
    # As rsync does, this leaves only the change time new.
    touch -r stamp cache
    kill -CONT "$(awk '/stopped by/ { print $1; exit }' trace)"
    wait $!
}

@test "a cache that changes while it is listed is listed again, whatever its modification time" {
    needs_strace
    make_cache cache <(head -n 3 a)
    echo 'BloomFilter: nar/f' >>cache/nix-cache-info
    touch stamp
    touch -r stamp cache
    replace_during_first_pass
    [ "$(passes_in_trace)" -ge 2 ]
}

@test "a listing waits until a change could not get the directory's present time stamp" {
    needs_strace
    grep -q 'define HAVE_STRUCT_STAT_ST_MTIM' "$build/config.h" || skip 'stamps are whole seconds'
    make_cache cache <(head -n 3 a)
    strace -o trace -e 'trace=?poll,ppoll,getdents64' nixbloom-build -q --cache cache
    [ "$(grep -oE 'poll|getdents' trace | uniq | xargs)" = 'poll getdents' ]
    [ "$(passes_in_trace)" = 1 ]
}

# Builds tools/coarse.c as ./coarse.so, for the programs to preload.
needs_coarse_stamps() {
    # A program that cannot run at all must fail the test, and not skip it.
    nixbloom-info -V >/dev/null
    if grep -q '__[amt]san_init' "$build/nixbloom-build"; then skip 'a sanitizer has its own fstat'; fi
    "${CC:-cc}" -shared -fPIC -I"$build" -o coarse.so "$top/tests/tools/coarse.c" || skip 'it cannot be built'
    # Of a static program, no loader lists the library.
    LD_TRACE_LOADED_OBJECTS=1 LD_PRELOAD=$PWD/coarse.so nixbloom-info -V | grep -F /coarse.so >/dev/null ||
        skip 'this build takes no preloaded library'
}

@test "where time stamps are whole seconds, a fresh one has a cache listed until two passes agree" {
    needs_strace
    needs_coarse_stamps
    make_cache cache <(head -n 3 a)
    strace -f -o trace -E "LD_PRELOAD=$PWD/coarse.so" nixbloom-build -q --cache cache
    [ "$(passes_in_trace)" = 2 ]
    touch stamp
    replace_during_first_pass -E "LD_PRELOAD=$PWD/coarse.so"
    [ "$(passes_in_trace)" = 3 ]
}

@test "without /proc, a merge warns that its standard input may be the old file" {
    needs_strace
    if grep -q '__[amt]san_init' "$build/nixbloom-merge"; then skip "a sanitizer needs /proc"; fi
    cp a.bloom f
    without_proc=(strace -o trace -e 'inject=?readlink,readlinkat:error=ENOENT')
    # shellcheck disable=SC2094
    silently "${without_proc[@]}" nixbloom-merge -o f - <f
    # shellcheck disable=SC2094
    {
        nixbloom-build -q -u f b
        warns 'standard input: .*replaced.*updates are lost' "${without_proc[@]}" nixbloom-merge -o f -
    } <f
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
