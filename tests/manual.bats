#!/usr/bin/env bats
# The examples run, and the help, the pages and the completions agree.
source "$BATS_TEST_DIRNAME/helpers.bash"
source "$BATS_TEST_DIRNAME/servers.bash"

commands=(nixbloom-build nixbloom-test nixbloom-info nixbloom-merge)

# All that the examples take for granted.
set_the_scene() {
    needs git
    start_nix
    NIX_CONFIG+=$'\nexperimental-features = nix-command flakes'
    start_nginx
    ln -s "$(new_path app "$(new_path lib)")" result
    nix copy --to "file://$PWD/www" ./result
    nixbloom-build --cache www -n 1k
    new_path not-copied >/dev/null
    nix-store -qR ./result >paths.txt
    cp www/bloom-filter ours.bloom
    cp a.bloom theirs.bloom
    git init -q .
    git hash-object -w a b | git pack-objects -q pack >/dev/null
    mv pack-*.idx pack.idx
}

run_examples() {
    localise >examples
    grep -q nixbloom- examples
    silently bash -e -o pipefail examples
}

examples_of() {
    sed -n '/^\.Sh EXAMPLES/,$p' "$top/man/$1.1" | sed -n '/^\.Bd/,/^\.Ed/{/^\./!p;}'
}

@test "the examples of nixbloom-build(1) work" {
    needs_other_formats
    set_the_scene
    examples_of nixbloom-build | run_examples
    holds_all bloom paths.txt
    cmp www/bloom-filter <(model 9585064 7 <paths.txt)
    git hash-object a b | nixbloom-test --all pack.bloom
    [ "$(nixbloom-info -g trailer pack.bloom)" = verified ]
}

@test "the examples of nixbloom-test(1) work" {
    set_the_scene
    examples_of nixbloom-test | run_examples
    sed 's|/nix/store/[^-]*-||' out >names
    printf '%s\n' probably not-copied 'ours.bloom	2' 'theirs.bloom	0' 2 | diff - names
}

@test "the examples of nixbloom-info(1) work" {
    set_the_scene
    examples_of nixbloom-info | run_examples
    grep -x 239626492 out
    grep -F '"m":9592' out
}

@test "the examples of nixbloom-merge(1) work" {
    set_the_scene
    examples_of nixbloom-merge | run_examples
    cmp both.bloom <(model 9585064 7 <paths.txt)
    cmp small.bloom <(model 2000000 7 <paths.txt)
}

@test "the pipelines of the README and of --help work" {
    set_the_scene
    sed -n '/^## Other uses/,/^## /s/^    //p' "$top/README.md" | run_examples
    # By `cached`, and then by the comparison.
    [ "$(grep -cFf <(cut -c12-43 paths.txt) out)" -eq 4 ]
    grep -x "$PWD/www	2" out
    cp a.bloom shard-1.bloom
    for command in nixbloom-merge nixbloom-test nixbloom-info nixbloom-build; do
        $command --help | sed -n 's/^Example: //p' | run_examples
    done
}

@test "nixbloom-info(1) shows what it prints" {
    cp a.bloom bloom
    sed -n '/^file: /,/^false_positive_rate: /p' "$top/man/nixbloom-info.1" | diff - <(nixbloom-info bloom)
}

@test "the README's first block works as it stands, given only a store" {
    mkdir -p root/nix/store new
    cut -c12- a | (cd root/nix/store && xargs touch)
    sed -n '1,/^They/s/^    //p' "$top/README.md" | localise >example
    (cd new && silently sh -e ../example)
    grep '^format: *nixbloom' new/out
    tail -n 1 new/out | grep -e -hello >added
    cat a added | model 9592 7 | cmp - new/both
}

# bats test_tags=slow
@test "the README's signed cache serves a build through realise" {
    start_nix_for_builds
    start_nginx
    export XDG_CACHE_HOME=$PWD/memory
    # shellcheck disable=SC2016
    echo 'derivation { name = "app"; system = builtins.currentSystem; builder = "/bin/sh";
        args = [ "-c" "echo >$out" ]; }' >default.nix
    built=$(nix-build)
    sed -n '/^## Publish/,/^## /s/^    //p' "$top/README.md" | localise >example
    sed 2q example | sh -e
    rm result
    nix-store --delete "$built"

    printf '%s\n' 'substituters =' 'max-jobs = 0' >nix.conf
    sed -n "3,4{s|cache.example-1:.*|$(cat cache.pub)|;p;}" example >>nix.conf
    config=$(grep -v '^substituters' <<<"$NIX_CONFIG")
    [ "$(sed 1,4d example | env NIX_CONFIG="$config" sh -e)" = "$built" ]
    logged 1 'GET /bloom-filter 200'
}

