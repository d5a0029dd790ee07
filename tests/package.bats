#!/usr/bin/env bats
# configure and tests/check; and src/package.nix and src/flake.nix, with a stand-in for nixpkgs.
source "$BATS_TEST_DIRNAME/helpers.bash"
source "$BATS_TEST_DIRNAME/servers.bash"

setup() {
    enter_sandbox
    mkdir clone
    cp -R "$top"/{configure.ac,Makefile.am,README.md,src,man,tests} clone
    chmod -R u+w clone
}

use_nix() {
    start_nix_for_builds
    export NIX_PATH=nixpkgs=$fixtures/nixpkgs-stand-in.nix
}

# Makes the clone a Git repository, and the stand-in a flake. $stand_in has the options to use it.
use_flakes() {
    needs git
    use_nix
    NIX_CONFIG+=$'\nexperimental-features = nix-command flakes'
    git -C clone init -q
    git -C clone add .
    git -C clone -c user.name=test -c user.email=test@example.org commit -qm test
    mkdir nixpkgs
    cp "$fixtures/nixpkgs-stand-in.nix" nixpkgs/default.nix
    cat >nixpkgs/flake.nix <<END
{
  outputs = { self }: {
    legacyPackages = builtins.mapAttrs (system: _: import ./. { inherit system; PATH = "$PATH"; })
      { x86_64-linux = 0; aarch64-linux = 0; x86_64-darwin = 0; aarch64-darwin = 0; };
  };
}
END
    stand_in=(--offline --override-input nixpkgs "path:$PWD/nixpkgs")
}

# bats test_tags=no-programs
@test "the quick run says what it left out, and a suite or folder that is named runs whole" {
    check() { env -i PATH="$BATS_ROOT/bin:$PATH" "$top/tests/check" "$@"; }
    mkdir tests
    printf '%s\n' '@test "a" { true; }' '# bats test_tags=other,slow' '@test "b" { false; }' >tests/one.bats
    echo '@test "c" { true; }' >tests/two.bats
    exits 0 check
    tail -n 3 out | diff - <(printf '%s\n' 'Left out 1 slow tests, of: one' \
        'To run everything: tests/run SUITES=tests' '2 passed, 0 failed')
    exits 1 check tests
    tail -n 2 out | diff - <(printf '%s\n' 'FAILED: b' '2 passed, 1 failed')
    # Bats gives up on this half before it has planned any test.
    echo '@test "c" { true; }' >>tests/two.bats
    exits 1 check
}

# bats test_tags=no-programs,slow
@test "the programs link with an iconv whose header renames its functions, as GNU libiconv's does" {
    needs autoreconf automake make cc ar
    mkdir gnu
    cat >gnu/iconv.h <<'END'
#include <stddef.h>
#define iconv_open libiconv_open
#define iconv libiconv
#define iconv_close libiconv_close
typedef void *iconv_t;
iconv_t iconv_open(const char *to, const char *from);
size_t iconv(iconv_t converter, char **from, size_t *left, char **to, size_t *room);
int iconv_close(iconv_t converter);
END
    printf '#include <stdlib.h>\n' >gnu/iconv.c
    printf 'void %s(void) { exit(42); }\n' libiconv{_open,,_close} >>gnu/iconv.c
    (cd gnu && cc -fPIC -c iconv.c && ar rcs libiconv.a iconv.o)
    (cd clone && autoreconf -i && ./configure --disable-other-formats CC=cc CFLAGS=-O0 \
        CPPFLAGS="-I$PWD/../gnu" LDFLAGS="-L$PWD/../gnu" && make nixbloom-build)
    printf '\377\376a\0' | exits 42 clone/nixbloom-build
}

# bats test_tags=slow
@test "the README's nix-build and nix shell give the same programs, and store no old objects" {
    needs nix-build autoreconf automake make cc
    use_flakes
    mkdir clone/.build
    touch clone/{.build/stale,src/stale.o}
    (cd clone && sh -c "$(grep '^    nix-build ' README.md)")
    [ -z "$(find store -name 'stale*')" ]
    [ -f clone/result/share/man/man7/nixbloom.7 ]
    [[ $(readlink clone/result) == *-nixbloom-"$(nixbloom-build -V | awk 'NR == 1 { print $2 }')" ]]

    line=$(grep '^    nix shell ' clone/README.md)
    # With no jobs allowed, Nix fails unless the flake's package is the one that was just built.
    in_shell() {
        (cd clone && sh -c "$line"' "$@"' sh "${stand_in[@]}" --max-jobs 0 --command "$@")
    }
    for name in nixbloom-{build,test,info,merge}; do
        [ "$(in_shell sh -c "command -v $name")" = "$(readlink clone/result)/bin/$name" ]
    done
    in_shell nixbloom-build <a | cmp - a.bloom
}

# bats test_tags=no-programs,slow
@test "the flake runs each script with what it needs, and the package has only the four programs" {
    needs autoreconf automake make cc rclone parallel
    use_flakes
    start_nginx
    publish www a
    mkdir only-git
    ln -s "$(command -v git)" only-git
    from_flake() {
        PATH=$PWD/only-git "$(command -v nix)" run "${stand_in[@]}" "./clone/src#$1" -- "${@:2}"
    }
    for script in "$examples"/*; do
        from_flake "${script##*/}" --help | diff - <("$script" --help)
    done
    cat absent a | from_flake cached "$url" state | cmp - a
    [ "$(from_flake substituters state "$url" <a)" = "$url" ]
    rm www/bloom-filter
    from_flake bucket www
    from_flake check www "$url"
    cmp www/bloom-filter a.bloom

    nix build "${stand_in[@]}" ./clone/src
    diff <(ls result/bin) <(printf '%s\n' nixbloom-{build,info,merge,test})
}

# bats test_tags=no-programs,slow
@test "the flake has the package for Linux and macOS, and its overlay adds the same one" {
    use_flakes
    flake="git+file://$PWD/clone?dir=src"
    nix flake check "${stand_in[@]}" "$flake"
    for system in {x86_64,aarch64}-{linux,darwin}; do
        nix eval "${stand_in[@]}" --impure --raw "$flake#overlays.default" --apply "overlay:
            (import <nixpkgs> { system = \"$system\"; overlays = [ overlay ]; }).nixbloom.drvPath" >added
        for name in default nixbloom; do
            nix eval "${stand_in[@]}" --raw "$flake#packages.$system.$name.drvPath" | cmp - added
        done
    done
}

# bats test_tags=no-programs,slow
@test "the lock file is for the nixpkgs that the flake names, and Nix takes it as it is" {
    use_flakes
    # This comes first, since Nix would go to the network to mend such a difference.
    nix eval --impure --raw --expr '(import ./clone/src/flake.nix).inputs.nixpkgs.url' >named
    # shellcheck disable=SC2016 # It is for Nix to expand.
    nix eval --impure --raw --expr '
        with (builtins.fromJSON (builtins.readFile ./clone/src/flake.lock)).nodes.nixpkgs.original;
        "${type}:${owner}/${repo}/${ref}"' | cmp - named
    exits 0 nix flake metadata --offline --no-update-lock-file "git+file://$PWD/clone?dir=src"
    grep -E 'nixpkgs.*: github:NixOS/nixpkgs/[0-9a-f]{40}' out
}

@test "the install check passes good programs, and fails if a path is lost or all pass" {
    use_nix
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
