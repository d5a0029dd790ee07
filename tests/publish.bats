#!/usr/bin/env bats
# -o, -u and --cache, one at a time.
source "$BATS_TEST_DIRNAME/helpers.bash"

setup() {
    enter_sandbox
    mkdir site
    cp a.bloom site/f
}

only_the_old_filter_is_left() {
    cmp site/f a.bloom && [ "$(ls -A site)" = f ]
}

# has FILE TEST...: as find sees it.
has() {
    [ -n "$(find "$1" -prune "${@:2}")" ]
}

@test "-o replaces a file and keeps its mode; a new one follows the umask" {
    chmod 640 site/f
    silently nixbloom-build -o site/f b
    cmp site/f <(model 9592 7 <b)
    has site/f -perm 640
    (umask 002 && nixbloom-build -o site/new a)
    has site/new -perm 664
}

@test "-o keeps the owner" {
    chown 12345:12346 site/f 2>/dev/null || skip "only root can give a file away"
    nixbloom-build -o site/f b
    has site/f -user 12345 -group 12346
}

@test "-o follows a link, even to a file that is not there, and writes to a pipe" {
    ln -s site/f link
    ln -s site/new dangling
    nixbloom-build -o link b
    nixbloom-build -o dangling b
    [ -L link ]
    [ -L dangling ]
    cmp site/f <(model 9592 7 <b)
    cmp site/new site/f
    mkfifo pipe
    nixbloom-build -o pipe a 3>&- &
    cmp pipe a.bloom
    wait $!
    nixbloom-build -o - a | cmp - a.bloom
}

@test "-o says at once if there is nowhere to write" {
    refuses 'missing: No such file' nixbloom-build -o missing/f a
    refuses 'not a name for a file' nixbloom-build -o missing/ a
    refuses 'not a name for a file' nixbloom-build -o '' a
}

@test "unchanged bytes leave the file alone, and changed ones get a later second" {
    touch -t 200101010000 site/f old
    nixbloom-build -o site/f a
    nixbloom-build -u site/f a
    [ ! site/f -nt old ]
    touch -t 203701010000.00 site/f
    touch -t 203701010000.01 next
    nixbloom-build -o site/f b
    [ ! site/f -ot next ]
}

@test "bad, short or empty input leaves the old filter" {
    refuses damaged nixbloom-build -o site/f b - <<<"${one:0:30}"
    refuses damaged nixbloom-build -u site/f b - <<<"${one:0:30}"
    refuses min-paths nixbloom-build -o site/f --min-paths 1001 b
    refuses 'not replaced by an empty.*--min-paths 0' nixbloom-build -o site/f </dev/null
    warns 'has no paths' nixbloom-build -u site/f </dev/null
    warns 'has no paths' nixbloom-build -u site/new -n 1k </dev/null
    only_the_old_filter_is_left
}

@test "an empty filter replaces one that holds nothing, or any with --min-paths 0" {
    : >blank
    nixbloom-build -q -o blank </dev/null
    nixbloom-build -q -o blank -n 1k </dev/null
    cmp blank <(model 9592 7 </dev/null)
    nixbloom-build -q -o site/f --min-paths 0 </dev/null
    cmp site/f <(model 8 1 </dev/null)
}

@test "a file-size limit leaves the old filter and no temporary" {
    refuses 'cannot write: File too large' sh -c 'ulimit -f 8; exec nixbloom-build -n 1M -o site/f b'
    only_the_old_filter_is_left
}

@test "a full disk, or a failed sync, close or rename, leaves the old filter and no temporary" {
    needs_strace
    for fault in write:error=ENOSPC:when=2 fsync:error=EIO close:error=EIO fchmod:error=EPERM \
        rename,renameat,renameat2:error=EIO; do
        for command in 'nixbloom-build -o site/f b' 'nixbloom-build -u site/f b' \
            'nixbloom-merge -k 6 -o site/f a.bloom'; do
            # shellcheck disable=SC2086
            refuses 'site/f: cannot' strace -o trace -P "$PWD/site/.f.nixbloom-tmp" \
                -P site/.f.nixbloom-tmp -e inject=$fault $command
            only_the_old_filter_is_left
        done
    done
}

@test "the file is synced before the rename, and its directory after" {
    needs_strace
    strace -o trace -e trace=flock,fsync,rename,renameat,renameat2 nixbloom-build -o site/f b
    [ "$(grep -oE '^(flock|fsync|rename)' trace | xargs)" = 'flock fsync rename fsync' ]
}

@test "a signal in mid-write leaves the old filter and no temporary" {
    needs_strace
    for signal in TERM:143 HUP:129 USR1:138; do
        exits "${signal#*:}" strace -o trace -e "inject=write:signal=${signal%:*}:when=1" \
            nixbloom-build -o site/f b
        only_the_old_filter_is_left
    done
}

