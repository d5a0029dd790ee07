#!/usr/bin/env bats
# Each step of a publishing script fails in turn. The script must either succeed with a filter that
# holds every path, or give a message and leave no worse a filter than it found.
# bats file_tags=slow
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
    export TMPDIR=$PWD/temporary RCLONE_RETRIES=1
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
    from='nixbloom-build 2' sweep 0 hook "$PWD/www"
}

# Does what the scripts ask of rclone, for the remote ./www.
spare_rclone() {
    needs rclone
    # shellcheck disable=SC2016
    spare rclone 'for arg; do from=$to to=${arg#nixbloom_alias:}; [ "$to" = "$arg" ] || to=www/$to; done
        case $* in
        backend*) echo "\"IsLocal\": true" ;;
        copyto*) exec cp "$from" "$to" ;;
        moveto*) exec mv "$from" "$to" ;;
        deletefile*) exec rm "$to" ;;
        lsf*--format*) cd www && printf "2000-01-01 00:00:00;%s\n" *.narinfo ;;
        lsf*) cd www && printf "%s\n" *.narinfo ;;
        lsl*) read -r name <"$from"; [ ! -e "www/$name" ] || echo "1 2000-01-01 00:00:00.0 $name" ;;
        cat*) read -r name <"$from"; [ ! -e "www/$name" ] || exec cat "www/$name" ;;
        *) exit 9 ;;
        esac'
}

@test "whatever fails, bucket publishes a whole filter or keeps the old" {
    spare_rclone
    # The next test has the other steps.
    only='^(rclone ([5-9]|1.)|cmp|awk|open (expected|served|entry)|the shell)' sweep 0 bucket www
}

@test "whatever fails, the first bucket announces a whole filter or none" {
    spare_rclone
    echo 'StoreDir: /nix/store' >before/nix-cache-info
    rm before/bloom-filter
    sweep 0 bucket www
}

@test "whatever fails, a bucket that is overtaken does not leave its paths denied" {
    spare_rclone
    # During the first listing, another job publishes a filter that lacks some of them.
    model 60000 7 <earlier >theirs
    mv bin/rclone spared
    stand_in rclone "if [ \$1 = lsf ] && [ ! -e www/overtaken ]; then
            : >www/overtaken && ln theirs www/theirs && mv www/theirs www/bloom-filter
        fi
        exec $PWD/spared \"\$@\""
    from='cmp 2' to='cmp 4' sweep 0 bucket www
    grep -x 'nixbloom-test 1' planned
}

@test "whatever fails, check does not pass a filter that lacks a path" {
    spare_rclone
    sweep 1 check www
}

@test "whatever fails, check does not pass such a filter at CACHE-URL" {
    spare_rclone
    hide_nix
    put_back
    start_nginx
    # Only curl can find the stale filter.
    put_back() { :; }
    mkdir www/proxy
    cp www/{nix-cache-info,bloom-filter} www/proxy
    model 65536 7 <all >www/bloom-filter
    is_allowed() {
        [ "$status" != 0 ] && [ -n "$said" ]
    }
    NIX_SSL_CERT_FILE=a from='nix 1' to='nixbloom-test 1' sweep 1 check www "$url/proxy"
    grep -x 'curl 2' planned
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
