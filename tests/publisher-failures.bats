#!/usr/bin/env bats
# Each call of a tool by a publishing script fails in turn. The script must either succeed with a
# filter that holds every path, or give a message and leave no worse a filter than it found.
source "$BATS_TEST_DIRNAME/helpers.bash"
source "$BATS_TEST_DIRNAME/servers.bash"
source "$BATS_TEST_DIRNAME/sweep.bash"

# ./before is a cache of `all` the paths, whose filter holds only the `earlier` ones.
# Each name in a listing takes 41 bytes. So a disk that is full after 41 blocks of 512 bytes cuts
# it between two lines, where no reader can see the cut.
setup() {
    enter_examples
    head -n 600 a | cut -c1-43 | sed 's/$/-package/' | sort >all
    head -n 590 all >earlier
    make_cache before all
    echo 'BloomFilter: bloom-filter' >>before/nix-cache-info
    model 65536 7 <earlier >before/bloom-filter
    full_after=41 cut_after=512
    mkdir temporary
    # Without its garbage collector, rclone starts sooner.
    export TMPDIR=$PWD/temporary RCLONE_RETRIES=1 GOGC=off
}

put_back() {
    [ -d www ] || cp -a before www
    # Only the .narinfo files of ./before are empty, and those are never changed.
    find www -type f ! \( -name '*.narinfo' -size 0 \) -delete
    cp before/{nix-cache-info,bloom-filter} www 2>/dev/null || [ -e www/nix-cache-info ]
}

# serves LIST: the cache announces a filter that holds those paths, and few others.
serves() {
    grep -qx 'BloomFilter: bloom-filter' www/nix-cache-info && holds_all www/bloom-filter "$1" &&
        [ "$(model www/bloom-filter <b | wc -l)" -lt 50 ]
} >/dev/null 2>&1

is_allowed() {
    grep -qx 'StoreDir: /nix/store' www/nix-cache-info || return
    if [ "$status" = 0 ]; then
        serves all
    elif grep -q BloomFilter before/nix-cache-info; then
        [ -n "$said$(cat out)" ] && serves earlier
    else
        [ -n "$said" ] && { cmp -s {before,www}/nix-cache-info || serves all; }
    fi
}

@test "whatever fails, directory publishes a whole filter or keeps the old" {
    make_paths
    cat closure >>all
    sweep 0 directory www "$app"
}

@test "whatever fails, hook updates or rebuilds a whole filter or keeps the old" {
    make_paths
    cp all earlier
    cat closure >>all
    export OUT_PATHS=$app
    model 65536 7 <earlier >before/bloom-filter
    sweep 0 hook "$PWD/www"
    sed -i 1d earlier
    model 65536 7 <earlier >before/bloom-filter
    sweep 0 hook "$PWD/www"
}

@test "whatever fails, bucket publishes a whole filter or keeps the old" {
    needs rclone
    # The next test has the other calls.
    only='rclone [5-9]|cmp|shell' sweep 0 bucket www
}

@test "whatever fails, the first bucket announces a whole filter or none" {
    needs rclone
    echo 'StoreDir: /nix/store' >before/nix-cache-info
    rm before/bloom-filter
    sweep 0 bucket www
}

@test "whatever fails, check does not pass a filter that lacks a path" {
    needs rclone
    sweep 1 check www
}

# For the next two, the cache is empty: the programs would otherwise add its paths themselves.

@test "whatever fails, shards writes a whole filter or keeps the old" {
    needs parallel
    rm before/*.narinfo
    sweep 0 shards all www/bloom-filter -j2
}

@test "whatever fails, store serves a whole filter, the old one or none" {
    rm before/*.narinfo
    mkdir listed
    cut -c12- all | (cd listed && xargs touch)
    # It runs until it is stopped. So its first sleep keeps the filter as ./served, and stops it.
    stand_in sleep "$(type -P ln) www/bloom-filter www/served; echo stopped >&2; kill \$PPID"
    is_allowed() {
        [ -n "$said" ] || return
        [ ! -e www/served ] || holds_all www/served all >/dev/null || return
        [ ! -e www/bloom-filter ] || serves earlier
    }
    sweep 143 store www/bloom-filter listed
}