@test "SIGKILL in mid-write leaves the old filter and no lock, and the next run clears up" {
    needs_strace
    exits 137 strace -o trace -e inject=write:signal=KILL:when=2 nixbloom-build -o site/f b
    [ -e site/.f.nixbloom-tmp ]
    cmp site/f a.bloom
    timeout 20 nixbloom-build -u site/f a
    only_the_old_filter_is_left
}

@test "-u adds to a filter, which keeps its shape" {
    warns overfull nixbloom-build -u site/f -n 1M b
    cmp site/f <(cat a b | model 9592 7)
}

@test "-u creates a filter only when given its shape" {
    refuses 'does not exist; .* -n' nixbloom-build -u new a
    refuses 'does not exist' nixbloom-build -u new -m 9592 a
    for options in '-n 1k' '--like a.bloom' '-m 9592 -k 7'; do
        # shellcheck disable=SC2086
        silently nixbloom-build -u new $options a
        cmp new a.bloom
        rm new
    done
    refuses 'regular file' nixbloom-build -u - a
}

@test "-u never creates a filter in or under a cache" {
    make_cache cache a
    ln -s cache/nar link
    ln -s cache/f dangling
    ln -s ../elsewhere cache/outward
    for target in cache cache/f cache/nar/f link/f dangling cache/outward; do
        refuses '--cache' nixbloom-build -u $target -n 1M b
    done
    echo 'BloomFilter: f' >>cache/nix-cache-info
    refuses '--cache' nixbloom-build -u cache -n 1M b
    [ ! -e cache/f ]
}

@test "--cache writes the filter, and announces it once, on a line of its own" {
    make_cache cache a
    printf 'StoreDir: /nix/store\nPriority: 30' >cache/nix-cache-info
    touch "cache/${none:11:32}.ls" "cache/${none:11:32}.narinfo.tmp.1" "cache/nar/${none:11:32}.narinfo"
    for _ in 1 2; do
        silently nixbloom-build --cache cache
        cmp cache/bloom-filter a.bloom
        printf 'StoreDir: /nix/store\nPriority: 30\nBloomFilter: bloom-filter\n' |
            cmp - cache/nix-cache-info
    done
}

@test "--cache announces nothing if the filter was not written" {
    make_cache cache a
    refuses min-paths nixbloom-build --cache cache --min-paths 2k
    touch "cache/${hash:1}.narinfo"
    refuses 'cache: .*damaged' nixbloom-build --cache cache
    [ "$(cat cache/nix-cache-info)" = 'StoreDir: /nix/store' ]
}

@test "--cache writes where nix-cache-info points, but only inside the cache" {
    make_cache cache a
    for value in other /other './nar/../%6fther?v=2' "file://$PWD/cache/other"; do
        printf 'BloomFilter: old\r\nBloomFilter: %s\r\n' "$value" >cache/nix-cache-info
        nixbloom-build --cache cache
        cmp cache/other a.bloom
        rm cache/other
    done
    for value in ../f nar/../../f %2e%2e/f "file://$PWD/f" https://cdn.example/f //cdn.example/f \
        nix-cache-info "$hash.narinfo" nar .; do
        echo "BloomFilter: $value" >cache/nix-cache-info
        refuses 'outside|not local|no place|is a directory' nixbloom-build --cache cache
    done
    [ ! -e f ]
}

@test "--cache needs a cache, the default format, and paths to replace a filter" {
    refuses 'no nix-cache-info' nixbloom-build --cache site
    refuses 'not a directory' nixbloom-build --cache file:///srv/cache
    make_cache cache a
    refuses 'no other' nixbloom-build --cache cache -F nori
    nixbloom-build --cache cache
    rm cache/*.narinfo
    refuses 'not replaced' nixbloom-build --cache cache
}

@test "every command takes a cache directory for its filter, and never guesses the name" {
    make_cache cache a
    cp a.bloom cache/bloom-filter
    refuses 'announces no filter' nixbloom-test cache "$one"
    refuses 'announces no filter' nixbloom-info cache
    nixbloom-build --cache cache -n 2k
    nixbloom-build -u cache b
    cat a b | model 19176 7 >expected
    cmp cache/bloom-filter expected
    nixbloom-test -q --all cache <b
    [ "$(nixbloom-info -g file cache/)" = cache/bloom-filter ]
    nixbloom-merge cache | cmp - expected
    nixbloom-build --like cache a b | cmp - expected
    echo 'BloomFilter: https://cdn.example/f' >>cache/nix-cache-info
    refuses 'not local' nixbloom-test cache "$one"
}
