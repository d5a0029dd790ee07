#!/usr/bin/env bats
# Git's pack indexes, and the trailer that ties an idbl filter to a pack.
source "$BATS_TEST_DIRNAME/helpers.bash"

setup() {
    needs_other_formats
    enter_sandbox
    stem=$fixtures/idbl/pack-sha256
}

# with_trailer KIND FILTER PACK_HASH: prints the filter as furgit wants it. KIND is 1 or 256.
with_trailer() {
    { cat "$2" && unhex "$3"; } >summed
    cat summed && unhex "$("sha$1sum" <summed | cut -d' ' -f1)"
}

unhex() {
    printf %b "$(printf %s "$1" | sed 's/../\\x&/g')"
}

@test "a trailer is verified in silence, and --like takes only the shape" {
    silently nixbloom-test --all "$stem.with-trailer" -i "$stem.keys"
    silently nixbloom-info -g trailer "$stem.with-trailer" "$stem.filter"
    printed verified none
    nixbloom-build --like "$stem.with-trailer" "$stem.keys" | cmp - "$stem.filter"
}

@test "damage under a trailer is an error, however the filter is read" {
    # A bucket, the pack's hash, and the checksum.
    for damage in 64:64 64:1 576:1 639:1; do
        cat "$stem.with-trailer" >f
        head -c "${damage#*:}" /dev/zero | overwrite f "${damage%:*}"
        refuses checksum nixbloom-info f
        refuses checksum nixbloom-info <(cat f)
        refuses checksum nixbloom-test f -i "$stem.keys"
        refuses checksum nixbloom-test f "$(head -n 1 "$stem.keys")"
    done
    head -c 639 "$stem.with-trailer" | refuses 'expected 576 bytes, found 639' nixbloom-info
    echo | cat "$stem.with-trailer" - | refuses 'expected 576 bytes, found 641' nixbloom-info
}

@test "a long pipe may end with a trailer or without" {
    needs sha1sum
    generate 1 60000 id | nixbloom-build -F idbl >plain
    with_trailer 1 plain "$(generate 2 1 id)" >f
    silently nixbloom-info -g trailer <(cat plain) <(cat f)
    printed none verified
    printf xx | overwrite f 120000
    refuses checksum nixbloom-info <(cat f)
}

@test "a filter with a trailer is neither merged nor updated" {
    cat "$stem.with-trailer" >f
    refuses 'trailer.*one pack' nixbloom-merge "$stem.filter" f
    refuses 'trailer.*one pack' nixbloom-build -u f "$stem.keys"
    cmp f "$stem.with-trailer"
}

# make_pack KIND COUNT [OPTION]: leaves pack.idx, the IDs in it in `ids`, and its hash in $pack.
make_pack() {
    needs git "sha$1sum"
    rm -rf repository
    git init -q --object-format="sha$1" repository
    seq "$2" | awk '{ printf "blob\nmark :%d\ndata %d\n%s\n", $1, length($1), $1 }' |
        git -C repository -c fastimport.unpackLimit=0 fast-import --quiet --export-marks="$PWD/marks"
    cut -d' ' -f2 marks >ids
    pack=$(git -C repository pack-objects -q --window=0 "${@:3}" "$PWD/pack" <ids)
    mv -f "pack-$pack.idx" pack.idx
}

@test "a pack index gives furgit's own file, from a file or a pipe" {
    index=$fixtures/idbl/pack-sha1.idx wanted=$fixtures/idbl/pack-sha1.with-trailer
    silently nixbloom-build -F idbl "$index" -o f
    cmp f "$wanted"
    nixbloom-build -F idbl <(cat "$index") | cmp - "$wanted"
    exits 0 nixbloom-build -v --like "$wanted" --min-paths 300 <"$index"
    cmp out "$wanted"
    said '300 keys, m = 4096, k = 8, 616 bytes'
    refuses 'found 300 keys' nixbloom-build -F idbl --min-paths 301 "$index"
}

# bats test_tags=slow
@test "a fresh pack of either hash gives the filter of its IDs, and its trailer" {
    for kind in 1 256; do
        # None, one, and several batches, nearly all of them with large offsets.
        for case in 0:2 1:2 9000:2,100; do
            make_pack $kind "${case%:*}" --index-version="${case#*:}"
            # No IDs would be taken for SHA-1.
            nixbloom-build -q -F idbl -p 1e-3 --min-paths 0 ids >plain
            [ $kind = 1 ] || le 1 2 | overwrite plain 11
            with_trailer $kind plain "$pack" >wanted
            nixbloom-build -q -F idbl -p 1e-3 pack.idx | cmp - wanted
            nixbloom-build -q --like plain <(cat pack.idx) | cmp - wanted
        done
    done
}

