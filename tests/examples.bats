#!/usr/bin/env bats
# The scripts of src/examples, against Nix, nginx, curl, rclone and parallel.
source "$BATS_TEST_DIRNAME/helpers.bash"
source "$BATS_TEST_DIRNAME/servers.bash"

examples=$top/src/examples

setup() {
    enter_sandbox
    export HOME=$PWD RCLONE_CONFIG=/dev/null
    mkdir bin
    PATH=$PWD/bin:$examples:$PATH
}

# $app needs $lib, which needs $base. Nothing needs $other.
make_paths() {
    start_nix
    base=$(new_path base)
    lib=$(new_path lib "$base")
    app=$(new_path app "$lib")
    other=$(new_path other)
    printf '%s\n' "$base" "$lib" "$app" >closure
}

# failing COMMAND PATTERN: when its arguments match, it does its work and then fails.
failing() {
    printf '#!/bin/sh\n%s "$@" || exit\ncase "$*" in %s) exit 9 ;; esac\n' \
        "$(command -v "$1")" "$2" >"bin/$1"
    chmod +x "bin/$1"
}

# publish DIRECTORY LIST: a cache with a filter that is not of our making.
publish() {
    make_cache "$1" "$2"
    model 9592 7 <"$2" >"$1/bloom-filter"
    echo 'BloomFilter: bloom-filter' >>"$1/nix-cache-info"
}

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

@test "cached asks only about each maybe, over one connection, and fetches a filter only once" {
    start_nginx
    publish www a
    head -n 5 a | cat - b >wanted
    false_maybes=$(model a.bloom <b | wc -l)
    between 1 "$false_maybes" 30

    silently cached "$url" state <wanted
    head -n 5 a | cmp - out
    logged $((2 + 5 + false_maybes)) .
    logged 1 'GET /bloom-filter 200'
    logged $((false_maybes)) 'narinfo 404'
    [ "$(awk '/narinfo/ { print $4 }' requests | sort -u | wc -l)" -eq 1 ]

    nixbloom-build --cache www
    silently cached "$url" state <wanted
    head -n 5 a | cmp - out
    logged 1 'GET /bloom-filter 304'

    # The size stays the same, and perhaps the second too.
    add_to_cache www <(echo "$none")
    nixbloom-build -u www <<<"$none"
    silently cached "$url" state <absent
    printed "$none"
    # A directory of 32 letters is not the hash part.
    echo "/mnt/${hash//?/e}$one" | silently cached "$url" state
    printed "/mnt/${hash//?/e}$one"
}

@test "cached takes a gzip-encoded filter, one with all bits set, and a URL with settings" {
    start_nginx 'gzip_static always;'
    publish www a
    printf '%s\n' "$one" "$none" >wanted
    gzip www/bloom-filter
    silently cached "$url/?priority=10" state <wanted
    printed "$one"
    logged 1 'GET /bloom-filter 200 .* gzip'
    logged 1 narinfo

    rm www/bloom-filter.gz
    { header 1 8 && le 1 255; } >www/bloom-filter
    silently cached "$url" state <wanted
    printed "$one"
    logged 3 narinfo
}

# With the filter that cached kept, or the one that is served, $none would be lost.
falls_back() {
    : >requests
    printf '%s\n' "$one" "$none" "$(sed -n 2p absent)" | exits 0 cached "$url" state
    printed "$one" "$none"
    logged 3 narinfo
}

@test "cached asks about every path if the filter is unannounced, unavailable, missing or damaged" {
    start_nginx 'location /busy { return 503; }'
    publish www a
    cached "$url" state <<<"$one"
    add_to_cache www <(echo "$none")

    rm www/bloom-filter
    falls_back
    said 'cannot use .*/bloom-filter'
    head -c 1000 a.bloom >www/short
    cp "$fixtures/nori/cur-bpk13.filter" www/other-format
    for name in busy short other-format "file://$PWD/a.bloom"; do
        echo "BloomFilter: $name" >www/nix-cache-info
        falls_back
        said "cannot use .*$name"
    done
    echo 'BloomFilter: no URL' >www/nix-cache-info
    falls_back
    echo 'StoreDir: /nix/store' >www/nix-cache-info
    falls_back
    logged 0 bloom-filter
}

@test "cached trusts no filter with a hole" {
    start_nginx
    publish www a
    add_to_cache www <(echo "$none")
    head -c 256 /dev/zero | overwrite www/bloom-filter 500
    falls_back
    said hole
}

@test "cached does not take a renamed filter for the one it kept, though their ETags agree" {
    start_nginx
    publish www a
    cached "$url" state <<<"$one"
    add_to_cache www <(echo "$none")
    model 9592 7 <<<"$none" >www/f
    touch -r www/bloom-filter www/f
    echo 'BloomFilter: f' >>www/nix-cache-info
    exits 0 cached "$url" state <<<"$none"
    printed "$none"
}

@test "cached takes 403 for absent, and stops at bad input, a wrong URL or a failing server" {
    start_nginx "location /$hash { return 403; } location /${two:11:32} { return 500; }"
    publish www a
    silently cached "$url" state <<<"$one"
    [ ! -s out ]
    refuses 'HTTP 500' cached "$url" state <<<"$two"
    refuses 404 cached "$url/typo" state <<<"$one"
    refuses 'standard input:1' cached "$url" state <<<"${one:0:30}"
    silently cached "$url" state </dev/null
    [ -z "$(find state -name 'tmp*')" ]
}

