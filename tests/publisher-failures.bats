#!/usr/bin/env bats
# Each call of a tool by a publishing script fails in turn. The script must either succeed with a
# filter that holds every path, or give a message and leave no worse a filter than it found.
# EXAMPLES_TOOLS chooses between GNU's tools and busybox's, as for the other tests of the scripts.
source "$BATS_TEST_DIRNAME/helpers.bash"
source "$BATS_TEST_DIRNAME/servers.bash"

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
    mkdir temporary tools
    # Without its garbage collector, rclone starts sooner.
    export TMPDIR=$PWD/temporary RCLONE_RETRIES=1 GOGC=off
}

# Makes ./tools/NAME for each tool that the script names. These log their calls in ./calls, and the
# call that is $FAILING, such as "rclone 2", fails as $HOW says.
wrap_tools() {
    local name tool
    while read -r name; do
        tool=$(PATH=$PWD/bin:$PWD/busybox:$PATH type -P "$name") || continue
        cat >"tools/$name" <<END
#!/bin/sh
number=1
while read -r call; do [ "\${call% *}" != $name ] || number=\$((number + 1)); done <'$PWD/calls'
echo "$name \$number" >>'$PWD/calls'
[ "\$FAILING" != "$name \$number" ] || case \$HOW in
error) echo "$name: failed" >&2; case $name in nixbloom-* | grep) exit 2 ;; *) exit 1 ;; esac ;;
signal) $tool "\$@" | $(type -P sed) -n 1,512p; kill -KILL \$\$ ;;
full-after-*) trap '' XFSZ; ulimit -f "\${HOW##*-}" ;;
esac
exec $tool "\$@"
END
    done < <(sed '/^ *#/d' "$top/src/examples/$1" | grep -oE '[a-z][a-z-]+' | sort -u)
    chmod +x tools/*
    # The copies for busybox set a PATH of their own.
    sed "2s|^PATH=|&$PWD/tools:|" "$examples/$1" >script
    chmod +x script
}

# attempt ARG...: runs the script, once ./www is like ./before again. Sets $status and $said.
attempt() {
    # Only the .narinfo files of ./before are empty, and those are never changed.
    find www -type f ! \( -name '*.narinfo' -size 0 \) -delete
    cp before/{nix-cache-info,bloom-filter} www 2>/dev/null || [ -e www/nix-cache-info ]
    : >calls
    set -- env "PATH=$PWD/tools:$PATH" ./script "$@"
    if [ "$FAILING" = 'the shell' ]; then
        # The log of calls could not be written either.
        sed "2s|$PWD/tools:||" script >plain-script && chmod +x plain-script
        set -- sh -c "trap '' XFSZ; ulimit -f ${HOW##*-}; exec \"\$@\"" sh ./plain-script "${@:4}"
    fi
    # A pipe takes a message even when the disk is full.
    status=0
    said=$("$@" 2>&1) || status=$?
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
        [ -n "$said" ] && serves earlier
    else
        [ -n "$said" ] && { cmp -s {before,www}/nix-cache-info || serves all; }
    fi
}

ways_to_fail() {
    if [ "$1" = 'the shell' ]; then
        echo full-after-0 full-after-41
    elif [ -d busybox ] && [ ! -e "busybox/${1% *}" ]; then
        # The run with GNU's tools has this same tool. Only the shell's report of a signal is new.
        echo signal
    else
        echo error signal full-after-0 full-after-41
    fi
}

# sweep STATUS SCRIPT ARG...: STATUS is the script's when nothing fails. Only the calls that match
# $only fail.
sweep() (
    local faults=0 noticed=0 said status
    # Bats traces every command, which would take longer than the scripts do.
    trap - DEBUG
    wrap_tools "$2"
    rm -rf www && cp -a before www
    export FAILING='' HOW=''
    attempt "${@:3}"
    echo "with no failure: status $status: $said"
    [ "$status" = "$1" ]
    is_allowed
    { sort -u calls && echo 'the shell'; } | grep -E "${only-}" >planned
    while read -r FAILING <&4; do
        for HOW in $(ways_to_fail "$FAILING"); do
            attempt "${@:3}"
            [ "$status" = "$1" ] || noticed=$((noticed + 1))
            is_allowed || { echo "$FAILING, $HOW: status $status: $said" && faults=$((faults + 1)); }
        done
    done 4<planned
    echo "$faults faults, in $(grep -c '' planned) calls"
    [ $faults = 0 ] && [ $noticed -gt 0 ]
)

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
    only='rclone [345]|shell' sweep 0 bucket www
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
    sweep 2 store www/bloom-filter listed
}
