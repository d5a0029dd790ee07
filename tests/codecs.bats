#!/usr/bin/env bats
# Our hashes and Base64, against published values and other programs.
# bats file_tags=no-programs,slow
source "$BATS_TEST_DIRNAME/helpers.bash"

setup() {
    needs_other_formats
    enter_sandbox
}

# Sizes on each side of every block and padding boundary, and one of many blocks.
sizes=(0 1 2 3 4 7 8 12 31 32 33 55 56 63 64 65 111 112 119 120 127 128 129 239 240 1199)

sample() {
    tail -c "$1" a.bloom >sample
}

@test "XXH64 gives the published values" {
    [ "$(digest xxh64 0 </dev/null)" = ef46db3751d8e999 ]
    [ "$(digest xxh64 1 </dev/null)" = d5afba1336a3be4b ]
    [ "$(printf abc | digest xxh64 0)" = 44bc2cf5ad770999 ]
    [ "$(printf 'Nobody inspects the spammish repetition' | digest xxh64 0)" = fbcea83c8a378bf1 ]
}

@test "XXH64 agrees with xxhsum" {
    needs xxhsum
    for size in "${sizes[@]}"; do
        sample "$size"
        [ "$(digest xxh64 0 <sample)  sample" = "$(xxhsum -q -H1 sample)" ]
    done
}

@test "FNV-1a gives the published values" {
    [ "$(digest fnv1a </dev/null)" = cbf29ce484222325 ]
    [ "$(printf a | digest fnv1a)" = af63dc4c8601ec8c ]
    [ "$(printf foobar | digest fnv1a)" = 85944171f73967e8 ]
}

@test "SHA-1, SHA-256 and SHA-384 agree with sha1sum and its kin" {
    needs sha1sum sha256sum sha384sum
    for size in "${sizes[@]}"; do
        sample "$size"
        for kind in 1 256 384; do
            [ "$(digest sha $kind <sample)  sample" = "$(sha${kind}sum sample)" ]
        done
    done
}

# The usual check value, and three examples of RFC 3720.
@test "CRC-32C gives the published values" {
    [ "$(printf 123456789 | digest crc32c)" = e3069283 ]
    [ "$(head -c 32 /dev/zero | digest crc32c)" = 8a9136aa ]
    [ "$(head -c 32 /dev/zero | tr '\0' '\377' | digest crc32c)" = 62a8ab43 ]
    [ "$(for byte in {0..31}; do le 1 "$byte"; done | digest crc32c)" = 46dd794e ]
}

@test "Base64 agrees with base64, both ways" {
    needs base64
    for size in "${sizes[@]}"; do
        sample "$size"
        base64 <sample | tr -d '\n' >text
        digest base64 <sample | cmp - text
        digest unbase64 "$size" <text | cmp - sample
    done
}

@test "Base64 with a wrong digit or wrong padding is refused" {
    for case in 3:Zm9- 3:Zm8= 2:Zm9v 1:Zg=A 1:Z===; do
        printf %s "${case#*:}" | exits 1 digest unbase64 "${case%:*}"
    done
}
