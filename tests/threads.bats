#!/usr/bin/env bats
# Work that is shared among threads. One worker reads the first 16,384 keys, so lists are longer.
source "$BATS_TEST_DIRNAME/helpers.bash"
# bats file_tags=slow

setup() {
    enter_sandbox
    generate 11 60000 >list
    model 575104 7 <list >list.bloom
}

# with_any_workers LIST CHECK...: gives the check the list on standard input, as a file and as a pipe.
with_any_workers() {
    local count
    for count in 1 2 3 8; do
        echo "$1, $count workers"
        NIXBLOOM_THREADS=$count "${@:2}" <"$1"
        NIXBLOOM_THREADS=$count "${@:2}" < <(cat "$1")
    done
}

builds_the_filter() {
    nixbloom-build "$@" | cmp - list.bloom
}

# prints FILE ARGUMENT...
prints() {
    silently nixbloom-test "${@:2}"
    cmp out "$1"
}

@test "any number of workers builds the same filter, however the lines end" {
    generate 11 60000 s3 >bucket
    generate 11 60000 json >objects
    tr '\n' '\0' <list >nuls
    sed 's/$/\r/' list >crlf
    { printf '\377\376' && iconv -t UTF-16LE crlf; } >wide
    for text in list bucket objects nuls crlf wide; do
        with_any_workers $text builds_the_filter -n 60000
    done
    cat list bucket >twice
    with_any_workers twice builds_the_filter
}

@test "workers go on to the next list, and more keys than the queue holds are all kept" {
    generate 1 500000 >large
    split -l 100000 large part.
    # So many bits for each key make the sink the slower side.
    model 47925296 32 <large >dense
    for count in 1 2 3 8; do
        [ "$(NIXBLOOM_THREADS=$count nixbloom-build part.* | cksum)" = '2398194222 599099' ]
        NIXBLOOM_THREADS=$count nixbloom-build --like dense large | cmp - dense
        [ "$(NIXBLOOM_THREADS=$count nixbloom-test -c dense -i large)" = 500000 ]
    done
}

@test "any number of workers prints the same lines in the same order" {
    paste -d '\n' list <(generate 12 60000) | awk 'NR % 1000 < 500 || NR % 2' >mixed
    tr '\n' '\0' <mixed >nuls
    sed 's/$/\r/' mixed >crlf
    model list.bloom <mixed >passing
    for text in mixed nuls crlf; do
        with_any_workers $text prints passing list.bloom
    done

    grep -vxFf passing mixed >denied
    with_any_workers mixed prints denied -v list.bloom

    awk '{ print "list.bloom\t" $0 "\n./list.bloom\t" $0 }' list >named
    with_any_workers list prints named -H -f list.bloom -f ./list.bloom
}

@test "long lines among short ones keep their place, with any number of workers" {
    { head -n 20000 list && sed -n 20001,50000p list | paste -s -d ' ' && tail -n 10000 list; } >long
    with_any_workers long prints list list.bloom
}

stops_at_line_40000() {
    exits 2 nixbloom-test list.bloom
    said "^nixbloom-test: standard input:40000: '/nix/store/first'"
    [ "$(wc -l <err)" -eq 1 ]
    head -n 39999 list | cmp - out
}

@test "the first error is the one told, with its line, and nothing after it is printed" {
    awk 'NR == 40000 { $0 = "/nix/store/first" } NR > 40000 && NR % 500 == 0 { $0 = "/nix/store/later" } 1' \
        list >bad
    sed 's/$/\r/' bad >crlf
    with_any_workers bad stops_at_line_40000
    with_any_workers crlf stops_at_line_40000
    with_any_workers bad refuses 'standard input:40000: .*first' nixbloom-build
}

@test "the warning has the same count and the same first line, with any number of workers" {
    awk 'NR >= 30000 && NR % 100 == 0 { $0 = "noise " NR } 1' list >noisy
    with_any_workers noisy warns "skipped 301 lines.* standard input:30000: " nixbloom-build
    # Each worker has met a harmless line before it meets one that may have cost a path.
    awk 'NR % 100 == 1 { $0 = "noise" } NR >= 50000 && NR % 100 == 0 { $0 = "# /nix/store/x" } 1' list >noisy
    with_any_workers noisy warns "skipped 701 lines.* standard input:50000: .* damaged" nixbloom-build
}