@test "an index of no objects is sound, and --like must be for its hash" {
    make_pack 1 0
    silently nixbloom-build -F idbl pack.idx
    refuses 'pack.idx: .*40 digits' nixbloom-build --like "$stem.filter" pack.idx
}

@test "a damaged index is refused, and nothing is written" {
    index=$fixtures/idbl/pack-sha1.idx
    while read -r offset cause; do
        cat "$index" >bad
        le 1 255 | overwrite bad "$offset"
        refuses "$cause" nixbloom-build -F idbl -o f bad
    done <<END
7 version 255
500 checksum
1028 cut short
2000 checksum
9440 checksum
9471 checksum
END
    for size in 4 1031 1032 9464 9471; do
        head -c $size "$index" | refuses 'cut short' nixbloom-build -F idbl -o f
    done
    cat "$index" "$index" | refuses 'too long' nixbloom-build -F idbl -o f
    [ ! -e f ]
}

@test "an index's count claims no memory, and an endless one is given up" {
    needs_memory_cap
    cat "$fixtures/idbl/pack-sha1.idx" >bad
    le 4 -1 | overwrite bad 1028
    refuses 'cut short' capped 256 nixbloom-build -F idbl <(cat bad)
    refuses 'too long' capped 256 nixbloom-build -F idbl <(cat "$fixtures/idbl/pack-sha1.idx" /dev/zero)
}

@test "an index is the only input, and updates nothing" {
    index=$fixtures/idbl/pack-sha1.idx keys=$fixtures/idbl/sha1-b2.keys
    refuses 'only input' nixbloom-build -F idbl "$index" "$keys"
    refuses 'only input' nixbloom-build -F idbl "$keys" - <"$index"
    cat "${keys%.keys}.filter" >f
    refuses 'cannot go with -u.*git show-index' nixbloom-build -u f "$index"
    cmp f "${keys%.keys}.filter"
    refuses 'is a directory, not a list' nixbloom-build -F idbl .
}

@test "an index of version 1 is refused, with a pipeline that works" {
    for count in 0 500; do
        make_pack 1 $count --index-version=1
        refuses 'version 1,' nixbloom-build -F idbl <(cat pack.idx)
        refuses 'version 1,' nixbloom-build -F idbl pack.idx
    done
    grep -o 'git show-index[^,]*' err | sed s/FILE/pack.idx/ | sh >f
    nixbloom-test -q --all f <ids
}

@test "nothing writes over a pack or an index" {
    make_pack 1 50 --index-version=1
    mv pack.idx old-index
    make_pack 1 50
    git -C repository multi-pack-index write
    for file in pack.idx old-index "pack-$pack.pack" repository/.git/objects/pack/multi-pack-index; do
        cat "$file" >victim
        refuses 'victim: is a Git .*pack.*, whose data' nixbloom-build -F idbl -o victim pack.idx
        refuses 'whose data' nixbloom-build -u victim a
        refuses 'whose data' nixbloom-merge -o victim a.bloom
        cmp victim "$file"
    done
    echo PACKAGES >notes
    silently nixbloom-build -o notes a
}

@test "a filter with a trailer is replaced by one without only with a warning" {
    cat "$fixtures/idbl/pack-sha1.with-trailer" >f
    silently nixbloom-build -F idbl -p 1e-4 -o f "$fixtures/idbl/pack-sha1.idx"
    generate 1 300 id >ids
    warns 'f: had a trailer' nixbloom-build -F idbl -o f ids
    silently nixbloom-build -F idbl -p 1e-4 -o f ids
}

@test "a pack, a multi-pack-index, and an index without -F idbl are named" {
    make_pack 1 50
    git -C repository multi-pack-index write
    cp repository/.git/objects/pack/multi-pack-index midx
    refuses 'pack.idx: is a Git pack index; .*-F idbl' nixbloom-build pack.idx
    refuses 'is a Git pack index' nixbloom-build -F nori <pack.idx
    refuses 'is a Git pack index' nixbloom-info pack.idx
    for command in nixbloom-build 'nixbloom-build -F idbl' nixbloom-info; do
        # shellcheck disable=SC2086
        refuses 'is a Git pack; .*pack-HASH.idx' $command "pack-$pack.pack"
        # shellcheck disable=SC2086
        refuses 'is a Git multi-pack-index' $command midx
    done
}

@test "info shows the hash of the pack that a trailer names" {
    for kind in 1 256; do
        make_pack $kind 50
        [ "$(nixbloom-build -F idbl pack.idx | nixbloom-info -g pack_hash)" = "$pack" ]
    done
    [ "$(nixbloom-info --json -g pack_hash "$stem.filter")" = null ]
}
