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
