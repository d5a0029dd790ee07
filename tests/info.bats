#!/usr/bin/env bats
# nixbloom-info.
source "$BATS_TEST_DIRNAME/helpers.bash"

get() {
    nixbloom-info -g "$@"
}

@test "it prints its fields aligned, with a blank line between filters" {
    { header 2 64 && le 8 $((0xffff0000ffff)); } >half
    model 8 1 </dev/null >empty
    nixbloom-info half - <empty >out
    # 32 ln 2 is 22.2, and 0.5^2 + 0.5 / 64 is 0.2578125.
    diff - <(sed 's/0\.25781[23]$/0.25781/' out) <<END
file:                half
format:              nixbloom
version:             1
k:                   2
m:                   64
bytes:               40
bits_set:            32
fill_ratio:          0.5
estimated_count:     22
false_positive_rate: 0.25781

file:                -
format:              nixbloom
version:             1
k:                   1
m:                   8
bytes:               33
bits_set:            0
fill_ratio:          0
estimated_count:     0
false_positive_rate: 0
END
}

@test "--json has the same fields, and null for what is unknown" {
    { header 1 8 && le 1 255; } >$'odd "na\\me"\n\xff\xc3\xa9'
    nixbloom-info --json odd* >out
    printed '{"file":"odd \"na\\me\"\u000a\ufffdé","format":"nixbloom","version":1,"k":1,"m":8,"bytes":33,"bits_set":8,"fill_ratio":1,"estimated_count":null,"false_positive_rate":1}'
    [ "$(get estimated_count odd*)" = unknown ]
}

@test "-g prints one value, or lists the names" {
    [ "$(get m a.bloom)" = 9592 ]
    refuses "no field 'size'.* bytes " get size a.bloom
}

@test "each kernel counts the bits that are set" {
    generate 3 100000 | model 1000008 7 >f
    ones=$(od -An -v -tu1 -j32 f | awk '{ for (i = 1; i <= NF; i++) for (b = $i; b; b = int(b / 2)) n += b % 2 } END { print n }')
    for kernel in $(kernels); do
        [ "$(NIXBLOOM_KERNEL=$kernel get bits_set f)" = "$ones" ]
    done
    between 99000 "$(get estimated_count f)" 101000
}

@test "the rate is within a factor of three of what was measured with Nix's filters" {
    while read -r count m k rate; do
        generate 1 "$count" | model "$m" "$k" >f
        between "$(awk "BEGIN { print $rate / 3 }")" "$(get false_positive_rate f)" \
            "$(awk "BEGIN { print $rate * 3 }")"
    done <<END
10 96 7 0.016
10 336 23 1.9e-3
100 1920 13 3.1e-4
1996 38264 13 1.1e-4
1996 66968 23 2.7e-6
1996 131072 23 3.9e-6
END
}

@test "--measure finds the rate that the specification gives, the same each time" {
    generate 1 500000 | nixbloom-build >f
    rate=$(get measured_rate --measure=1M f)
    between 0.0096 "$rate" 0.0105
    [ "$(get measured_rate --measure=1M <f)" = "$rate" ]
}

@test "--max-rate exits 1 with the reason" {
    silently nixbloom-info --max-rate 2% a.bloom
    exits 1 nixbloom-info --max-rate 0.1% a.bloom
    said 'a.bloom: its false-positive rate.* is above 0.001'
}

@test "--plan gives the fields of a build" {
    nixbloom-info --plan -n 500k -p 0.01 --json >out
    grep -F '{"file":null,"format":"nixbloom","version":1,"k":7,"m":4792536,"bytes":599099,' out
    grep -F '"estimated_count":500000,"false_positive_rate":0.0100' out
    [ "$(get m --plan -n 1k -b 10)" = 10000 ]
    silently nixbloom-info --plan -n 999999868 -b 8
    warns 'over 999,999,900 bytes' nixbloom-info --plan -n 999999869 -b 8
    refuses 'needs -n' nixbloom-info --plan
    refuses 'go with --plan' nixbloom-info -n 5 a.bloom
    refuses 'no filter' nixbloom-info --plan -n 5 a.bloom
}

