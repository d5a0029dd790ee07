#!/usr/bin/env bats
# nixbloom-info --check, and the commands that messages give for mending a filter.
source "$BATS_TEST_DIRNAME/helpers.bash"

# passes ARGUMENT...: the check says nothing at all.
passes() {
    silently nixbloom-info --check "$@" && [ ! -s out ]
}

# fails PATTERN ARGUMENT...
fails() {
    exits 1 nixbloom-info --check "${@:2}" && said "$1" && [ ! -s out ]
}

# follow_advice [LIST]: runs the command at the end of the last message.
follow_advice() {
    sed -n "\$s/.*: \(nixbloom-build .*\)/\1/p" err | sed "s/FULL-LIST/${1-}/" >advice
    [ -s advice ] && silently sh advice
}

@test "--check passes a sound filter, and a cache that is empty or current" {
    passes a.bloom
    passes --max-rate 2% <a.bloom
    make_cache cache a
    nixbloom-build --cache cache
    passes cache "file://$PWD/cache?x=y"
    rm cache/*.narinfo
    nixbloom-build -q --cache cache --min-paths 0
    passes --max-rate 2% cache
}

@test "--check does not pass a cache's filter as one of another format" {
    needs_other_formats
    make_cache cache a
    nixbloom-build --cache cache
    passes -F nixbloom cache
    refuses 'Nix reads only the nixbloom format' nixbloom-info --check -F idbl cache
}

@test "--check says how many paths a cache's filter denies, and the first" {
    make_cache "it's here" a
    nixbloom-build --cache "it's here"
    add_to_cache "it's here" absent
    first=$(cut -c12-43 absent | sort | sed -n 1p)
    fails "it's here: .* denies $(grep -c '' absent) of its paths, first $first.narinfo" "it's here"
    follow_advice
    holds_all "it's here/bloom-filter" a absent
    passes --max-rate 0.1% "it's here"
}

@test "--min-age excuses a young path, but not an old one or one far in the future" {
    make_cache cache a
    nixbloom-build --cache cache
    add_to_cache cache absent
    passes --min-age 600 cache
    fails "denies $(grep -c '' absent) of" --min-age 0 cache
    name=cache/${none:11:32}.narinfo
    for seconds in -500 500; do
        redate $seconds "$name"
        passes --min-age 600 cache
    done
    for seconds in -700 700 100000000; do
        redate $seconds "$name"
        fails "denies 1 of its paths, first ${name#*/}" --min-age 600 cache
    done
    ln -sf nowhere "$name"
    fails 'denies 1 of' --min-age 600 cache
    refuses 'goes with --check' nixbloom-info --min-age 0 cache
    refuses 'number of seconds' nixbloom-info --check --min-age 1M cache
}

@test "--check fails a filter of all zeros, which denies every path" {
    make_cache cache a
    nixbloom-build --cache cache -n 1M
    model 9585064 7 </dev/null >cache/bloom-filter
    fails 'denies 1000 of' cache
    follow_advice
    holds_all cache/bloom-filter a
    between 9000000 "$(nixbloom-info -g m cache)" 10000000
}

@test "--check fails on a hole, in a file or a cache, and its command mends it" {
    make_cache cache a
    nixbloom-build --cache cache
    head -c 200 /dev/zero | overwrite cache/bloom-filter 500
    cp cache/bloom-filter 'a file'
    fails 'has a hole.*--cache cache' cache/bloom-filter
    fails 'has a hole' cache
    follow_advice
    passes cache
    fails 'a file: has a hole' 'a file'
    follow_advice a
    holds_all 'a file' a
}

@test "--check fails above --max-rate, and its command gets below it" {
    for count in 3 1000; do
        head -n $count a >list
        for rate in 0.002 1e-4 1e-7; do
            rm -rf cache
            make_cache cache list
            nixbloom-build --cache cache -n $count
            fails 'is above' --max-rate $rate cache
            follow_advice
            passes --max-rate $rate cache
        done
    done
}

@test "the command for a cache's filter that is missing or cut short gets below --max-rate" {
    for count in 3 1000; do
        head -n $count a >list
        make_cache cache list
        nixbloom-build -q --cache cache
        for rate in 0.002 1e-4 1e-7; do
            for damage in 'rm cache/bloom-filter' 'head -c 100 a.bloom >cache/bloom-filter'; do
                sh -c "$damage"
                refuses 'make it anew' nixbloom-info --check --max-rate $rate cache
                follow_advice
                passes --max-rate $rate cache
            done
        done
    done
}