# $drv needs 199 other derivations. Of three $caches, only the last has the 200 outputs.
three_caches() {
    start_nix
    NIX_CONFIG+=$'\nexperimental-features = nix-command\nrequire-sigs = false\nmax-jobs = 0'
    start_nginx
    # shellcheck disable=SC2016
    drv=$(nix-instantiate -E 'let
        make = name: needs: derivation { inherit name needs; system = "none"; builder = "none"; };
        in make "app" (builtins.genList (i: make "lib${toString i}" [ ]) 199)')
    new_nix show-derivation -r "$drv" | grep -oE '/nix/store/[a-z0-9.-]+' | sort -u >named
    grep -v '\.drv$' named >outputs
    publish www/first a
    publish www/second b
    publish www/third outputs
    nix-store --dump absent >www/third/nar/x.nar
    local path nar_hash nar_size libs
    libs=$(sed -n 's|.*/\(.*-lib\)|\1|p' outputs | xargs)
    nar_hash=$(nix-hash --type sha256 --base32 absent) nar_size=$(wc -c <www/third/nar/x.nar)
    while read -r path; do
        printf '%s\n' "StorePath: $path" 'URL: nar/x.nar' 'Compression: none' \
            "NarHash: sha256:$nar_hash" "NarSize: $nar_size" \
            "References: $([[ $path != *-app ]] || echo "$libs")" >"www/third/${path:11:32}.narinfo"
    done <outputs
    caches="$url/first?priority=1 $url/second?priority=2 $url/third?priority=3"
}

@test "substituters spares two useless caches as many requests as the guide says" {
    three_caches
    # A cache is asked for its nix-cache-info, and then for each output.
    without=$((2 * (1 + 200)))
    nix-store -r "$drv" --option substituters "$caches"
    logged $without ' /(first|second)/'

    xargs nix-store --delete <outputs
    rm -r .cache
    : >requests
    # Now it is asked for its nix-cache-info, its filter, and each false maybe.
    with=$((2 * 2 + $(cat <(model a.bloom <named) <(model www/second/bloom-filter <named) | wc -l)))
    guide_example substituters | sed 's/derivation show/show-derivation/' >example
    drv=$drv caches=$caches sh -e example
    logged $with ' /(first|second)/'
    logged 200 'GET /third/.*narinfo 200'
    xargs nix-store --check-validity <outputs
    # It stopped asking the useful cache at an early answer.
    logged 10 'HEAD /third/'
    grep "get $without requests without this script, and $with with it" "$top/man/nixbloom.7"
}

@test "substituters drops no cache that has a path or cannot be asked, and refuses empty input" {
    start_nginx
    publish www/useless b
    # With no filter, and with its one path late in the list.
    sort a | sed -n 1,30p >wanted
    tail -n 1 wanted >last
    make_cache www/late last
    exits 0 substituters state "$url"/{useless,late?priority=1,typo} <wanted
    printed "$url/late?priority=1" "$url/typo"
    said 'cannot ask .*/typo'

    for escape in '\n' '\u0022' %2f; do
        printf '{"text":"%s%s"}' "$escape" "$(cut -c12- last)" | silently substituters state "$url/late"
        printed "$url/late"
    done
    refuses 'no store path' substituters state "$url/late" <<<'error: no such derivation'
}

# Serves a cache that takes uploads, and logs the calls of `nix` to ./calls.
start_writable_cache() {
    needs nginx
    nginx -V 2>&1 | grep http_dav_module >/dev/null || skip 'this nginx takes no uploads'
    make_paths
    start_nginx 'dav_methods PUT; create_full_put_path on;'
    new_nix copy --to "file://$PWD/www" "$base"
    printf '#!/bin/sh\necho "$@" >>%s/calls\nexec %s "$@"\n' "$PWD" "$(command -v nix)" >bin/nix
    chmod +x bin/nix
    hash -r
}

@test "upload sends the absent paths and the false maybes, and tells Nix to ignore the filter" {
    start_writable_cache
    # This filter claims $lib too.
    printf '%s\n' "$base" "$lib" | model 4096 7 >www/f
    echo 'BloomFilter: f' >>www/nix-cache-info
    upload "$url" "$url" "$app"
    grep -e "--to $url?use-bloom-filter=false $lib $app\$" calls
    logged 2 'PUT .*narinfo 201'

    nixbloom-build --cache www
    upload "$url" "$url" "$app"
    [ "$(wc -l <calls)" -eq 1 ]
    upload "$url" "$url?compression=none" "$other"
    grep -e "--to $url?compression=none&use-bloom-filter=false $other\$" calls
}

@test "upload leaves alone a path that the filter and Nix's memory both call absent" {
    start_writable_cache
    nixbloom-build --cache www -n 1k
    run ! nix-store --store "$url" -q --hash "$lib"
    # Another machine uploads it.
    new_nix copy --to "file://$PWD/www" "$lib"
    upload "$url" "$url" "$app"
    logged 1 "PUT /${app:11:32}.narinfo"
    logged 0 "PUT /${lib:11:32}.narinfo"
}