@test "a hole gets a warning and fails --max-rate, wherever it lies" {
    generate 3 200000 | model 1917016 7 >whole
    silently nixbloom-info whole
    for at in 0 5001 98240 239499; do
        cp whole f
        head -c 128 /dev/zero | overwrite f $((32 + at))
        warns 'f: has a hole, 12[89] zero bytes' nixbloom-info f
        exits 1 nixbloom-info --max-rate 0.9 f
        said hole
    done
}

@test "a lost block of 4 KiB is a hole even in a roomy filter" {
    for count in 2000 5000; do
        generate 3 $count | model 9585064 7 >f
        silently nixbloom-info f
        head -c 4096 /dev/zero | overwrite f 40960
        warns 'f: has a hole.*made-up hashes' nixbloom-info f
    done
}

@test "made-up hash parts that count up leave no hole" {
    for count in 300 3000 20000; do
        awk "BEGIN { for (i = 1; i <= $count; i++) printf \"/nix/store/%032d-x\\n\", i }" >list
        for options in -p0.01 -p1e-6 -n1M; do
            nixbloom-build -q $options list >f
            silently nixbloom-test --all f <list
            nixbloom-merge -q f | cmp - f
        done
    done
}

@test "nor do those that count in all 32 digits, though a full filter can have one" {
    printf '00000000000000000000000000000%s\n' {0..3}{{0..9},{a..d},{f..n},{p..s},{v..z}}{{0..9},{a..d},{f..n},{p..s},{v..z}} |
        model 65536 7 | silently nixbloom-info
    generate 3 20000 | model 8192 7 >f
    head -c 512 /dev/zero | overwrite f 100
    warns hole nixbloom-info f
}

@test "nor does a slice of sorted object IDs" {
    needs_other_formats
    generate 1 20000 id | sort | sed -n 1,1000p >ids
    nixbloom-build -F idbl ids >f
    silently nixbloom-test --all f <ids
}

@test "a sparse filter has no hole" {
    for count in 0 1 10 1000 20000; do
        generate 3 $count | model 8000000 7 | silently nixbloom-info --max-rate 0.5
    done
}

@test "a bad filter does not stop the others" {
    exits 2 get m missing a.bloom
    printed 9592
}

# resolves CACHE_URL VALUE URL
resolves() {
    printf 'BloomFilter: old\r\nbloomfilter: no\nBloomFilter: \t%s \r\n BloomFilter: no' "$2" |
        exits 0 nixbloom-info --resolve "$1" && printed "$3"
}

@test "--resolve follows the examples of RFC 3986" {
    while read -r value url; do
        resolves http://a/b/c "$value" "$url"
    done <<END
g:h g:h
g http://a/b/c/g
./g http://a/b/c/g
g/ http://a/b/c/g/
/g http://a/g
//g http://g
g?y#s http://a/b/c/g?y#s
. http://a/b/c/
.. http://a/b/
../g http://a/b/g
../../../g http://a/g
/./g http://a/g
..g http://a/b/c/..g
g/../h http://a/b/c/h
g?y/../x http://a/b/c/g?y/../x
END
}

@test "--resolve takes a cache's URL as Nix does, and warns of a leading slash" {
    resolves 'https://c.example/sub/?priority=40' f https://c.example/sub/f
    resolves file:///srv/cache /f file:///srv/cache/f
    resolves https://c.example /f https://c.example/f
    [ ! -s err ]
    resolves https://c.example/sub /f https://c.example/f
    said "warning: .*host's root"
}

@test "--resolve exits 1 if no filter is announced, and 2 on what is no nix-cache-info" {
    exits 1 nixbloom-info --resolve https://c.example <<<'StoreDir: /nix/store'
    [ ! -s out ]
    refuses 'HTML' nixbloom-info --resolve https://c.example <<<'<html>404</html>'
    exits 1 nixbloom-info --resolve https://c.example </dev/null
    said 'warning: .*is empty'
    refuses 'is no nix-cache-info' nixbloom-info --resolve https://c.example a.bloom
    refuses 'not a URL' nixbloom-info --resolve c.example <<<'BloomFilter: f'
}
