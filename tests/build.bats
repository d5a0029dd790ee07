#!/usr/bin/env bats
# nixbloom-build: sizing, counting and warnings.
source "$BATS_TEST_DIRNAME/helpers.bash"

@test "order, repeats and spelling change nothing" {
    { sort a && cut -c12- a && cut -c12-43 a && cut -c12-43 a | sed 's/$/.narinfo/'; } >list
    silently nixbloom-build list
    cmp out a.bloom
}

@test "several lists and standard input make one filter" {
    sed -n 1,400p a >first
    sed 1,400d a | nixbloom-build first - | cmp - a.bloom
}

@test "a last line with no newline counts" {
    printf %s "$(cat a)" | nixbloom-build | cmp - a.bloom
}

@test "rates and counts can be written in each way" {
    for rate in 0.01 .01 1e-2 1% 1.0%; do
        nixbloom-build -p $rate a | cmp - a.bloom
    done
    for count in 1000 1k 1K 1e3 0.001M 0.000001G; do
        nixbloom-build -n $count a | cmp - a.bloom
    done
    # As products of two doubles, these would not be whole numbers.
    refuses 'min-paths is 1005;' nixbloom-build --min-paths 1.005k a
    refuses 'min-paths is 4100000;' nixbloom-build --min-paths 4.1M a
}

@test "-n, -b, -m, -k and --like give their shapes" {
    head -n 10 a >few
    nixbloom-build -n 1k few | cmp - <(model 9592 7 <few)
    nixbloom-build --like a.bloom few | cmp - <(model 9592 7 <few)
    nixbloom-build -b 10 a | cmp - <(model 10000 7 <a)
    nixbloom-build -b 4.5 -n 2k a | cmp - <(model 9000 3 <a)
    nixbloom-build -m 4096 -k 3 few | cmp - <(model 4096 3 <few)
    nixbloom-build -b 10 -k 2 a | cmp - <(model 10000 2 <a)
    nixbloom-build -m 16000 a | cmp - <(model 16000 11 <a)
    nixbloom-build -m 16000 -n 2k a | cmp - <(model 16000 6 <a)
    nixbloom-build -m 1M a | cmp - <(model 1000000 32 <a)
    nixbloom-build -m 8M -k 2048 a | cmp - <(model 8000000 2048 <a)
}

# bats test_tags=slow
@test "with any k, m is chosen so that the rate is met" {
    generate 5 100000 >probes
    # m is -k n / ln(1 - p^(1/k)), rounded up to a multiple of 8. With Nix's own k it is Nix's m.
    for shape in '99504 1' '18984 2' '9592 7' '15392 30'; do
        read -r m k <<<"$shape"
        silently nixbloom-build -k "$k" a
        model "$m" "$k" <a | cmp - out
        between 700 "$(model out <probes | wc -l)" 1400
        nixbloom-build -p 0.01 -n 1k -k "$k" a | cmp - out
    done
    has_other_formats || return 0
    generate 1 1500 id >ids
    generate 2 100000 id >probes
    for format in idbl nori vercel steakknife; do
        for k in 1 16; do
            nixbloom-build -F $format -k $k ids >f
            # Two of the formats round m up to a power of two, which may give a far lower rate.
            between 1 "$(nixbloom-test -c f <probes)" 1300
        done
    done
}

@test "a cache's filter has room for 1,000 paths, unless its size is given" {
    head -n 3 a >few
    mkdir cache
    echo 'StoreDir: /nix/store' >cache/nix-cache-info
    silently nixbloom-build --cache cache
    model 9592 7 </dev/null | cmp - cache/bloom-filter
    add_to_cache cache few
    for options in '--cache cache' '-o cache few' '-o cache/bloom-filter few'; do
        # shellcheck disable=SC2086
        silently nixbloom-build $options
        model 9592 7 <few | cmp - cache/bloom-filter
    done
    silently nixbloom-info --check --max-rate 2% cache
    nixbloom-build --cache cache -b 16
    model 16000 11 <few | cmp - cache/bloom-filter
    nixbloom-build --cache cache -n 3
    model 32 7 <few | cmp - cache/bloom-filter
    nixbloom-build --cache cache -m 64
    model 64 15 <few | cmp - cache/bloom-filter
    nixbloom-build -o cache/other few
    model 32 7 <few | cmp - cache/other
}

@test "bad values are refused, by the name of their option" {
    for value in 0 1 100% nan inf -0.1 0.01x 0,01 0x1p-4 1e-400 ''; do
        refuses 'false-positive-rate: .* not a rate' nixbloom-build -p "$value" a
    done
    for value in 0 -5 1.5 1e30 2T 1kk 1Ki 18446744073709551617 ''; do
        refuses 'capacity: ' nixbloom-build -n "$value" a
    done
    refuses 'hashes: .* 1 to 2048' nixbloom-build -k 2049 a
    refuses 'bits-per-key' nixbloom-build -b 0 a
    refuses 'multiple of 8' nixbloom-build -m 12 a
    refuses 'over 2\^40 bits' nixbloom-build -n 500G a
    refuses 'over 2\^40 bits' nixbloom-build -b 1e300 a
}