@test "keys that come one a line are shared out too" {
    needs_other_formats
    generate 1 60000 id >ids
    NIXBLOOM_THREADS=1 nixbloom-build -F idbl -n 60k ids >list.bloom
    with_any_workers ids builds_the_filter -F idbl -n 60k
    sed '40000s/.*/first/' ids >bad
    with_any_workers bad refuses 'standard input:40000: .*no object ID' nixbloom-build -F idbl

    NIXBLOOM_THREADS=1 nixbloom-build -F nori list >f
    with_any_workers list prints list f

    { head -n 30000 ids && generate 2 30000 id | sed 's/$/000000000000000000000000/'; } >bad
    NIXBLOOM_THREADS=8 refuses 'bad:30001: .*mixes SHA-1' nixbloom-build -F idbl bad
}

@test "the size of an ID that the first worker saw holds for the others" {
    needs_other_formats
    # With lines of 128 bytes, each read after the first of 4 KiB has 1024 whole lines.
    generate 1 18000 id | awk '{ printf "%-127s\n", $0 }' >short
    generate 2 1024 id | awk '{ printf "%s%024d%63s\n", $0, 0, "" }' >long
    # The long IDs must be the first that some worker reads. Which one gets them is chance.
    for reads in {16,17}{,,,,,,,,,}; do
        count=$((32 + 1024 * reads))
        head -n $count short | cat - long >bad
        NIXBLOOM_THREADS=8 refuses "bad:$((count + 1)): .*mixes SHA-1" nixbloom-build -F idbl bad
    done
}

has_lines() {
    [ "$(wc -l <out)" -eq "$1" ]
}

@test "workers answer a live pipeline at once" {
    mkfifo pipe
    # cat sends both in one write; printf would send two.
    printf '%s\n%s\0' "$one" "$two" >last
    for count in 2 8; do
        : >out
        NIXBLOOM_THREADS=$count nixbloom-test list.bloom <pipe >out 3>&- &
        exec 7>pipe
        cat list >&7
        eventually has_lines 60000
        cat last >&7
        eventually has_lines 60002
        exec 7>&-
        wait $!
    done
}

@test "the end of a pipe is found even if poll never reports it, as on macOS" {
    needs_strace
    for count in 1 3; do
        NIXBLOOM_THREADS=$count promptly strace -f -o trace -e trace='?poll,ppoll' \
            -e inject='?poll,ppoll:retval=0' nixbloom-build -o f < <(cat list)
        cmp f list.bloom
        grep -q INJECTED trace
    done
}

@test "a worker's error does not wait for more input" {
    mkfifo pipe answers
    { cat list b b && echo /nix/store/bad; } >bad
    for count in 2 8; do
        rm -f status
        { NIXBLOOM_THREADS=$count nixbloom-test -v list.bloom <pipe >answers 2>err || echo $? >status; } 3>&- &
        # Unread answers hold up the error, so that idle workers have time to look for input.
        { sleep 1 && cat; } <answers >out 3>&- &
        exec 7>pipe
        cat bad >&7
        eventually test -s status
        exec 7>&-
        [ "$(cat status)" = 2 ]
        said ':62001: '
    done
}

@test "an error does not wait for the rest of a line that the next worker has begun" {
    needs_strace
    mkfifo pipe
    printf '%s\n' "$one" /nix/store/bad >bad
    : >out
    # The error comes after a slow write, and so during the next worker's still slower read.
    # shellcheck disable=SC2094
    { NIXBLOOM_THREADS=2 strace -f -o trace -P pipe -P out -e inject=write:delay_exit=100000 \
        -e inject=read:delay_exit=200000 nixbloom-test list.bloom <pipe >out 2>err ||
        echo $? >status; } 3>&- &
    exec 7>pipe
    head -n 17000 list >&7
    eventually has_lines 17000
    cat bad >&7
    sleep 0.1
    printf half >&7
    eventually test -s status
    exec 7>&-
    said ':17002: '
}

