#!/usr/bin/env bats
# The filter of a cache directory: where it goes, and that it has all of the cache's paths.
source "$BATS_TEST_DIRNAME/helpers.bash"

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

@test "--cache needs a cache, and paths to replace a filter" {
    mkdir site
    refuses 'no nix-cache-info' nixbloom-build --cache site
    refuses 'not a directory' nixbloom-build --cache https://cache.example
    make_cache cache a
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

@test "a file:// URL is refused if the versions of Nix would take it for different directories" {
    make_cache 'a b' a
    make_cache 'a%20b' b
    refuses 'both .*/a b and .*/a%20b' nixbloom-build --cache "file://$PWD/a%20b"
    rm -r 'a%20b'
    ln -s 'a b' 'a%20b'
    silently nixbloom-build --cache "file://$PWD/a%20b"
}

@test "a file:// URL names a cache wherever its directory does" {
    for directory in 'my cache' 'my%20cache'; do
        make_cache "$directory" a
        for url in "file://$PWD/my%20cache" "file://localhost$PWD/my%20cache/?compression=zstd&secret-key=/a/b"; do
            silently nixbloom-build --cache "$url" -n 2k
            silently nixbloom-build -u "$url" b
            cat a b | model 19176 7 >expected
            cmp "$directory/bloom-filter" expected
            nixbloom-test -q --all "$url" <b
            nixbloom-build --like "$url" a b | cmp - expected
            nixbloom-merge -o "$url" "$url"
            cmp "$directory/bloom-filter" expected
            [ "$(nixbloom-info --resolve https://c.example "$url")" = https://c.example/bloom-filter ]
            nixbloom-build -o "$url" -n 2k <<<"$one"
            [ "$(nixbloom-info -g bits_set "$url")" -lt 7000 ]
            cmp "$directory/bloom-filter" <(model 19176 7 <a)
        done
        rm -r "$directory"
    done
    refuses 'names no directory' nixbloom-build -o "file://$PWD/new" a
    refuses 'absolute path' nixbloom-build --cache file://cache
}

@test "whatever replaces or creates a cache's filter gets the cache's paths, however it is spelt" {
    make_cache cache a
    mkdir cache/sub
    echo 'BloomFilter: sub/f' >>cache/nix-cache-info
    ln -s cache/sub/f link
    ln -s cache/sub folder
    for target in cache cache/sub/f cache/nar/../sub/f link folder/f; do
        rm -f cache/sub/f
        silently nixbloom-build -o $target b
        cmp cache/sub/f <(cat a b | model 19176 7)
        nixbloom-build -q -o $target a
        cmp cache/sub/f a.bloom
        silently nixbloom-build -o $target -n 2k b
        cmp cache/sub/f <(cat a b | model 19176 7)
        model 65536 7 <b | silently nixbloom-merge -o $target
        cmp cache/sub/f <(cat a b | model 65536 7)
    done
    nixbloom-build -o cache/f a
    nixbloom-build -o cache/sub/other b
    cmp cache/sub/other <(model 9592 7 <b)
}

@test "repeats in a list cost a cache no path" {
    make_cache cache a
    nixbloom-build --cache cache
    for repeated in b <(head -n 1 b); do
        cat b "$repeated" | nixbloom-build -o cache
        cmp cache/bloom-filter <(cat a b | model 19176 7)
    done
}

@test "a filter that a full URL names, or that two caches share, gets their paths" {
    make_cache cache a
    echo 'BloomFilter: https://cache.example/sub/f' >>cache/nix-cache-info
    nixbloom-build -o cache/f b
    holds_all cache/f a b
    make_cache second b
    echo 'BloomFilter: ../cache/f' >>second/nix-cache-info
    nixbloom-build --cache second
    holds_all cache/f a b
    nixbloom-build -o second <<<"$none"
    holds_all cache/f a b
    model 65536 7 <<<"$none" | nixbloom-merge -o second
    holds_all cache/f a b

    mkdir cache/meta
    for url in https://cache.example/meta/g https://cache.example/sub/meta/g //cdn.example/a/b/meta/g; do
        echo "BloomFilter: $url" >cache/nix-cache-info
        rm -f cache/meta/g
        nixbloom-build -o cache/meta/g b
        holds_all cache/meta/g a b
    done
}

@test "--min-paths judges the list alone, -v counts no path twice, and -u does not list" {
    make_cache cache a
    nixbloom-build --cache cache
    head -n 10 b | refuses 'found 10 paths' nixbloom-build -o cache --min-paths 11
    for options in -p0.01 -n1k; do
        exits 0 nixbloom-build -v $options -o cache a
        said ': 1000 paths'
    done
    add_to_cache cache b
    nixbloom-build -u cache a
    cmp cache/bloom-filter a.bloom
}

@test "a nix-cache-info that cannot be read gets a warning, and one that is a pipe no wait" {
    make_cache cache a
    echo '<html>' >cache/nix-cache-info
    warns "may lack the cache's own paths" nixbloom-build -o cache/f b
    rm cache/nix-cache-info
    mkfifo cache/nix-cache-info
    refuses 'not a regular file' promptly nixbloom-build --cache cache
}

@test "a failed listing of a cache is an error, not its end" {
    needs_strace
    make_cache cache a
    refuses 'cache: (Input/output|I/O) error' \
        strace -o trace -e inject=getdents64:error=EIO:when=2 nixbloom-build --cache cache
    [ ! -e cache/bloom-filter ]
}

@test "a cache that holds still is listed once" {
    needs_strace
    make_cache cache a
    strace -o trace -e trace=getdents64 nixbloom-build --cache cache
    # With stamps in whole seconds, the lock file makes it seem to have just changed.
    grep -q 'define HAVE_STRUCT_STAT_ST_MTIM' "$build/config.h" && passes=1 || passes=2
    [ "$(grep -c ' = 0$' trace)" -eq "$passes" ]
}

@test "a cache's contents aim no write at a file outside it, unless that is a filter already" {
    make_cache cache a
    echo precious >victim
    ln -s ../victim cache/link
    ln -s ../new cache/dangling
    ln -s .. cache/up
    ln -s /dev/null cache/device
    for value in link dangling up/victim up/new device ../victim "file://$PWD/new"; do
        echo "BloomFilter: $value" >cache/nix-cache-info
        for command in 'nixbloom-build --cache cache' 'nixbloom-build -o cache a' \
            'nixbloom-build -n 1k -u cache a' 'nixbloom-merge -o cache a.bloom' \
            "nixbloom-build -o cache/link a" "nixbloom-build -o cache/up/new a"; do
            # shellcheck disable=SC2086
            refuses 'leads outside|no place' $command
        done
    done
    [ "$(cat victim)" = precious ]
    [ ! -e new ]
    model 8 1 </dev/null >new
    silently nixbloom-build --cache cache
    cmp new a.bloom
}

@test "a linked nix-cache-info is changed only if it has a StoreDir line" {
    make_cache cache a
    echo precious >elsewhere
    ln -sf ../elsewhere cache/nix-cache-info
    refuses 'no StoreDir' nixbloom-build --cache cache
    [ "$(cat elsewhere)" = precious ]
    [ ! -e cache/bloom-filter ]
    echo 'StoreDir: /nix/store' >elsewhere
    silently nixbloom-build --cache cache
    grep -x 'BloomFilter: bloom-filter' elsewhere
    [ -L cache/nix-cache-info ]
}

@test "a value that is no URL reference is refused" {
    make_cache cache a
    for value in 'my f' 'f # note' '"f"' fé f%zz f%2 'f#a#b' 'f[1]' 1a:b; do
        echo "BloomFilter: $value" >cache/nix-cache-info
        refuses 'no URL reference' nixbloom-build --cache cache
        refuses 'no URL reference' nixbloom-info --resolve https://c.example cache
    done
    for value in my%20f './a:b' "f~!\$&'()*+,;=@?x=/?#y" 'http://[::1]:80/f'; do
        silently nixbloom-info --resolve https://c.example <<<"BloomFilter: $value"
    done
}

@test "a cache gets no filter that Nix could not use" {
    make_cache cache a
    nixbloom-build --cache cache
    # That makes 999,999,901 bytes.
    refuses 'not written.*999,999,900' nixbloom-build --cache cache -m 7999998952 -k 1
    refuses 'not written.*999,999,900' nixbloom-build -o cache -n 1G a
    cmp cache/bloom-filter a.bloom
    needs_other_formats
    refuses 'no other' nixbloom-build --cache cache -F nori
    refuses 'no other' nixbloom-build -o cache/bloom-filter -F nori a
    refuses 'no other' nixbloom-merge -o cache "$fixtures/nori/cur-tiny.filter"
    cmp cache/bloom-filter a.bloom
}

@test "-o replaces neither a cache's nix-cache-info nor a .narinfo" {
    make_cache cache a
    cp cache/nix-cache-info info
    ln -s cache/nix-cache-info link
    for file in cache/nix-cache-info link "cache/$hash.narinfo"; do
        refuses 'is no place for a filter' nixbloom-build -o "$file" b
        refuses 'is no place for a filter' nixbloom-merge -o "$file" a.bloom
    done
    cmp cache/nix-cache-info info
    [ ! -s "cache/$hash.narinfo" ]
}

# refuses_to_write FILE: in every way that leads to cache/FILE.
refuses_to_write() {
    local value command
    ln -sf "$1" cache/link
    ln -sf "cache/$1" link
    for value in "$1" link; do
        printf 'StoreDir: /nix/store\nBloomFilter: %s\n' "$value" >cache/nix-cache-info
        for command in 'build --cache cache' 'build -o cache a' 'build -n 1k -u cache a' \
            'merge -o cache a.bloom' "build -o cache/$1 a" 'merge -o link a.bloom'; do
            # shellcheck disable=SC2086
            refuses 'is no place for a filter' nixbloom-$command || return
        done
    done
}

@test "a filter takes no name that Nix gives to a file, whether or not that is there yet" {
    make_cache cache <(head -n 3 a)
    mkdir -p cache/{log,realisations,build-trace-v2/x.drv}
    for file in nar/x.nar nar/x.nar.xz x.nar.br "$hash.ls" "log/$hash-x.drv" \
        'realisations/sha256:00!out.doi' build-trace-v2/x.drv/out.doi X.NARINFO; do
        refuses_to_write "$file"
        [ ! -e "cache/$file" ]
        : >"cache/$file"
        refuses_to_write "$file"
        [ ! -s "cache/$file" ]
    done
}

@test "nor does it replace a file that shows as the cache's by its folder, its bytes or a link" {
    make_cache cache <(head -n 3 a)
    mkdir -p cache/{nar/gzip,logs,debuginfo,realisations}
    ln -s logs cache/log
    echo text | tee cache/{nar/gzip/x,logs/x,debuginfo/x,realisations/x,blob} >/dev/null
    ln -s ../blob cache/nar/x.nar
    { le 8 13 && echo nix-archive-1; } >cache/plain
    gzip <a >cache/packed
    echo "StorePath: $one" >cache/facts
    mv cache/nix-cache-info cache/info
    ln -s info cache/nix-cache-info
    for file in nar/gzip/x log/x logs/x debuginfo/x realisations/x nar/x.nar plain packed facts; do
        cp "cache/$file" before
        refuses_to_write $file
        cmp "cache/$file" before
    done
    refuses_to_write info
}

@test "nobody is advised to name an archive that lies behind a link, and no filter is a lock file" {
    make_cache cache <(head -n 3 a)
    mkdir disk
    gzip <a >disk/x.nar.gz
    ln -s ../disk cache/nar
    refuses "cache's own files" nixbloom-build -o cache/nar/x.nar.gz a
    ln -s .nix-cache-info.nixbloom-lock cache/bloom-filter
    refuses "cache's own files" nixbloom-build --cache cache
}

@test "a damaged, empty or zeroed filter is rebuilt, under any name" {
    make_cache cache a
    mkdir cache/meta
    ln -s meta/g cache/link
    for file in bloom-filter other meta/f link nar/f; do
        echo "BloomFilter: $file" >cache/nix-cache-info
        damages=(: 'head -c 1231 /dev/zero' 'head -c 100 a.bloom')
        [ $file = nar/f ] || damages+=('tail -c 1000 a.bloom' "echo '<html>'")
        [ $file != bloom-filter ] || damages+=('gzip <a.bloom')
        for damage in "${damages[@]}"; do
            eval "$damage" >cache/$file
            silently nixbloom-build --cache cache
            cmp cache/$file a.bloom
        done
    done
}

@test "a look-up that fails is an error, and is not taken for a no" {
    needs_strace
    # Otherwise the object would be read as a list.
    cp b "${one##*/}"
    ln -s "${one##*/}" result
    refuses 'result: (Input/output|I/O) error' \
        strace -o trace -P result -e 'inject=?readlink,readlinkat:error=EIO' nixbloom-build result
    # Otherwise the other cache would answer.
    for directory in 'a b' 'a%20b'; do
        make_cache "$directory" <(head -n 3 b)
        nixbloom-build -q --cache "$directory"
    done
    refuses 'a b: (Input/output|I/O) error' \
        strace -o trace -P "$PWD/a b" -e inject=%%stat:error=EIO nixbloom-info "file://$PWD/a%20b"
}