@test "--check gives status 2 if there is no filter to judge, and goes on to the next operand" {
    make_cache cache a
    refuses 'announces no filter' nixbloom-info --check cache
    nixbloom-build --cache cache
    head -c 100 a.bloom >cache/bloom-filter
    refuses 'a.bloom: .* is above' nixbloom-info --check --max-rate 0.1% cache a.bloom
    said cache/bloom-filter
    for option in --json --get=k --measure; do
        refuses 'prints nothing' nixbloom-info --check $option a.bloom
    done
}

@test "a path that is published during --check raises no alarm" {
    needs flock
    needs_strace
    make_cache cache a
    nixbloom-build --cache cache -n 10k
    add_to_cache cache b
    exec 5<cache
    flock 5
    : >trace
    strace -o trace -e trace=flock nixbloom-info --check cache 3>&- 5<&- &
    eventually grep -q flock trace
    cat a b | model 95856 7 >new
    mv new cache/bloom-filter
    exec 5<&-
    wait $!
}

@test "a rebuild with no size warns that the room for updates is gone" {
    make_cache cache a
    for command in '--cache cache' '-o cache a'; do
        read -ra words <<<"$command"
        silently nixbloom-build --cache cache -n 1M
        warns 'had room.* -n 1000000$' nixbloom-build "${words[@]}"
        cmp cache/bloom-filter a.bloom
        silently nixbloom-build "${words[@]}"
    done
    for size in '-n 2k' '-m 16000' '--like a.bloom'; do
        read -ra words <<<"$size"
        nixbloom-build --cache cache -n 1M
        silently nixbloom-build --cache cache "${words[@]}"
    done
    # Another rate is not less room, and nor is a cache that has lost a third of its paths.
    silently nixbloom-build --cache cache -p 1e-3
    silently nixbloom-build --cache cache -p 0.2
    head -n 600 a | silently nixbloom-build -o a.bloom
}

@test "a cache that overflows its -n gets no false count, and a command that makes room" {
    generate 6 6000 >paths
    make_cache cache paths
    echo "$one" >list
    for command in '--cache cache' '-o cache list'; do
        # shellcheck disable=SC2086
        warns 'too many paths went into a filter for 100, ' nixbloom-build -n 100 $command
        follow_advice list
        passes --max-rate 1% cache
    done
    exits 0 nixbloom-build -v -n 100 -o cache list
    said ': 6001 paths'
}

