#!/usr/bin/env bats
# The four other formats, against files from the code that owns them.
source "$BATS_TEST_DIRNAME/helpers.bash"

setup() {
    needs_other_formats
    enter_sandbox
}

others=(idbl nori vercel steakknife)

kind_of() {
    case $1 in
    *-edge.*) echo --keys=raw ;;
    */u64-*) echo --keys=u64 ;;
    *) echo -- ;;
    esac
}

# same_bits FILTER FILTER: a vercel header names its writer, and so differs.
same_bits() {
    if [ "$(head -c 1 "$1")" = '{' ]; then cmp <(sed 1d "$1") <(sed 1d "$2"); else cmp "$1" "$2"; fi
}

@test "each sample is recognised, and answers as its own code does" {
    for filter in "$fixtures"/*/*.filter; do
        stem=${filter%.filter} kind=$(kind_of "$filter")
        echo "$stem"
        [ "$fixtures/$(nixbloom-info -g format <(cat "$filter"))" = "${stem%/*}" ]
        exits 1 nixbloom-test -v "$kind" "$filter" <"$stem.keys"
        if [ -e "$stem.probes" ]; then
            nixbloom-test "$kind" "$filter" <"$stem.probes" | cmp - "$stem.present"
            xargs nixbloom-test "$kind" "$filter" <"$stem.probes" | cmp - "$stem.present"
        fi
    done
}

@test "each sample is built again byte for byte, whole and from merged or updated halves" {
    for filter in "$fixtures"/*/*.filter; do
        keys=${filter%.filter}.keys kind=$(kind_of "$filter")
        echo "$filter"
        nixbloom-build -q --min-paths 0 --like "$filter" "$kind" "$keys" >whole
        same_bits whole "$filter"
        head -n 20 "$keys" | nixbloom-build -q --min-paths 0 --like "$filter" "$kind" >first
        tail -n +21 "$keys" | nixbloom-build -q --min-paths 0 --like "$filter" "$kind" >second
        nixbloom-merge -q first second | cmp - whole
        tail -n +21 "$keys" | nixbloom-build -q --min-paths 0 -u first "$kind"
        cmp first whole
    done
}

