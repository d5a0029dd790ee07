#!/usr/bin/env bats
# nori's tables: the filter inside is read, and the table is never written.
source "$BATS_TEST_DIRNAME/helpers.bash"

setup() {
    needs_other_formats
    enter_sandbox
    keys=$fixtures/nori/tables.keys
    cat "$fixtures/nori/nori-v1.sst" >plain.sst
    cat "$fixtures/nori/nori-v1-zstd.sst" >zstd.sst
    # Where their footers say that the blocks are.
    head -c $((2406 + 2060)) plain.sst | tail -c 2060 >plain.block
    head -c $((372 + 524)) zstd.sst | tail -c 524 >zstd.block
}

# footer OFFSET SIZE VERSION
footer() {
    { le 8 0 && le 8 0 && le 8 "$1" && le 8 "$2" && le 8 0 && le 5 0 && le 7 "$3"; } >fields
    printf NORISSTL >>fields
    cat fields && le 4 "0x$(digest crc32c <fields)"
}

@test "test, info, --like and merge read the filter in a table" {
    for name in plain zstd; do
        nixbloom-test $name.sst -i "$keys" | cmp - "$keys"
        silently xargs nixbloom-test -F nori $name.sst <"$keys"
        cmp out "$keys"
        exits 1 nixbloom-test $name.sst stranger
        diff <(nixbloom-info <$name.sst) <(nixbloom-info <$name.block)
        nixbloom-build --like $name.sst "$keys" | cmp - $name.block
        nixbloom-merge $name.sst $name.block | cmp - $name.block
    done
}

@test "a table is known by its footer, whatever it starts with" {
    for version in 0 1; do
        { printf '{"a":' && cat zstd.block && echo more && footer 5 524 $version; } >t
        nixbloom-merge t | cmp - zstd.block
    done
}

@test "a NixBloom filter whose bits spell a footer is no table" {
    { header 1 512 && footer 0 12 1; } >f
    [ "$(nixbloom-info -g format f)" = nixbloom ]
    silently nixbloom-build -o f a
}

@test "a large table is read only at its start, its block and its footer" {
    needs_strace
    { cat zstd.block && footer 5000000000 524 1; } | overwrite large 5000000000
    strace -o trace -P large -e trace=read,pread64 nixbloom-test -q --all large <"$keys" 2>/dev/null
    between 1 "$(awk '/read/ { sum += $NF } END { print sum }' trace)" 5000
}

@test "a table with no Bloom filter, or with a bad footer, is refused by its cause" {
    refuses quotient nixbloom-info "$fixtures/nori/nori-v2-quotient.sst"
    refuses quotient nixbloom-test -F nori "$fixtures/nori/nori-v2-quotient.sst" x
    le 1 1 | overwrite zstd.sst 900
    refuses CRC-32C nixbloom-info zstd.sst
    while read -r offset size version cause; do
        { cat zstd.block && footer "$offset" "$size" "$version"; } >t
        refuses "$cause" nixbloom-test t x
    done <<END
0 524 3 unknown version
0 0 1 no filter
1 524 1 too short
525 1 1 too short
-1 524 1 too short
8 -1 1 too short
0 523 1 cut short
0 4 1 cut short
END
    { cat zstd.block && echo && footer 0 525 1; } >t
    refuses 'expected 524 bytes, found 525' nixbloom-info t
}

@test "a table in a pipe is refused, and zstdcat is advised only for other data" {
    for name in plain zstd; do
        refuses '^[^;]*is a nori table.*; name its file$' nixbloom-info <(cat $name.sst)
        refuses 'is a nori table' nixbloom-test -F nori <(cat $name.sst) x
    done
    head -c 345 zstd.sst | refuses 'zstdcat$' nixbloom-info
    refuses 'zstdcat; or it may be a nori table' nixbloom-info <(cat zstd.sst /dev/zero)
}

@test "nothing writes over a table, sound or not" {
    cat "$fixtures/nori/nori-v2-quotient.sst" >quotient
    le 1 1 | overwrite zstd.sst 900
    ln -s plain.sst link
    for table in plain.sst zstd.sst quotient link; do
        cat $table >before
        refuses 'nori table, whose data' nixbloom-build -o $table a
        refuses 'nori table, whose data' nixbloom-build -F nori -o $table --min-paths 0
        refuses 'nori table, whose data' nixbloom-build -u $table a
        refuses 'nori table, whose data' nixbloom-merge -o $table plain.sst
        exits 2 sh -c "nixbloom-merge plain.block >>$table"
        cmp $table before
    done
}

@test "a table that arrives while the keys are read is not written over either" {
    mkfifo list
    for option in -o -u; do
        cat plain.block >f
        nixbloom-build -F nori $option f list 2>err 3>&- &
        { cat plain.sst >f && echo key; } >list
        status=0
        wait $! || status=$?
        [ $status = 2 ]
        said 'nori table, whose data'
        cmp f plain.sst
    done
}

@test "a table is not read as a list of keys" {
    for table in plain.sst zstd.sst; do
        for kind in line raw; do
            refuses "$table: is a nori table, not a list" nixbloom-build -F nori --keys $kind $table
        done
        refuses 'is a nori table' nixbloom-test plain.block <$table
    done
}
