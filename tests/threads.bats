#!/usr/bin/env bats
# Work that is shared among threads. One worker reads the first 16,384 keys, so lists are longer.
source "$BATS_TEST_DIRNAME/helpers.bash"

setup() {
    enter_sandbox
    generate 11 60000 >list
    model 575104 7 <list >list.bloom
}

# with_any_crew FUNCTION LIST: gives it the list on standard input, as a file and through a pipe.
with_any_crew() {
    local count
    for count in 1 2 3 8; do
        echo "$count workers"
        NIXBLOOM_THREADS=$count "$1" <"$2"
        NIXBLOOM_THREADS=$count "$1" < <(cat "$2")
    done
}

builds_the_filter() {
    nixbloom-build "${options[@]}" | cmp - list.bloom
}

prints_expected() {
    silently nixbloom-test "${options[@]}"
    cmp out expected
}

@test "any number of workers builds the same filter, however the lines end" {
    generate 11 60000 s3 >s3
    generate 11 60000 json >json
    tr '\n' '\0' <list >nuls
    sed 's/$/\r/' list >crlf
    { printf '\377\376' && iconv -t UTF-16LE crlf; } >wide
    for text in list s3 json nuls crlf wide; do
        options=(-n 60000)
        with_any_crew builds_the_filter $text
    done
    options=()
    cat list s3 >twice
    with_any_crew builds_the_filter twice
}

@test "workers go on to the next list, and more keys than the tray holds are all kept" {
    generate 1 500000 >large
    split -l 100000 large part.
    for count in 1 2 3 8; do
        export NIXBLOOM_THREADS=$count
        [ "$(nixbloom-build part.* | cksum)" = '2398194222 599099' ]
        nixbloom-build -m 4792536 -k 64 large >full
        [ "$(nixbloom-test -c full -i large)" = 500000 ]
        [ -f expected ] || model 4792536 64 <large >expected
        cmp full expected
        nixbloom-build -n 500k large >f
        [ "$(cksum <f)" = '2398194222 599099' ]
        [ "$(nixbloom-test -c f -i large)" = 500000 ]
    done
}

@test "any number of workers prints the same lines in the same order" {
    paste -d '\n' list <(generate 12 60000) | awk 'NR % 1000 < 500 || NR % 2' >mixed
    options=(list.bloom)
    model list.bloom <mixed >expected
    with_any_crew prints_expected mixed
    tr '\n' '\0' <mixed >nuls
    with_any_crew prints_expected nuls
    sed 's/$/\r/' mixed >crlf
    with_any_crew prints_expected crlf

    options=(-v list.bloom)
    grep -vxFf <(model list.bloom <mixed) mixed >expected
    with_any_crew prints_expected mixed

    options=(-H -f list.bloom -f ./list.bloom)
    awk '{ print "list.bloom\t" $0 "\n./list.bloom\t" $0 }' list >expected
    with_any_crew prints_expected list
}

@test "long lines among short ones keep their place, with any number of workers" {
    { head -n 20000 list && sed -n 20001,50000p list | paste -s -d ' ' && tail -n 10000 list; } >long
    options=(list.bloom)
    cp list expected
    with_any_crew prints_expected long
}

stops_at_line_40000() {
    exits 2 nixbloom-test list.bloom
    said "^nixbloom-test: standard input:40000: '/nix/store/first'"
    [ "$(wc -l <err)" = 1 ]
    head -n 39999 list | cmp - out
}

refuses_line_40000() {
    refuses "standard input:40000: .*first" nixbloom-build "${options[@]}"
}

@test "the first error is the one told, with its line, and nothing after it is printed" {
    awk 'NR == 40000 { $0 = "/nix/store/first" } NR > 40000 && NR % 500 == 0 { $0 = "/nix/store/later" } 1' \
        list >bad
    options=()
    with_any_crew stops_at_line_40000 bad
    with_any_crew refuses_line_40000 bad
    sed 's/$/\r/' bad >crlf
    with_any_crew stops_at_line_40000 crlf
}

warns_of_line_30000() {
    warns "skipped 301 lines.* standard input:30000: 'noise 30000'" nixbloom-build
}

@test "the warning has the same count and the same first line, with any number of workers" {
    awk 'NR >= 30000 && NR % 100 == 0 { $0 = "noise " NR } 1' list >noisy
    with_any_crew warns_of_line_30000 noisy
}

@test "keys that come one a line are shared out too" {
    needs_other_formats
    generate 1 60000 id >ids
    NIXBLOOM_THREADS=1 nixbloom-build -F idbl -n 60k ids >list.bloom
    options=(-F idbl -n 60k)
    with_any_crew builds_the_filter ids
    sed '40000s/.*/first/' ids >bad
    with_any_crew refuses_line_40000 bad

    NIXBLOOM_THREADS=1 nixbloom-build -F nori list >f
    options=(f)
    cp list expected
    with_any_crew prints_expected list

    { head -n 30000 ids && generate 2 30000 id | sed 's/$/000000000000000000000000/'; } >bad
    NIXBLOOM_THREADS=8 refuses 'bad:30001: .*mixes SHA-1' nixbloom-build -F idbl bad
}

has_lines() {
    [ "$(wc -l <out)" = "$1" ]
}

@test "workers answer a live pipeline at once, and an error does not wait for more input" {
    mkfifo pipe
    for count in 2 8; do
        rm -f status
        : >out
        { NIXBLOOM_THREADS=$count nixbloom-test list.bloom <pipe >out 2>err || echo $? >status; } 3>&- &
        exec 7>pipe
        cat list >&7
        eventually has_lines 60000
        printf '%s\n%s\0' "$one" "$two" >&7
        eventually has_lines 60002
        { head -n 1000 list && echo /nix/store/bad; } >last
        cat last >&7
        eventually test -s status
        exec 7>&-
        [ "$(cat status)" = 2 ]
        said ':61003: '
    done
}

@test "a failed write stops every worker, and a closed pipe does so without a word" {
    export NIXBLOOM_THREADS=8
    exits 2 bash -c 'ulimit -f 2000 && nixbloom-test list.bloom -i list'
    said 'standard output: cannot write'
    [ "$(wc -l <err)" = 1 ]
    exits 2 bash -o pipefail -c 'trap "" PIPE; nixbloom-test list.bloom -i list | head -n 30000'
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
    [ "$(started env NIXBLOOM_THREADS= taskset -c "$cpu")" = 0 ]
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

@test "work fails if any thread's share does, and for that reason" {
    silently threads 3 3
    for number in 0 1 2; do
        refuses "number $number failed" threads 3 $number
    done
}
