#!/usr/bin/env bats
# Each allocation and each system call of a job fails in turn, with threads at work. The job must
# either succeed with the right bytes, or give an error and leave whole files. See tools/fail.c.
source "$BATS_TEST_DIRNAME/helpers.bash"
# bats file_tags=slow

# Workers start after 16,384 keys, and threads share the counting from 50,000. `list` has 50,000
# paths, which get m = 479256 and k = 7. `runs` is as long but needs fewer allocations: it has 50
# paths, each 1040 times in a row, so a lost batch of keys still shows.
setup_file() {
    cd "$BATS_FILE_TMPDIR" || return
    generate 1 50000 | cut -c12-43 >list
    model 479256 7 <list >list.bloom
    awk 'NR <= 50 { for (i = 0; i < 1040; i++) print }' list >runs
    "${CC:-cc}" -shared -fPIC -pthread -I"$build" -o fail.so "$top/tests/tools/fail.c" || true
}

setup() {
    enter_sandbox
    export NIXBLOOM_THREADS=3
    cp "$BATS_FILE_TMPDIR"/{list,list.bloom,runs} .
    needs_failures
    mkdir site old new
    : >answer
    head -n 20 a >few
}

# preloaded COMMAND...: leaves the log of tools/fail.c in `calls`.
preloaded() {
    LD_PRELOAD=$BATS_FILE_TMPDIR/fail.so "$@" >out 2>err 9>calls
}

has_own_malloc() {
    grep -q __asan_init "$build/nixbloom-build"
}

needs_failures() {
    local status=0
    nixbloom-build a | cmp - a.bloom
    [ -e "$BATS_FILE_TMPDIR/fail.so" ] || skip "tools/fail.c cannot be built here"
    [ ! -e "$build/nixbloom-info.real" ] || skip "the programs are emulated"
    if grep -q '__[mt]san_init' "$build/nixbloom-build"; then skip "this sanitizer needs its own threads"; fi
    preloaded nixbloom-build a || status=$?
    [ $status != 77 ] || skip "this system does not let one thread answer another's calls"
    [ -s calls ] || skip "this build takes no preloaded library"
}

# attempt COMMAND...: puts back the old files and a link to site/filter, and runs it. Sets $status.
attempt() {
    local name
    for name in "${names[@]}"; do
        if [ ! -e "old/$name" ]; then
            [ ! -e "site/$name" ] || rm "site/$name"
        elif [[ $still_old != *" $name "* ]]; then
            cp "old/$name" "site/$name"
        fi
        [ ! -e "site/.$name.nixbloom-lock" ] || rm "site/.$name.nixbloom-lock"
    done
    [ -L link ] || ln -sf site/filter link
    status=0
    if [ -e piped ]; then
        preloaded "$@" < <(cat piped 2>/dev/null) || status=$?
    else
        preloaded "$@" || status=$?
    fi
}

is_old() {
    if [ -e "old/$1" ]; then cmp -s "old/$1" "site/$1"; else [ ! -e "site/$1" ]; fi
}

# Sets $wrong to what the last attempt did that it may not do, if anything, and $still_old to the
# names of the files that it left as they were.
judge() {
    local name
    wrong='' still_old=''
    for name in "${names[@]}"; do
        if [ -e "site/.$name.nixbloom-tmp" ]; then
            wrong="the temporary of $name is left"
        elif [ $status = 2 ] && [ -e "site/.$name.nixbloom-lock" ]; then
            # With status 0, it was the removal that failed.
            wrong="the lock file of $name is left"
        elif [ $status = 2 ] && is_old "$name"; then
            still_old+=" $name "
        elif ! cmp -s "new/$name" "site/$name"; then
            wrong="$name has the wrong bytes"
        elif [ -n "$still_old" ]; then
            wrong="$name was replaced before$still_old"
        fi
    done
    case $status in
    "${verdict:-0}")
        if [ -s out ] || [ -s answer ]; then cmp -s out answer || wrong='the output is wrong'; fi
        ;;
    2)
        [ -s err ] || wrong='no message'
        [ ! -s out ] || head -c "$(($(wc -c <out)))" answer | cmp -s - out || wrong='the output starts wrongly'
        ;;
    *) wrong='a crash, a hang or a false answer' ;;
    esac
}