@test "the README's check for a current filter fails on a stale one" {
    make_cache www a
    nixbloom-build --cache www
    grep -e '^    nixbloom-info --check' "$top/README.md" | localise >example
    silently sh example
    add_to_cache www <(echo "$none")
    redate -4000 www/*.narinfo
    exits 1 sh example
}

@test "the guide's commands make room in a cache's filter, and cease to publish it" {
    make_cache www a
    guide_example '-n 1M' | silently sh -e
    cmp www/bloom-filter <(model 9585064 7 <a)
    guide_example zzz | silently sh -e
    cmp www/bloom-filter <(header 8 8 && le 1 255)
    echo 'StoreDir: /nix/store' | cmp - www/nix-cache-info
}

# bats test_tags=slow
@test "the guide's upload command leaves alone a path that Nix remembers as absent" {
    needs nginx
    nginx -V 2>&1 | grep http_dav_module >/dev/null || skip 'this nginx takes no uploads'
    make_paths
    NIX_CONFIG+=$'\nexperimental-features = nix-command'
    start_nginx 'dav_methods PUT; create_full_put_path on;'
    nix copy --to "file://$PWD/www" "$base"
    nixbloom-build --cache www
    run ! nix-store --store "$url" -q --hash "$lib"
    nix copy --to "file://$PWD/www" "$lib"
    ln -s "$app" result
    guide_example use-bloom-filter | sed "s|s3://my-cache|$url|" | sh -e
    logged 1 "PUT /${app:11:32}.narinfo"
    logged 0 "PUT /${lib:11:32}.narinfo"
}

# bats test_tags=no-programs
@test "without apt, tests/demo and tests/run name a nix-shell that has what is missing" {
    mkdir -p clone/tests bin
    cp "$top"/tests/{demo,run,setup.sh} clone/tests
    ln -s "$(command -v dirname)" bin
    exits 1 env PATH="$PWD/bin" CC=cc clone/tests/demo
    said ': nix-shell -p gnumake gcc autoconf automake$'
    exits 1 env PATH="$PWD/bin" CC=cc clone/tests/run
    said ': nix-shell -p gnumake bats gcc autoconf automake$'
}

options_in() {
    grep -oE '(^|[^[:alnum:]-])--?[[:alpha:]][a-z-]*' | sed 's/^[^-]//' | sort -u
}

help_options() {
    "$1" --help | grep '^  ' | cut -c1-31 | options_in
}

@test "--help, the page and the three completions list the same options" {
    for command in "${commands[@]}"; do
        help_options "$command" >expected
        [ "$(wc -l <expected)" -ge 15 ]
        sed -n '/^\.It Fl/{s/ Ar .*//; s/^\.It Fl /-/; s/ , / -/g; p;}' "$top/man/$command.1" |
            options_in | diff expected -
        for shell in bash zsh; do
            sed -n "/^ *$command)/,/;;/{/^ *$command)/!p;}" "$top/src/completions/nixbloom.$shell" |
                sed 's/\[[^]]*\]//g' | options_in | diff expected -
        done
        grep -E "^complete (\\\$all|.*-c $command )" "$top/src/completions/nixbloom.fish" |
            grep -oE -e ' -[sl] [[:alpha:]-]+' | sed 's/ -s /-/; s/ -l /--/' | sort -u | diff expected -
    done
}

# bats test_tags=no-programs
@test "bash completes options and their values" {
    complete_line() {
        bash -c '. "$0"; COMP_WORDS=("$@") COMP_CWORD=$(($# - 1)); _nixbloom "$1"; echo "${COMPREPLY[*]}"' \
            "$top/src/completions/nixbloom.bash" "$@"
    }
    [ "$(complete_line nixbloom-build --li)" = --like ]
    [ "$(complete_line nixbloom-info --format = n)" = 'nixbloom nori' ]
    [ "$(complete_line nixbloom-test li)" = '' ]
}

# bats test_tags=no-programs
@test "fish completes options and their values" {
    needs fish
    HOME=$PWD fish -c "source $top/src/completions/nixbloom.fish
        complete -C 'nixbloom-merge --max'; complete -C 'nixbloom-test --keys r'" | cut -f1 >out
    printed --max-rate raw
}

# bats test_tags=no-programs
@test "zsh takes its completion" {
    needs zsh
    # shellcheck disable=SC2016
    zsh -fc '_arguments() { print -l -- "$@" }; service=nixbloom-merge; . $0' \
        "$top/src/completions/nixbloom.zsh" | grep -F -- '--bits=[fold'
}