@test "the warning of a full filter gives a command that mends it" {
    make_cache cache a
    for name in cache cache/bloom-filter; do
        rm cache/*.narinfo
        add_to_cache cache a
        nixbloom-build -q --cache cache
        add_to_cache cache b
        warns 'overfull.*--cache cache -n 4[0-9]00$' nixbloom-build -u $name b
        warns 'overfull.*--cache cache -n 1000000$' nixbloom-build -u $name -n 1M b
        follow_advice
        passes --max-rate 0.1% cache
    done

    cat a b >all
    for command in 'nixbloom-build -u f b' 'nixbloom-build -n 1k -o f all' \
        'nixbloom-build -m 64 -k 7 -o f all' 'nixbloom-merge -o f f b.bloom' \
        'nixbloom-merge --max-rate 2% -o f f b.bloom'; do
        cp a.bloom f
        model 9592 7 <b >b.bloom
        sh -c "$command" 2>err || [ $? = 1 ]
        follow_advice all
        holds_all f all
        passes --max-rate 0.1% f
    done
}

@test "the command for a filter with every bit set leaves room for as many paths again" {
    mkdir cache
    echo 'StoreDir: /nix/store' >cache/nix-cache-info
    nixbloom-build -q --cache cache
    add_to_cache cache a
    for command in 'nixbloom-build -u cache a' 'nixbloom-info --max-rate 2% cache' \
        'nixbloom-build --cache cache -n 1' 'nixbloom-info --max-rate 2% <cache/bloom-filter'; do
        { header 7 8 && le 1 255; } >cache/bloom-filter
        sh -c "$command" 2>err >out || [ $? = 1 ]
        follow_advice a
        [[ $command != *'<'* ]] || cp out cache/bloom-filter
        silently nixbloom-build -u cache b
        passes --max-rate 2% cache
    done
}

@test "the command that mends a filter keeps its size, however often it is followed" {
    make_cache cache a
    nixbloom-build --cache cache -n 1M
    for line in 1 2; do
        sed -n ${line}p b | add_to_cache cache -
        fails 'denies 1 of' cache
        follow_advice
        [ "$(shape cache)" = '9585064 7' ]
    done
}

@test "it keeps the kind of key" {
    needs_other_formats
    seq 1000 >numbers
    warns 'larger -n' nixbloom-build -F steakknife --keys u64 -n 100 -o f numbers
    follow_advice numbers
    nixbloom-test -q --all --keys u64 f <numbers
}

@test "it keeps the paths that -o has put into a cache's filter, besides the cache's own" {
    make_cache cache a
    nixbloom-build --cache cache
    model 9592 7 <b >b.bloom
    for command in 'nixbloom-build -n 1k -o cache b' 'nixbloom-merge -o cache cache b.bloom'; do
        cp a.bloom cache/bloom-filter
        exits 0 sh -c "$command"
        follow_advice b
        holds_all cache/bloom-filter a b
    done
}

@test "a cache's filter that is missing or cut short gets a command too, which keeps its size" {
    make_cache 'my cache' a
    nixbloom-build --cache 'my cache' -n 1M
    model 9585064 7 <a >sound
    head -c 100 sound >'my cache/bloom-filter'
    exits 2 nixbloom-info --check 'my cache'
    follow_advice
    cmp 'my cache/bloom-filter' sound
    header 7 $((1 << 39)) >'my cache/bloom-filter'
    exits 2 nixbloom-info --check 'my cache'
    follow_advice
    passes --max-rate 0.1% 'my cache'
    rm 'my cache/bloom-filter'
    exits 2 nixbloom-build -u 'my cache' a
    follow_advice
    cmp 'my cache/bloom-filter' a.bloom
}

@test "the command names the same file in sh and in fish, or has a placeholder" {
    for name in "it's \$HOME *" 'é"(x)'; do
        make_cache "$name" a
        nixbloom-build -q --cache "$name" -n 100
        fails 'is above' --max-rate 1% "$name"
        follow_advice
        passes --max-rate 1% "$name"
        command -v fish >/dev/null || continue
        rm "$name/bloom-filter"
        HOME=$PWD fish advice
        passes --max-rate 1% "$name"
    done
    for name in $'a\tb' $'a\nb' $'a\302\233b' "a\\';touch ran;'" 'a://b?c'; do
        make_cache "./$name" a
        nixbloom-build -q --cache "./$name" -n 100
        fails 'build --cache DIRECTORY -n [0-9]+$' --max-rate 1% "./$name"
        rm "./$name/nix-cache-info"
        fails ' -o FILE FULL-LIST$' --max-rate 1% "./$name/bloom-filter"
    done
}

@test "the command works for a cache that has a damaged name, or no path" {
    publish_with_damage() {
        rm -rf cache && make_cache cache a
        nixbloom-build --cache cache
        add_to_cache cache b
        touch "cache/${hash:1}.narinfo"
    }
    for command in 'nixbloom-info --check cache' 'nixbloom-build -u cache b' \
        'rm cache/bloom-filter; nixbloom-info --check cache' 'rm cache/bloom-filter; nixbloom-build -u cache b'; do
        publish_with_damage
        sh -c "$command" 2>err || [ $? -le 2 ]
        grep -o 'nixbloom-build --cache.*' err | tail -n 1 >advice
        warns skipped sh advice
        holds_all cache/bloom-filter a b
    done
    rm cache/*.narinfo
    head -c 100 a.bloom >cache/bloom-filter
    exits 2 nixbloom-info --check cache
    grep -o 'nixbloom-build --cache.*' err | sh
    passes cache

    { cat a && echo /nix/store/cut; } >list
    warns 'larger -n: nixbloom-build .*--lenient' nixbloom-build --lenient -n 10 -o f list
}

@test "info and merge say that they cannot know the kind of key" {
    needs_other_formats
    seq 1000 | nixbloom-build -q -F steakknife --keys u64 -n 100 -o f
    fails 'FULL-LIST # add the --keys' --max-rate 2% f
    warns 'FULL-LIST # add the --keys' nixbloom-merge f
    fails 'FULL-LIST$' --max-rate 0.1% a.bloom
}

@test "a fault keeps its reason beside a cache that announces no filter" {
    make_cache cache a
    cp a.bloom cache/other
    fails 'other: its false-positive rate.* -o cache/other FULL-LIST$' --max-rate 0.1% cache/other
    exits 1 nixbloom-merge --max-rate 0.1% -o cache/other a.bloom
    said 'not written: its false-positive rate'
}
