#!/usr/bin/env bats
# A bad filter is refused by its cause: by every command, from a file and from a pipe.
source "$BATS_TEST_DIRNAME/helpers.bash"

# refused_as CAUSE < FILTER
refused_as() {
    cat >bad
    refuses "bad: .*$1" nixbloom-test bad "$one" &&
        refuses "bad: .*$1" nixbloom-test bad <a &&
        refuses "bad: .*$1" nixbloom-info bad &&
        refuses "bad: .*$1" nixbloom-merge bad &&
        refuses "bad: .*$1" nixbloom-build --like bad a &&
        refuses "bad: .*$1" nixbloom-build -u bad a &&
        refuses "$1" nixbloom-test <(cat bad) "$one" &&
        refuses "$1" nixbloom-info <(cat bad) &&
        refuses "$1" nixbloom-merge <(cat bad)
}

body() {
    tail -c +33 a.bloom
}

@test "empty" {
    refused_as 'is empty' </dev/null
}

@test "cut short, with the expected and the found size" {
    head -c 3 a.bloom | refused_as 'cut short: expected at least 32 bytes, found 3'
    head -c 1230 a.bloom | refused_as 'cut short: expected 1231 bytes, found 1230'
    model 2000000 7 <a >large
    head -c 200000 large | refused_as 'cut short: expected 250032 bytes, found 200000'
}

@test "trailing bytes" {
    { cat a.bloom && echo; } | refused_as 'trailing bytes: expected 1231 bytes, found 1232'
    { model 2000000 7 <a && echo; } | refused_as 'trailing bytes'
}

@test "an unknown version" {
    { header 7 9592 2 && body; } | refused_as 'unknown version 2'
}

# bats test_tags=slow
@test "a bad k or m" {
    for k in 0 2049 $((1 << 32 | 7)); do
        { header $k 9592 && body; } | refused_as 'bad k'
    done
    for m in 0 9591 $(((1 << 40) + 8)) -8; do
        { header 7 $m && body; } | refused_as 'bad m'
    done
}

@test "an error page" {
    echo '<!DOCTYPE html><title>404</title>' | refused_as 'HTML or XML'
    printf '\n<?xml version="1.0"?><Error>NoSuchKey</Error>' | refused_as 'HTML or XML'
    needs_other_formats
    echo '{"error":"not found"}' | refused_as 'JSON with no "bloom"'
}

@test "compressed" {
    gzip <a.bloom | refused_as '(gzip.*zcat|-u cannot.*gzip -d)'
}

@test "a list of paths, or a nix-cache-info" {
    refused_as 'list of paths' <a
    cut -c12- a | refused_as 'list of paths'
    echo "{\"$one\":{}}" | refused_as 'list of paths'
    echo 'StoreDir: /nix/store' | refused_as 'is a nix-cache-info'
}

# bats test_tags=slow
@test "a damaged NixBloom file never passes for another format" {
    generate 3 5000 | model 48000 7 >whole
    for size in 1 4 8 12 16 24 32; do
        tail -c +$((size + 1)) whole >headless
        cp whole zeroed
        head -c $size /dev/zero | overwrite zeroed 0
        for file in headless zeroed; do
            refuses . nixbloom-info $file
            refuses . nixbloom-info <(cat $file)
        done
    done
    needs_other_formats
    for format in idbl nori vercel steakknife; do
        refuses "nixbloom format, not $format" nixbloom-info -F $format whole
    done
}
