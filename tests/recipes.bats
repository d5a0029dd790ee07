#!/usr/bin/env bats
# The recipes of nixbloom(7), as it prints them, against Nix, nginx, curl, rclone and parallel.
source "$BATS_TEST_DIRNAME/helpers.bash"
source "$BATS_TEST_DIRNAME/servers.bash"

# Makes each recipe a command.
install_recipes() {
    local page=$top/man/nixbloom.7 name
    mkdir -p bin
    while read -r name; do
        echo '#!/bin/sh' >"bin/$name"
        sed -n "/recipe: $name\$/,/^\\.Ed/{/^\\./!p;}" "$page" | localise >>"bin/$name"
        chmod +x "bin/$name"
    done < <(sed -n 's/^\.\\" recipe: //p' "$page")
    PATH=$PWD/bin:$PATH
}

setup() {
    enter_sandbox
    export HOME=$PWD RCLONE_CONFIG=/dev/null
    install_recipes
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

# logged COUNT PATTERN: nginx logs a request just after it answers.
logged() {
    [ "$(grep -cE "$2" requests)" = "$1" ]
}

@test "a cache in a directory has a filter of all that was copied, even by a failed copy" {
    make_paths
    directory "$PWD/www" "$app"
    cmp www/bloom-filter <(model 32 7 <closure)
    failing nix 'copy*'
    exits 9 directory "$PWD/www" "$other"
    holds_all www/bloom-filter closure
    [ "$(model www/bloom-filter <<<"$other")" = "$other" ]
    # Nix still reads the cache.
    nix-store --store "file://$PWD/www" -qR "$app" | sort | cmp - <(sort closure)
}

@test "a bucket gets a filter and one line for it, but nothing from a failed listing" {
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

@test "the hook adds the whole closure of what it copies" {
    make_paths
    nix copy --to "file://$PWD/www" "$other"
    room
    OUT_PATHS='' hook
    OUT_PATHS="$app $other" hook
    cmp www/bloom-filter <(echo "$other" | cat closure - | model 9585064 7)
    [ -e "www/${base:11:32}.narinfo" ]
}

@test "the client asks only about each maybe, and gets a 304 after a rebuild that changed nothing" {
    start_nginx
    make_cache www a
    nixbloom-build --cache www
    head -n 5 a | cat - b >wanted
    false_maybes=$(model a.bloom <b | wc -l)
    between 1 "$false_maybes" 30

    cached "$url" state <wanted | cmp - <(head -n 5 a)
    eventually logged $((2 + 5 + false_maybes)) .
    logged 1 'GET /bloom-filter 200'
    logged "$((false_maybes))" 'narinfo 404'

    nixbloom-build --cache www
    cached "$url" state <absent >out
    [ ! -s out ]
    eventually logged 1 'GET /bloom-filter 304'

    # The size stays the same, and perhaps the second too.
    add_to_cache www <(echo "$none")
    nixbloom-build -u www <<<"$none"
    cached "$url" state <absent >out
    printed "$none"
}

@test "the client asks about every path if there is no filter, and trusts no damaged one" {
    start_nginx
    make_cache www a
    printf '%s\n' "$one" "$none" | cached "$url" state >out
    printed "$one"
    eventually logged 2 narinfo
    logged 0 bloom-filter
    nixbloom-build --cache www
    head -c 256 /dev/zero | overwrite www/bloom-filter 500
    exits 1 cached "$url" state <a
    said hole
}

@test "uploading sends the absent paths and the false maybes, and no others" {
    make_paths
    start_nginx
    nix copy --to "file://$PWD/www" "$base"
    # This filter claims $lib too.
    printf '%s\n' "$base" "$lib" | model 4096 7 >www/f
    echo 'BloomFilter: f' >>www/nix-cache-info
    printf '#!/bin/sh\necho "$@" >>%s/calls\nexec %s "$@"\n' "$PWD" "$(command -v nix)" >bin/nix
    chmod +x bin/nix
    upload "$url" "file://$PWD/www" "$app"
    [ "$(grep -oE '/nix/store/[^ ]*' calls | xargs)" = "$lib $app" ]
    [ -e "www/${lib:11:32}.narinfo" ]
    [ -e "www/${app:11:32}.narinfo" ]
    nixbloom-build --cache www
    upload "$url" "file://$PWD/www" "$app"
    [ "$(wc -l <calls)" -eq 1 ]
}

@test "the check passes a current filter, and names what a stale one denies" {
    needs rclone
    make_cache www a
    nixbloom-build --cache www
    check www
    add_to_cache www <(echo "$none")
    exits 1 check www
    printed "${none:11:32}.narinfo"
    : >www/bloom-filter
    exits 2 check www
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

@test "the page prints the recipes that were run" {
    needs mandoc
    mandoc -Tascii "$top/man/nixbloom.7" | sed "s|^ *||; s|/srv/cache|$PWD/www|" >page
    [ "$(find bin -type f | wc -l)" -eq "$(grep -c '^\.Bd -literal' "$top/man/nixbloom.7")" ]
    sed '/^#!/d; s/^ *//' bin/* >lines
    run -1 grep -vxFf page lines
}