@test "options that contradict each other are refused" {
    refuses 'only one of -p' nixbloom-build -p 0.1 -b 10 a
    refuses 'only one of -p' nixbloom-build -m 64 --like a.bloom a
    refuses 'leave out -n' nixbloom-build -n 5 --like a.bloom a
    refuses 'only one of -o' nixbloom-build -o x -u a.bloom a
    refuses 'not both' nixbloom-build --strict --lenient a
    refuses 'takes no LIST' nixbloom-build --cache . a
    refuses 'both' nixbloom-build --like - <a.bloom
}

# bats test_tags=slow
@test "hashes that are not random are counted exactly" {
    # 100,000 paths at 1% take 958,512 bits.
    for pattern in '%032d' '%06dzzzzzzzzzzzzzzzzzzzzzzzzzz' 'aaaaaaaaaaaaa%06daaaaaaaaaaaaa'; do
        awk -v pattern="$pattern\n" 'BEGIN { for (i = 0; i < 100000; i++) printf pattern, i }' >list
        cat list list | nixbloom-build -q | cmp - <(model 958512 7 <list)
    done
    awk -v path="$one" 'BEGIN { for (i = 0; i < 300000; i++) print path }' | nixbloom-build |
        cmp - <(model 16 11 <<<"$one")
}

# bats test_tags=slow
@test "paths that come again after many others count once" {
    generate 1 500000 >list
    [ "$(nixbloom-build list list list list | cksum)" = "2398194222 599099" ]
}

@test "a list with no key is an error, since its producer may have died" {
    : >empty
    printf '%s\n' 'total 0' '# a note' '' >debris
    cp a.bloom f
    for options in '' '-n 1k' -q --lenient '-o f' '-o new' '-u f' '-u new -n 1k'; do
        # shellcheck disable=SC2086
        true | refuses 'standard input: has no paths.*--min-paths 0' nixbloom-build $options
    done
    refuses 'empty: has no paths' nixbloom-build -o f b empty
    refuses 'debris: has no paths' nixbloom-build -u f debris b
    cmp f a.bloom
    [ ! -e new ]
    has_other_formats || return 0
    for format in idbl nori vercel steakknife; do
        refuses 'empty: has no keys.*--min-paths 0' nixbloom-build -F $format empty
    done
}

@test "/dev/null is no producer, and --min-paths allows an empty list" {
    model 8 1 </dev/null >nothing
    silently nixbloom-build </dev/null
    cmp out nothing
    silently nixbloom-build /dev/null
    cmp out nothing
    true | silently nixbloom-build --min-paths 0
    cmp out nothing
    true | silently nixbloom-build --min-paths 1000 a -
    cmp out a.bloom
    silently nixbloom-build -n 1k /dev/null
    cmp out <(model 9592 7 </dev/null)
}

@test "--min-paths counts distinct paths, or all of them when streaming" {
    silently nixbloom-build --min-paths 1000 a
    refuses 'found 1000 paths' nixbloom-build --min-paths 1001 a a
    silently nixbloom-build --min-paths 2000 -n 1k a a
    refuses 'found 2000 paths' nixbloom-build --min-paths 2001 -n 1k a a
}

@test "it warns when -n was far exceeded, but not for repeats" {
    warns 'larger -n' nixbloom-build -n 1k a b
    silently nixbloom-build -n 950 a
    silently nixbloom-build -n 1k a a a
    silently nixbloom-build -q -n 1k a b
}

@test "it warns when a given shape is overfull" {
    warns overfull nixbloom-build --like a.bloom a b
    warns overfull nixbloom-build -m 4096 -k 7 a
}

# bats test_tags=slow
@test "a filter too small for its rate gets a shape that does reach it" {
    head -n 10 a >few
    warns 'not 0.0001; -m [0-9]+ -k [0-9]+' nixbloom-build -p 1e-4 few
    read -r m k < <(sed 's/.*-m \([0-9]*\) -k \([0-9]*\).*/\1 \2/' err)
    model "$m" "$k" <few >better
    [ "$(generate 5 300000 | model better | wc -l)" -le 30 ]
    warns 'no size reaches' nixbloom-build -p 1e-30 few
    silently nixbloom-build few
}

@test "-v prints one line" {
    exits 0 nixbloom-build -v a a
    said '^nixbloom-build: 1000 paths, m = 9592, k = 7, 1231 bytes'
    [ "$(wc -l <err)" -eq 1 ]
}

@test "a store object or a directory is not taken for a list" {
    mkdir store "store/$hash-env"
    cp a "store/$hash-list"
    cp a "store/$hash-env/paths"
    ln -s "store/$hash-list" result
    ln -s "$two" dangling
    for operand in "store/$hash-list" "store/$hash-env/" ./result dangling; do
        refuses 'store object.*standard input.*< FILE' nixbloom-build "$operand"
    done
    refuses 'is a directory' nixbloom-build store
    nixbloom-build <result | cmp - a.bloom
    nixbloom-build "store/$hash-env/paths" | cmp - a.bloom
}

@test "a list that is missing or bad leaves no output, even after a good one" {
    refuses 'damaged' nixbloom-build -n 1k a - <<<"${one:0:30}"
    refuses 'missing: No such file' nixbloom-build -n 1k a missing
}
