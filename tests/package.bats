#!/usr/bin/env bats
# src/package.nix, built by Nix with a stand-in for nixpkgs. It compiles the programs anew.
source "$BATS_TEST_DIRNAME/helpers.bash"
source "$BATS_TEST_DIRNAME/servers.bash"

setup() {
    enter_sandbox
    start_nix_for_builds
    export NIX_PATH=nixpkgs=$fixtures/nixpkgs-stand-in.nix
    mkdir clone
    cp -R "$top"/{configure.ac,Makefile.am,README.md,src,man,tests} clone
    chmod -R u+w clone
}

@test "the README's line builds and installs the programs, and leaves old objects out of the store" {
    needs nix-build autoreconf automake make cc
    mkdir clone/.build
    touch clone/{.build/stale,src/stale.o}
    (cd clone && sh -c "$(grep '^    nix-build ' README.md)")
    clone/result/bin/nixbloom-build <a | cmp - a.bloom
    [ -z "$(find store -name 'stale*')" ]
    [ -f clone/result/share/man/man7/nixbloom.7 ]
    [[ $(readlink clone/result) == *-nixbloom-"$(nixbloom-build -V | awk 'NR == 1 { print $2 }')" ]]
}

@test "the install check passes good programs, and fails if a path is lost or all pass" {
    nix-instantiate --eval --json -A installCheckPhase \
        -E '(import <nixpkgs> { }).callPackage ./clone/src/package.nix { }' >phase.json
    printf 'runHook() { :; }\n%b' "$(sed 's/^"//; s/"$//; s/\\"/"/g' phase.json)" >phase
    mkdir bin
    ln -s "$build/nixbloom-test" "$build/nixbloom-build" bin
    silently env out="$PWD" sh -e phase
    rm bin/nixbloom-build
    printf '#!/bin/sh\ncat >/dev/null; cp wrong bloom\n' >bin/nixbloom-build
    chmod +x bin/nixbloom-build
    for bits in 0 255; do
        { header 1 8 && le 1 $bits; } >wrong
        exits 1 env out="$PWD" sh -e phase
    done
}