# is_spared NUMBER COUNT: only the loops over the 256 parts of a set of keys make over 150 calls of
# one kind. So of those, it is enough to fail the first 20, the last 20, and every 16th.
is_spared() {
    (($2 > 150 && $1 > 20 && $1 <= $2 - 20 && $1 % 16 != 0))
}

# sweep PATTERN COMMAND...: fails each call whose kind matches, and lists those in `failed`.
#
# The command should turn the files in `site` from those in `old` to those in `new`, in the order of
# their names, print `answer`, and exit with $verdict or 0. A file `piped` is piped in.
sweep() (
    local names=() still_old='' name kinds kind count number call faults=0 spared=0
    for name in new/*; do
        [ ! -e "$name" ] || names+=("${name#new/}")
    done
    attempt "${@:2}"
    judge
    [ "$status:$wrong" = "${verdict:-0}:" ] || { echo "with no failure: status $status; $wrong" && cat err && false; }
    grep -E "^$1" calls >planned

    kinds=$(cut -d ' ' -f 1 planned | sort -u)
    for kind in $kinds; do
        count=$(grep -c "^$kind " planned)
        for ((number = 1; ; number++)); do
            if is_spared $number "$count"; then
                spared=$((spared + 1))
                continue
            fi
            FAIL_KIND=$kind FAIL_NUMBER=$number attempt "${@:2}"
            judge
            read -r call <calls || call=''
            if [ -n "$wrong" ]; then
                echo "$kind, number $number (${call#* }): status $status; $wrong" && cat err
                faults=$((faults + 1))
            fi
            [ -n "$call" ] || break
            echo "$call $status" >>failed
        done
    done
    echo "$(grep -c '' failed) calls were failed, and $faults of them led to a fault"
    [ $faults = 0 ]
    # The number of calls varies with the threads' timing, and with how often a cache is listed.
    [ "$(grep -c '' failed)" -ge $((($(grep -c '' planned) - spared) / 3)) ]
    grep -q ' 2$' failed
)

# As sweep, for every kind of call; some must be a worker's, if allocations can fail.
sweep_all() {
    sweep '' "$@"
    has_own_malloc || grep -q worker failed
}

# `site` becomes a cache of the paths of `few`, with a filter.
announced_cache() {
    make_cache site few
    echo 'BloomFilter: filter' >>site/nix-cache-info
    cp a.bloom old/filter
}

@test "whatever fails, a build to standard output gives the filter or an error" {
    model 480 7 <runs >answer
    sweep_all nixbloom-build runs
}

@test "whatever fails, -o leaves the old filter or the new" {
    cp a.bloom old/filter
    cp list.bloom new/filter
    cp list piped
    sweep_all nixbloom-build -n 50000 -o site/filter
}

@test "whatever fails, -u leaves the old filter or the new" {
    model 479256 7 <a >old/filter
    cat a runs | model 479256 7 >new/filter
    sweep_all nixbloom-build -u link runs
}

@test "whatever fails, --cache leaves the old filter or the new" {
    # More than a batch of keys, and more than one read of the directory.
    generate 1 4200 >paths
    make_cache cache paths
    echo 'BloomFilter: meta/filter' >>cache/nix-cache-info
    mv site cache/meta
    ln -s cache/meta site
    cp a.bloom old/filter
    model 40264 7 <paths >new/filter
    sweep '' nixbloom-build --cache cache
}

@test "whatever fails, the first --cache announces no filter before it is there" {
    make_cache site few
    cp site/nix-cache-info old
    model 9592 7 <few >new/bloom-filter
    { cat old/nix-cache-info && echo 'BloomFilter: bloom-filter'; } >new/nix-cache-info
    sweep '' nixbloom-build -n 1000 --cache site
}

@test "whatever fails, -o on a cache leaves out none of the cache's paths" {
    announced_cache
    cat few list | model 479256 7 >new/filter
    sweep_all nixbloom-build -n 50000 -o site list
}

@test "whatever fails, -o on a cache's file leaves out none of the cache's paths" {
    announced_cache
    cat few runs | model 9592 7 >new/filter
    sweep_all nixbloom-build -o site/filter runs
}

@test "whatever fails, merge -o leaves the old filter or the union" {
    model 479256 7 <a >old/filter
    cat a list | model 479256 7 >new/filter
    sweep '' nixbloom-merge -o site/filter site/filter list.bloom
}

@test "whatever fails, merge -o on a cache leaves out none of the cache's paths" {
    announced_cache
    cat few list | model 479256 7 >new/filter
    sweep '' nixbloom-merge -o site/filter list.bloom
}

@test "whatever fails, test prints the right paths or gives an error" {
    cat b list >asked
    model list.bloom <asked >answer
    sweep_all nixbloom-test list.bloom -i asked
}

@test "whatever fails, test -c prints the right count or gives an error" {
    cat b list >piped
    model list.bloom <piped | grep -c '' >answer
    sweep_all nixbloom-test -c list.bloom
}

@test "whatever fails, --check gives the right verdict or an error" {
    announced_cache
    cp old/filter new/filter
    cp old/filter site/filter
    sweep '' nixbloom-info --check site
    # A denial makes it wait for any writer, and read the filter again.
    add_to_cache site <(echo "$none")
    verdict=1 sweep '' nixbloom-info --check site
}

@test "whatever fails, a build to a descriptor that has some text gives the filter or an error" {
    echo text >log
    sweep '' nixbloom-build -o /dev/fd/7 few 7>>log
}

needs_plain_malloc() {
    if has_own_malloc; then skip "a sanitizer has its own malloc"; fi
}

@test "a worker that has no memory for the keys that it is passed fails the build" {
    needs_plain_malloc
    # Memory is taken as new keys come, so none may come until the workers have started.
    { awk 'NR == 1 { for (i = 0; i < 40000; i++) print }' a && cat few; } >piped
    model 192 7 <few >answer
    sweep allocation nixbloom-build
    grep -q 'worker 2$' failed
}

# The sweep of memory alone, since each attempt at a filter of 32 MiB takes long.
sweep_memory() {
    local mmap
    mmap=$(printf '#include <sys/syscall.h>\nSYS_mmap\n' | "${CC:-cc}" -E -P - | tail -n 1)
    sweep "(allocation-[0-9]+|call-$mmap) " "$@"
}

@test "whatever memory is refused, threads that share a filter's bits give the filter or an error" {
    needs_plain_malloc
    m=$((1 << 28))
    head -n 50 list >some
    model $m 7 <some >like
    cp like new/filter
    sweep_memory nixbloom-build -m $m -k 7 -o site/filter runs
    cp runs piped
    sweep_memory nixbloom-build --like like -o site/filter
    rm piped
    # Without -k, the keys are counted first, and shared out afterwards.
    model $m 32 <some >new/filter
    sweep_memory nixbloom-build -m $m -o site/filter runs
    model $m 7 <few >old/filter
    cat few some | model $m 7 >new/filter
    sweep_memory nixbloom-build -u site/filter runs
}

@test "whatever memory is refused, threads that list a cache into a shared filter give it or an error" {
    needs_plain_malloc
    m=$((1 << 28))
    generate 1 20000 >paths
    make_cache cache paths
    echo 'BloomFilter: meta/filter' >>cache/nix-cache-info
    mv site cache/meta
    ln -s cache/meta site
    cp a.bloom old/filter
    model $m 7 <paths >new/filter
    sweep_memory nixbloom-build -m $m -k 7 --cache cache
    cat few paths | model $m 7 >new/filter
    sweep_memory nixbloom-build -m $m -k 7 -o cache few
    model $m 7 <few >few.bloom
    sweep_memory nixbloom-merge -o cache few.bloom
}

@test "a thread that has no memory for dropping repeats fails the build" {
    needs_plain_malloc
    model 480 7 <runs >answer
    sweep allocation nixbloom-build runs
}
