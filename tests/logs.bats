#!/usr/bin/env bats
# Text that is not meant as a list: logs, derivations, graphs and URLs.
source "$BATS_TEST_DIRNAME/helpers.bash"

# splits TEXT LINE...: beside another path, the text is printed as these lines.
splits() {
    printf '%s %s\n' "$two" "$1" | silently nixbloom-test a.bloom
    printed "$two" "${@:2}"
}

@test "each crowded sample is printed as paths that can be used" {
    { header 1 8 && printf '\377'; } >everything
    for expected in "$fixtures"/logs/*.printed; do
        nixbloom-test everything <"${expected%.printed}.txt" | diff - "$expected"
    done
}

@test "what is glued on before a store is not printed" {
    for before in -L -isystem 1m root PATH=/mnt url=https://host -L/mnt @; do
        splits "$before$one/lib" "$one"
    done
    splits "-I/gnu/store/$hash-x" "/gnu/store/$hash-x"
    splits "${two}[0m$one" "$two" "$one"
}

@test "a word that starts as a path or a URL keeps its directory" {
    for before in /mnt ./root ../root .. file:// https://host/x ssh+git://host ssh-ng://host; do
        splits "$before$one/lib" "$before$one"
    done
    splits "/mnt$one/bin:/srv$two/bin" "/mnt$one" "/srv$two"
    splits "cache/$hash.narinfo" "cache/$hash.narinfo"
    echo "root$one" | silently nixbloom-test --strict a.bloom
    printed "root$one"
}