@test "a failed write stops every worker, and a closed pipe does so without a word" {
    NIXBLOOM_THREADS=8 exits 2 bash -c 'ulimit -f 2000 && nixbloom-test list.bloom -i list'
    said 'standard output: cannot write'
    [ "$(wc -l <err)" -eq 1 ]
    NIXBLOOM_THREADS=8 exits 2 bash -o pipefail -c \
        'trap "" PIPE; nixbloom-test list.bloom -i list | head -n 30000'
    [ ! -s err ]
}

@test "NIXBLOOM_THREADS says how many threads there are, and the CPUs do by default" {
    needs taskset
    needs_strace
    started() {
        strace -f -o trace -e trace=clone,clone3 "$@" nixbloom-test -c list.bloom -i list >out
        grep -cE '= [1-9][0-9]*$' trace || true
    }
    cpu=$(taskset -pc $$ | sed 's/.*[ ,-]//')
    [ "$(started env NIXBLOOM_THREADS=1)" = 0 ]
    # Other builds can only count the machine's CPUs.
    if grep -q 'define HAVE_PTHREAD_SETAFFINITY_NP' "$build/config.h"; then
        [ "$(started env NIXBLOOM_THREADS= taskset -c "$cpu")" = 0 ]
    fi
    # A sanitizer may add one of its own.
    between 4 "$(started env NIXBLOOM_THREADS=5 taskset -c "$cpu")" 5
    for value in 0 65 two -1; do
        NIXBLOOM_THREADS=$value refuses 'NIXBLOOM_THREADS: .* from 1 to 64' nixbloom-build a
    done
}

@test "all is done even if the system starts no thread" {
    needs_strace
    without_threads() {
        NIXBLOOM_THREADS=3 strace -f -o trace -e inject=clone,clone3:error=EAGAIN "$@"
    }
    generate 1 500000 >large
    [ "$(without_threads nixbloom-build large | cksum)" = '2398194222 599099' ]
    grep -q INJECTED trace
    without_threads nixbloom-test list.bloom -i list | cmp - list
}

# bats test_tags=no-programs
@test "work fails if any thread's share does, and for that reason" {
    silently threads 3 3
    for number in 0 1 2; do
        refuses "number $number failed" threads 3 $number
    done
}

@test "every thread sets bits in a large filter, and the bytes stay the same" {
    large=(-m 270M -k 7)
    model 270000000 7 <list >list.bloom
    with_any_workers list builds_the_filter "${large[@]}"
    model 270000000 7 <a >few.bloom
    make_cache cache list
    for count in 2 8; do
        export NIXBLOOM_THREADS=$count
        # --min-paths makes it keep the keys, as -p and -u do.
        for options in '' '--min-paths 1'; do
            rm -f cache/bloom-filter
            # shellcheck disable=SC2086
            nixbloom-build --cache cache "${large[@]}" $options
            cmp cache/bloom-filter list.bloom
        done
        cp few.bloom f
        nixbloom-build -u f list
        cmp f list.bloom
        rm cache/bloom-filter
        nixbloom-merge -o cache few.bloom
        cmp cache/bloom-filter list.bloom
    done
    touch "cache/${hash:1}.narinfo"
    refuses "${hash:1}" nixbloom-build --cache cache "${large[@]}"
}

# bats test_tags=no-programs
@test "a thread that ends at once does not get the main thread pinned in its place" {
    needs_strace
    grep -q 'define HAVE_PTHREAD_SETAFFINITY_NP' "$build/config.h" || skip 'this build pins no thread'
    strace -f -o trace -e trace=sched_getaffinity,sched_setaffinity \
        -e inject=sched_getaffinity:delay_exit=100000 threads 3 3
    grep 'sched_setaffinity([1-9]' trace
    run ! grep 'sched_setaffinity(0' trace
}
