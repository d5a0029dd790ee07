#!/usr/bin/env bats
# What happens when memory is short, or input is out of all proportion.
source "$BATS_TEST_DIRNAME/helpers.bash"
# bats file_tags=slow

setup() {
    enter_sandbox
    needs_memory_cap
}

# refused_when_capped CAUSE COMMAND...: the file `huge` as it is, and through a pipe.
refused_when_capped() {
    refuses "$1" capped 256 "${@:2}" <huge && refuses "$1" capped 256 "${@:2}" < <(cat huge)
}

@test "a header that claims 2^40 bits is found to be cut short" {
    { header 7 $((1 << 40)) && generate 1 1000; } >huge
    for command in "nixbloom-test - $one" nixbloom-info 'nixbloom-info --measure' nixbloom-merge; do
        # shellcheck disable=SC2086
        refused_when_capped 'cut short: expected 137438953504 bytes' $command
    done
}

@test "a gigabyte with no separator is refused" {
    # Only its start is ever read, so the rest can be a hole in the file.
    head -c 4000000 /dev/zero | tr '\0' x >huge
    dd if=/dev/null of=huge bs=1000000 seek=1000 2>/dev/null
    refused_when_capped 'word is over 1 MiB' nixbloom-build
    refused_when_capped 'word is over 1 MiB' nixbloom-test a.bloom
    refused_when_capped 'not recognised' nixbloom-info
    needs_other_formats
    refused_when_capped 'over 1 MiB' nixbloom-build -F nori --keys raw
    refused_when_capped 'over 1 MiB' nixbloom-build -F idbl
}

@test "a vercel header that is nested deeply, or never ends, is refused" {
    needs_other_formats
    { printf '{"a":' && head -c 60000 /dev/zero | tr '\0' '[' && echo; } >huge
    refused_when_capped 'nested over 32 deep' nixbloom-info
    { printf '{"a":' && head -c 6000000 /dev/zero | tr '\0' '['; } >huge
    refused_when_capped 'over 64 KiB' nixbloom-info
}

@test "running out of memory is an error that points to -n, which then works" {
    refuses 'out of memory.* -n' capped 64 nixbloom-build < <(generate 1 4000000)
    generate 1 4000000 | capped 64 nixbloom-build -n 4M >f
    generate 1 1000 | model f | cmp - <(generate 1 1000)
    refuses 'out of memory for a filter' capped 64 nixbloom-build -n 1G a
}

@test "repeats, a long line and many inputs take no more memory" {
    for _ in {1..10}; do generate 1 500000; done | capped 64 nixbloom-build >f
    [ "$(cksum <f)" = '2398194222 599099' ]
    generate 1 500000 json | capped 32 nixbloom-build -n 500k | cmp - f
    # shellcheck disable=SC2046
    capped 32 nixbloom-merge $(printf 'f %.0s' {1..200}) | cmp - f
}

# Lists some of the jobs that need the most stack, on enough paths for threads to start.
deep_jobs() {
    generate 1 60000 >list
    make_cache cache a
    nixbloom-build --cache cache -n 100k
    nixbloom-build -n 100k -o f list
    printf '%s\n' 'build -o g list' 'build -u cache list' 'test -c f -i list' 'info --check cache' \
        'info --max-rate 1e-9 cache' 'merge -o cache cache f'
}

@test "a stack of 256 KiB is enough" {
    deep_jobs >commands
    if has_other_formats; then
        printf '%s\n' 'build -F vercel -o v list' 'test -c v -i list' 'merge -o v v v' >>commands
    fi
    while read -ra words; do
        (ulimit -s 256 && "nixbloom-${words[0]}" "${words[@]:1}" >/dev/null) || [ $? = 1 ]
    done <commands
}

# never_crash MORE STEP < COMMANDS: under limits from the least that a program starts with, up to
# MORE KiB above that.
# shellcheck disable=SC2016 # It is for sh to expand.
never_crash() {
    local least=512 command
    while read -r command; do
        # The system's loader may crash under the lowest limits. Above those, it may exit 127.
        until sh -c "ulimit -v $least && exec nixbloom-${command%% *} --version" >/dev/null 2>&1; do
            least=$((least + 64))
        done
        sh -c 'for limit in $(seq $1); do
            (ulimit -v "$limit" && exec nixbloom-$2) >/dev/null 2>&1
            case $? in 0 | 1 | 2 | 127) ;; *) echo "$2: status $? at $limit KiB" && exit 1 ;; esac
        done' sh "$least $2 $((least + $1))" "$command" || return
    done
}

@test "no limit on address space makes a program crash" {
    deep_jobs >commands
    never_crash 4500 16 <commands
}

@test "no limit on address space makes threads crash that share a filter's bits" {
    export NIXBLOOM_THREADS=3
    generate 1 60000 >list
    make_cache cache <(head -n 20000 list)
    nixbloom-build --cache cache -n 30M
    cp cache/bloom-filter f
    refuses 'out of memory for a filter' capped 200 nixbloom-build --cache cache -n 500M
    printf '%s\n' 'build -n 30M list' 'build --like f -o g list' 'build -m 300M list' 'build -u f list' \
        'build --cache cache -n 30M' 'build -n 30M -o cache list' 'merge -o cache f' >commands
    if has_other_formats; then echo 'build -F steakknife -n 30M list' >>commands; fi
    never_crash 60000 2500 <commands
}
