#!/usr/bin/env bats
# The publishing scripts, with a share as the cache's disk.
source "$BATS_TEST_DIRNAME/shares.bash"
source "$BATS_TEST_DIRNAME/../servers.bash"

setup() {
    enter_examples
}

# publishes LIST: the cache announces a filter that holds those paths.
publishes() {
    grep -x 'StoreDir: /nix/store' "$server/nix-cache-info"
    [ "$(grep -c BloomFilter "$server/nix-cache-info")" = 1 ]
    holds_all "$server/bloom-filter" "$1"
    eventually nothing_is_left
}

@test "directory makes a cache, and it and hook then publish from two machines at once" {
    make_paths
    echo "$other" | cat closure - >all
    for share in $shares; do
        enter "$share"
        directory "$A" "$base"
        in_background directory "$A" "$other"
        in_background env "OUT_PATHS=$app" hook "$B"
        all_succeed
        publishes all
    done
}

@test "bucket publishes from two machines at once" {
    head -n 20 a >all
    for share in $shares; do
        enter "$share"
        make_cache "$server" <(sed -n 1,10p all)
        in_background bucket "$A"
        add_to_cache "$B" <(sed -n 11,20p all)
        in_background bucket "$B"
        all_succeed
        rm "$server/.bloom-token"
        publishes all
    done
}

@test "on SMB, bucket replaces a nix-cache-info that a program has open" {
    enter smb
    head -n 10 a >all
    make_cache "$server" all
    exec 5<"$A/nix-cache-info"
    in_background bucket "$A" 2>err
    PATIENCE=120 eventually grep -q 'Attempt 1/30' err
    exec 5<&-
    all_succeed
    rm "$server/.bloom-token"
    publishes all
}