@test "each format sizes a filter as its own code does" {
    for case in idbl/sha1-b1 idbl/sha1-b2 idbl/pack-sha256 idbl/sha1-empty nori/cur-empty; do
        nixbloom-build -q --min-paths 0 -F ${case%/*} "$fixtures/$case.keys" | cmp - "$fixtures/$case.filter"
    done
    nixbloom-build -F nori -b 13 "$fixtures/nori/cur-bpk13.keys" | cmp - "$fixtures/nori/cur-bpk13.filter"
    while read -r format count p expected; do
        head -n "$count" a | nixbloom-build -q -F "$format" -p "$p" >f
        [ "$(shape f)" = "$expected" ]
        [ "$(nixbloom-info --plan -F "$format" -n "$count" -p "$p" -g bytes)" -eq "$(wc -c <f)" ]
    done <<END
nori 1000 0.01 16384 7
steakknife 1000 0.01 9586 7
steakknife 500 1e-4 9586 14
steakknife 107 0.0101 1025 7
vercel 10 1e-7 336 23
vercel 3 1e-7 102 23
END
    head -n 1 f >out
    printed '{"version":"nixbloom","bloom":{"n":3,"p":1e-7,"m":102,"k":23,"s":0}}'
}

# bats test_tags=slow
@test "for each format, no key is lost and info's rate is within 20% of the true one" {
    generate 1 200000 id >keys
    generate 2 400000 id >probes
    for format in "${others[@]}"; do
        nixbloom-build -F "$format" -p 0.05 keys >f
        nixbloom-test -q --all f <keys
        passed=$(nixbloom-test -c f <probes)
        rate=$(nixbloom-info -g false_positive_rate f)
        between 0.8 "$(awk "BEGIN { print $passed / 400000 / $rate }")" 1.2
        between 0.8 "$(awk "BEGIN { print $(nixbloom-info --measure=400k -g measured_rate f) / $rate }")" 1.2
        between 0 "$rate" 0.055
    done
}

@test "a damaged file of each format is refused by its cause" {
    for case in idbl/sha1-b2 nori/cur-bpk13 steakknife/fnv-dups vercel/model-1000; do
        filter=$fixtures/$case.filter
        head -c $(($(wc -c <"$filter") - 9)) "$filter" >short
        refuses 'cut short' nixbloom-info -F ${case%/*} short
        refuses 'cut short|not recognised' nixbloom-info short
        printf %sx "$(cat "$fixtures/vercel/model-1000.filter")" >long
        [ $case = vercel/model-1000 ] || { cat "$filter" && printf x; } >long
        refuses 'trailing bytes' nixbloom-info -F ${case%/*} long
    done
}

@test "formats do not merge with each other, nor fold, nor share a test" {
    nori=$fixtures/nori/cur-bpk13.filter
    refuses 'nori format, but a.bloom is in the nixbloom' nixbloom-merge a.bloom "$nori"
    refuses 'cannot reshape' nixbloom-merge -m 2048 "$nori"
    refuses 'm = 4 ' nixbloom-merge "$nori" "$fixtures/nori/cur-tiny.filter"
    refuses 'takes other keys' nixbloom-test -f a.bloom -f "$nori" x
    refuses 'not nori' nixbloom-build -F nori -u a.bloom a
}

@test "options that a format cannot honour are refused with the reason" {
    refuses 'holds only store paths' nixbloom-build --keys raw a
    refuses 'holds only object IDs' nixbloom-build -F idbl --keys line a
    refuses 'as text' nixbloom-build -F nori --keys u64 a
    refuses 'are for store paths' nixbloom-build -F vercel --strict a
    refuses 'power of two' nixbloom-build -F idbl -m 1536 a
    generate 1 5 id | refuses 'need 162 bits' nixbloom-build -F idbl -k 18
}

@test "a line key loses only its line end and mark; a raw key loses nothing" {
    printf '/a\n/b/\n' | nixbloom-build -F nori -b 100 >f
    printf '\357\273\277/a\r\n\n/a/\n/b\n /a\n/b/' >probes
    nixbloom-test f <probes >out
    printed /a /b/
    nixbloom-test --keys raw f <probes >out
    printed /b/
    gzip <a >packed
    refuses gzip nixbloom-build -F nori packed
    silently nixbloom-build -F nori --keys raw packed
    if is_emulated; then return; fi
    printf '\377\376/\000a\000\r\000\n\000' | nixbloom-test -q f
}

@test "a u64 key is a decimal number that fits" {
    printf '0\n18446744073709551615\n' | silently nixbloom-build -F steakknife --keys u64
    for key in 18446744073709551616 -1 0x10 1.5; do
        refuses ':1: .*not a decimal' nixbloom-build -F steakknife --keys u64 <<<$key
    done
}

@test "idbl takes the first ID of each line, in either case, and one kind only" {
    keys=$fixtures/idbl/sha1-b2.keys
    sed "s/.*/12 & $(generate 1 1 id) (crc)/" "$keys" | tr a-f A-F | nixbloom-build -F idbl |
        cmp - "${keys%.keys}.filter"
    echo title | cat "$keys" - | refuses ':50: .*no object ID' nixbloom-build -F idbl
    tr '\n' '\r' <"$keys" | refuses 'CR' nixbloom-build -F idbl
    cat "$keys" "$fixtures/idbl/pack-sha256.keys" | refuses mixes nixbloom-build -F idbl
    refuses '40 digits' nixbloom-test -v "$fixtures/idbl/pack-sha256.filter" <"$keys"
    generate 1 100000 id >many
    refuses '40 digits' nixbloom-build --like "$fixtures/idbl/pack-sha256.filter" many
}

@test "idbl enforces each rule of its header" {
    while read -r offset byte cause; do
        cat "$fixtures/idbl/sha1-b2.filter" >f
        le 1 "$byte" | overwrite f "$offset"
        refuses "$cause" nixbloom-info f
    done <<END
7 2 unknown version 2
11 3 unknown hash
15 0 bad m
15 3 bad m
15 1 trailing bytes
17 0 bad k
17 18 bad k
18 1 padding
63 1 padding
END
}

@test "idbl holds every object of a real Git pack" {
    needs git
    git init -q repository
    split -l 5 a repository/file
    git -C repository add .
    git -C repository -c user.name=test -c user.email=test@example.invalid commit -qm test
    git -C repository repack -adq
    cat repository/.git/objects/pack/*.idx | git show-index | nixbloom-build -F idbl >f
    git -C repository rev-list --objects --all | nixbloom-test -c --all f >out
    printed 202
    [ "$(shape f)" = '4096 8' ]
}

@test "nori warns of an m that it misreads, and adds nothing to a filter of no bits" {
    warns misread nixbloom-build -F nori -m 10000 a
    refuses 'no bits' nixbloom-build --like "$fixtures/nori/cur-empty.filter" a
    exits 1 nixbloom-test "$fixtures/nori/cur-empty.filter" x
    [ "$(nixbloom-info -g version "$fixtures/nori/cur-empty.filter")" = unknown ]
}

@test "vercel takes any order, spacing and members, and counts no spare bits" {
    printf '%s\r\n' '{ "x": [1, {"m": null}, "}\""], "bloom": {"s": 0, "k": 1, "m": 6.0, "n": 1},'\
' "version": "\u0076\/1" }' '"/w=="' >f
    nixbloom-info --json f | grep -F '"version":"v/1","k":1,"m":6,'
    [ "$(nixbloom-info -g bits_set f)" = 6 ]
}

@test "vercel refuses what it cannot read, or would drop" {
    filter=$fixtures/vercel/model-1000.filter keys=$fixtures/vercel/model-1000.keys
    { cat "$filter" && echo '["more"]'; } >longer
    silently nixbloom-test -q --all longer <"$keys"
    refuses 'more lines' nixbloom-merge longer
    refuses 'more lines' nixbloom-build -u longer "$keys"
    for s in -1 1.5 9007199254740993; do
        sed "s/\"s\":0/\"s\":$s/" "$filter" >seeded
        silently nixbloom-info seeded
        refuses 'seed "s" is not a whole' nixbloom-test seeded x
        refuses 'seed "s" is not a whole' nixbloom-merge seeded
        refuses 'seed "s" is not a whole' nixbloom-build --like seeded a
    done
    while read -r edit cause; do
        sed "$edit" "$filter" >f
        refuses "$cause" nixbloom-info f
    done <<'END'
s/"m":9588/"m":9000/ not the Base64
s/"m":9588/"m":-6/ bad m
s/"k":7/"k":"7"/ bad k
s/"k":7,// bad k
s/}}/}/ not the JSON header
2s/M/*/ not the Base64
END
}

@test "a vercel merge or update keeps line 1 of its first input, and --like writes its own" {
    keys=$fixtures/vercel/s42.keys
    line='{"trie": [true], "bloom":{"s":42,"m":1920,"k":13,"p":1.0e-4,"n":100},"version":"v7"}'
    { echo "$line" && sed 1d "$fixtures/vercel/s42.filter"; } >theirs
    echo /new | nixbloom-build --like theirs >ours
    [ "$(head -n 1 ours)" = '{"version":"nixbloom","bloom":{"n":100,"p":0.0001,"m":1920,"k":13,"s":42}}' ]
    cp theirs updated
    echo /new | silently nixbloom-build -u updated
    [ "$(head -n 1 updated)" = "$line" ]
    echo /new | cat - "$keys" | nixbloom-test -q --all updated
    nixbloom-merge theirs ours | cmp - updated
    nixbloom-merge ours theirs | cmp - <(head -n 1 ours && sed 1d updated)
    # With -o, pipes are read before files.
    silently nixbloom-merge -o theirs theirs <(cat ours)
    cmp theirs updated
}

@test "vercel filters of different seeds are neither merged nor tested together" {
    filter=$fixtures/vercel/s42.filter keys=$fixtures/vercel/s42.keys
    sed 's/"s":42/"s":4294967338/' "$filter" >other
    [ "$(nixbloom-info -g s other)" = 4294967338 ]
    exits 1 nixbloom-test --all other <"$keys"
    refuses 'seed.*--like' nixbloom-merge "$filter" other
    refuses 'another seed' nixbloom-test -f other -f "$filter" -i "$keys"
    refuses 'another seed' nixbloom-test -f "$fixtures/nori/cur-bpk13.filter" -f "$filter" -i "$keys"
    nixbloom-build -q --like "$filter" >empty
    silently nixbloom-test --all -f empty -f "$filter" -i "$keys"
}

@test "an update adds nothing if the seed has changed while it read its keys" {
    filter=$fixtures/vercel/s42.filter
    sed 's/"s":42/"s":43/' "$filter" >other
    mkfifo list
    for change in 'cp other f' 'rm f'; do
        cat "$filter" >f
        nixbloom-build -n 100 -u f list 2>err 3>&- &
        { $change && echo key; } >list
        status=0
        wait $! || status=$?
        [ $status = 2 ]
        said 'seed changed'
        [ ! -e f ] || cmp f other
    done
}

@test "steakknife checks its SHA-384, counts insertions, and merges only like masks" {
    cat "$fixtures/steakknife/fnv-dups.filter" >f
    le 1 170 | overwrite f 120
    refuses 'SHA-384' nixbloom-test f x
    nixbloom-build -F steakknife a a >f
    [ "$(nixbloom-merge f f | nixbloom-info -g n)" = 4000 ]
    read -r m k < <(shape "$fixtures/steakknife/fnv-dups.filter")
    nixbloom-build -q -F steakknife -m "$m" -k "$k" a >ours
    refuses 'another way.*--like' nixbloom-merge ours "$fixtures/steakknife/fnv-dups.filter"
    warns 'power of two' nixbloom-build -F steakknife -m 16384 a
}

@test "steakknife warns that a .gz name does not compress it" {
    warns 'not compressed.*\| gzip > f.gz$' nixbloom-build -F steakknife -o f.gz a
    silently nixbloom-build -F steakknife -o f.gz.plain a
    cmp f.gz f.gz.plain
    warns 'not compressed' nixbloom-merge -o g.gz f.gz
    warns 'not compressed' nixbloom-build -u f.gz <<<key
    silently nixbloom-build -F nori -o other.gz a
}

@test "a file of steakknife's holiman fork is refused by name" {
    gzip -d <"$fixtures/steakknife/holiman-v2.bf.gz" >f
    refuses holiman nixbloom-info f
    refuses holiman nixbloom-test -F steakknife <(cat f) x
}

@test "a NUL in a line gets one warning, with the ways out" {
    printf '/a\0/b\0' >keys
    warns 'keys: a key has a NUL.*find -print0.*--keys raw' nixbloom-build -F nori keys
    [ "$(wc -l <err)" -eq 1 ]
    grep -o "tr '[^;]*" err >advice
    sh advice <keys | silently nixbloom-build -F nori
    silently nixbloom-build -F nori --keys raw keys
}

@test "a new vercel header has an n of at least 1, and a p that fits the filter" {
    # With n = m ln 2 / k half of the bits are set. Otherwise p is (1 - e^(-kn/m))^k.
    while read -r n low high options; do
        # shellcheck disable=SC2086
        printf '/a\n/b\n' | nixbloom-build -q -F vercel $options >f
        grep -F "\"bloom\":{\"n\":$n," f
        between "$low" "$(sed -n 's/.*"p":\([^,]*\),.*/\1/p' f)" "$high"
    done <<END
1386 0.124 0.126 -m 6000 -k 3
1000 0.0608 0.0610 -m 6000 -k 3 -n 1000
1000 0.0099 0.0100 -k 1 -n 1000
END
    nixbloom-build -q -F vercel </dev/null | grep -F '"n":1,"p":0.07'
    printf '{"bloom":{"n":0,"m":24,"k":2,"s":0}}\n"AAAA"\n' >old
    echo /a | nixbloom-build --like old | grep -F '"n":8,"p":0.23'
}

@test "a vercel header with no seed gets one warning, however it is read" {
    sed '1s/,"s":0//' "$fixtures/vercel/model-1000.filter" >f
    key=$(head -n 1 "$fixtures/vercel/model-1000.keys")
    echo "$key" >keys
    for command in 'nixbloom-test f -i keys' 'nixbloom-info f' 'nixbloom-merge f' 'nixbloom-build -u f keys'; do
        # shellcheck disable=SC2086
        warns 'f: its header has no seed' $command
        [ "$(wc -l <err)" -eq 1 ]
    done
    silently nixbloom-info "$fixtures/vercel/model-1000.filter"
}

@test "-u says how to update a compressed filter" {
    nixbloom-build -F steakknife -n 2k a | gzip >f.bf.gz
    refuses 'f.bf.gz: is compressed.*gzip -d' nixbloom-build -u f.bf.gz b
    gzip -d f.bf.gz
    silently nixbloom-build -u f.bf b
    cat a b | nixbloom-test -q --all f.bf
}
