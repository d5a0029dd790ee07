#!/usr/bin/env bats
# Our hashes and Base64, against published values and other programs.
source "$BATS_TEST_DIRNAME/helpers.bash"

setup() {
    needs_other_formats
    enter_sandbox
}

# Sizes on each side of every block and padding boundary, and one of many blocks.
sizes=(0 1 2 3 4 7 8 12 31 32 33 63 64 111 112 127 128 129 239 240 1199)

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

@test "SHA-384 agrees with sha384sum" {
    needs sha384sum
    for size in "${sizes[@]}"; do
        sample "$size"
        [ "$(digest sha384 <sample)  sample" = "$(sha384sum sample)" ]
    done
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
