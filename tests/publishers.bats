#!/usr/bin/env bats
# The scripts that publish a filter, against Nix, nginx, rclone and parallel.
source "$BATS_TEST_DIRNAME/helpers.bash"
source "$BATS_TEST_DIRNAME/servers.bash"

setup() {
    enter_examples
}

# bats test_tags=no-programs
@test "each script has a usage line, and the guide has the same scripts" {
    for script in "$examples"/*; do
        refuses "^usage: .*${script##*/}" "$script"
        echo "${script##*/}"
    done >names
    sed -n '/^\.Sh SCRIPTS/,/^\.Sh /s/^\.It Ic \([a-z]*\).*/\1/p' "$top/man/nixbloom.7" |
        sort | diff names -
}

@test "directory publishes a filter of all that was copied, even by a failed copy" {
    make_paths
    directory www "$app"
    cmp www/bloom-filter <(model 32 7 <closure)
    refuses 'part of a URL' directory 'www?x' "$other"
    failing nix '*copy*'
    exits 9 directory "$PWD/www" "$other"
    holds_all www/bloom-filter closure
    [ "$(model www/bloom-filter <<<"$other")" = "$other" ]
    # Nix still reads the cache.
    nix-store --store "file://$PWD/www" -qR "$app" | sort | cmp - <(sort closure)
}

# Makes ./hook, whose system profile holds Nix and nixbloom and nothing else.
install_hook() {
    mkdir -p sw/bin
    for tool in nix nix-store nixbloom-build nixbloom-info; do
        ln -s "$(command -v $tool)" sw/bin
    done
    sed "s|/srv/cache|$PWD/www|; s|/run/current-system|$PWD|" "$examples/hook" >hook
    chmod +x hook
}

# as_daemon [NAME=VALUE...] COMMAND...: with nothing on the PATH.
as_daemon() {
    local name settings=()
    for name in HOME "${!NIX_@}"; do settings+=("$name=${!name}"); done
    env -i PATH=/nonexistent "${settings[@]}" "$@"
}

@test "hook creates a cache and adds whole closures, with a bare PATH and nix-command off" {
    make_paths
    install_hook
    as_daemon OUT_PATHS="$other" ./hook
    cmp www/bloom-filter <(model 9585064 7 <<<"$other")
    grep -x 'BloomFilter: bloom-filter' www/nix-cache-info

    # It keeps the shape that it finds, and updates after a failed copy too.
    model 4096 7 <<<"$other" >www/bloom-filter
    failing nix '*copy*'
    ln -sf "$PWD/bin/nix" sw/bin
    exits 9 as_daemon OUT_PATHS="$app $other" ./hook
    cmp www/bloom-filter <(echo "$other" | cat closure - | model 4096 7)
    [ -e "www/${base:11:32}.narinfo" ]
}

@test "hook works when Nix itself runs it" {
    start_nix_for_builds
    install_hook
    # shellcheck disable=SC2016
    drv=$(nix-instantiate -E 'derivation { name = "app"; system = builtins.currentSystem;
        builder = "/bin/sh"; args = [ "-c" "echo ${builtins.toFile "lib" ""} >$out" ]; }')
    built=$(as_daemon sw/bin/nix-store -r "$drv" --option post-build-hook "$PWD/hook")
    nix-store -qR "$built" | sed 's|.*/|/nix/store/|' >closure
    [ "$(wc -l <closure)" -eq 2 ]
    cmp www/bloom-filter <(model 9585064 7 <closure)
}

@test "bucket publishes a filter and one line for it, but nothing from a failed listing" {
    needs rclone
    make_cache www a
    printf 'StoreDir: /nix/store' >www/nix-cache-info
    for _ in 1 2; do
        bucket www
        cmp www/bloom-filter a.bloom
        printf 'StoreDir: /nix/store\nBloomFilter: bloom-filter\n' | cmp - www/nix-cache-info
    done
    rm www/[0-9]*.narinfo
    failing rclone 'lsf*'
    exits 9 bucket www
    cmp www/bloom-filter a.bloom
}

@test "bucket keeps the announced name, and refuses one outside the bucket" {
    needs rclone
    make_cache www a
    for name in 'filters/v1?x' /filters/v1 https://cache.example/sub/filters/v1; do
        printf 'BloomFilter: old\r\nBloomFilter: %s\r\n' "$name" | tee info >www/nix-cache-info
        [[ $name != https* ]] || set -- https://cache.example/sub/
        bucket www "$@"
        cmp www/filters/v1 a.bloom
        cmp www/nix-cache-info info
        rm www/filters/v1
    done
    for name in ../f https://cache.example/f nix-cache-info; do
        echo "BloomFilter: $name" >www/nix-cache-info
        refuses 'not a plain name' bucket www
    done
    [ ! -e www/bloom-filter ]
}

@test "bucket replaces a filter of the same size in a remote that has no checksums" {
    needs rclone
    # An encrypted remote is such a one.
    remote=:crypt,remote=sealed,password=$(rclone obscure x):
    head -n 1 a >first
    publish www first
    model 16 11 <<<"$two" >www/bloom-filter
    rclone copy www "$remote"
    bucket "$remote"
    rclone cat "${remote}bloom-filter" | cmp - <(model 16 11 <first)
}

@test "check passes a current filter, and names what the announced one denies" {
    needs rclone
    publish www a
    check www
    # A good filter under the usual name must not hide a stale one under the announced name.
    add_to_cache www <(echo "$none")
    echo "$none" | cat a - | model 9592 7 >www/bloom-filter
    cp a.bloom www/f
    echo 'BloomFilter: https://cache.example/f' >>www/nix-cache-info
    exits 1 check www https://cache.example
    printed "${none:11:32}.narinfo"
    : >www/f
    exits 2 check www https://cache.example
    echo 'StoreDir: /nix/store' >www/nix-cache-info
    refuses 'announces no' check www
}

@test "shards merge into the filter of the whole, and not at all if one fails" {
    needs parallel
    generate 1 65536 >list
    shards list f -j3
    # 65,537 paths at 1% take 628,176 bits.
    cmp f <(model 628176 7 <list)
    cp f old
    { cat b && echo "${one:0:30}"; } >>list
    run ! shards list f -j3
    cmp f old
}
