#!/usr/bin/env bats
# The script `upload`, against Nix and nginx.
source "$BATS_TEST_DIRNAME/helpers.bash"
source "$BATS_TEST_DIRNAME/servers.bash"

setup() {
    enter_examples
}

# Serves a cache that takes uploads, and logs the calls of `nix` to ./calls.
start_writable_cache() {
    needs nginx
    nginx -V 2>&1 | grep http_dav_module >/dev/null || skip 'this nginx takes no uploads'
    make_paths
    start_nginx 'dav_methods PUT; create_full_put_path on;'
    new_nix copy --to "file://$PWD/www" "$base"
    stand_in nix "echo \"\$@\" >>$PWD/calls; exec $(command -v nix) \"\$@\""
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
    [ "$(grep -c ' copy ' calls)" -eq 1 ]
    upload "$url" "$url?compression=none" "$other"
    grep -e "--to $url?compression=none&use-bloom-filter=false $other\$" calls
}

@test "upload takes a flake's package and a bare link, and may be reached through a link" {
    start_writable_cache
    echo 'experimental-features = flakes' >nix.conf
    ln -s "$examples/upload" bin/linked
    ln -s "$lib" result
    linked "$url" "$url" result
    logged 1 "PUT /${lib:11:32}.narinfo"
    # This package needs no build: its output is known by its hash, and is in the store.
    x=$(nix-store --add absent)
    mkdir flake && cd flake
    echo '{ outputs = _: { x = derivation { name = "absent"; system = "none"; builder = "none";
        outputHashMode = "recursive"; outputHash = "'"$(nix-store -q --hash "$x")"'"; }; }; }' >flake.nix
    linked "$url" "$url" .#x
    [ -e "../www/${x:11:32}.narinfo" ]
}

@test "upload fills a cache that is still empty, but not one that cannot be asked" {
    start_writable_cache
    exits 0 upload "$url/new" "$url/new" "$app"
    said 'no nix-cache-info'
    nix-store --store "file://$PWD/www/new" -qR "$app" | sort | cmp - <(sort closure)

    kill "$nginx_pid" && wait "$nginx_pid"
    refuses 'nix-cache-info' upload "$url/new" "file://$PWD/www/new" "$other"
    [ ! -e "www/new/${other:11:32}.narinfo" ]
}

@test "the guide's upload command leaves alone a path that Nix remembers as absent" {
    start_writable_cache
    NIX_CONFIG+=$'\nexperimental-features = nix-command'
    nixbloom-build --cache www
    run ! nix-store --store "$url" -q --hash "$lib"
    new_nix copy --to "file://$PWD/www" "$lib"
    ln -s "$app" result
    guide_example use-bloom-filter | sed "s|s3://my-cache|$url|" | sh -e
    logged 1 "PUT /${app:11:32}.narinfo"
    logged 0 "PUT /${lib:11:32}.narinfo"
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

@test "upload tells Nix to ignore the filter of an s3:// store too, and leaves other stores alone" {
    make_paths
    start_nginx
    publish www a
    # No real Nix gets these addresses.
    stand_in nix "echo \"\$@\" >$PWD/call"
    for pair in 's3://b s3://b?use-bloom-filter=false' 's3://b?region=r s3://b?region=r&use-bloom-filter=false' \
        'ssh://builder ssh://builder'; do
        upload "$url" "${pair% *}" "$other"
        grep -F -e " copy --refresh --no-recursive --to ${pair#* } $other" call
    done
}

@test "upload copies a derivation itself" {
    start_nix_for_builds
    start_nginx
    # shellcheck disable=SC2016
    drv=$(nix-instantiate -E 'derivation { name = "app"; system = builtins.currentSystem;
        builder = "/bin/sh"; args = [ "-c" "echo ${builtins.toFile "source" ""} >$out" ]; }')
    nix-store --realise "$drv"
    upload "$url" "file://$PWD/www" "$drv"
    nix-store --store "file://$PWD/www" --check-validity "$drv"
}
