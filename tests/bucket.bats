#!/usr/bin/env bats
# The script `bucket`, with a disk as its remote.
source "$BATS_TEST_DIRNAME/helpers.bash"
source "$BATS_TEST_DIRNAME/servers.bash"

setup() {
    enter_buckets
}

@test "bucket publishes a filter and one line for it, but nothing from a failed listing" {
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
    exits 9 check www
    rm bin/rclone www/*.narinfo
    refuses '^bucket: the remote has no paths' bucket www
    cmp www/bloom-filter a.bloom
}

# bats test_tags=slow
@test "bucket and check see a .narinfo that is a link, and check a filter that is one" {
    publish www a
    touch elsewhere
    ln -s ../elsewhere "www/${none:11:32}.narinfo"
    exits 1 check www
    bucket www
    [ "$(model www/bloom-filter <<<"$none")" = "$none" ]
    mv www/bloom-filter moved
    ln -s ../moved www/bloom-filter
    silently check www
}

# bats test_tags=slow
@test "bucket takes a nix-cache-info that is a link, and a CACHE-URL with Nix's settings" {
    publish www a
    mv www/nix-cache-info info
    ln -s ../info www/nix-cache-info
    add_to_cache www b
    silently bucket www
    holds_all www/bloom-filter a b
    silently bucket www 'http://127.0.0.1/cache?priority=10'
}

# bats test_tags=slow
@test "on a disk, bucket never deletes a file that it replaces" {
    needs_strace
    publish www a
    add_to_cache www b
    strace -f -o calls -e trace=/unlink,/rename bucket www
    grep 'rename.*www/bloom-filter"' calls
    run ! grep 'unlink.*www/bloom-filter"' calls
}

# bats test_tags=slow
@test "bucket gives a tiny cache room for 1000 more paths, and replaces a filter that is too full" {
    generate 1 2000 >many
    head -n 3 many >few
    make_cache www few
    bucket www
    # 1003 paths at 1% take 9616 bits.
    model 9616 7 <few | cmp - www/bloom-filter
    silently check www
    add_to_cache www many
    model 8192 7 <many >www/bloom-filter
    exits 1 check www
    said 'is above 0.05; run bucket'
    bucket www
    # 2000 paths at 1% take 19,176 bits.
    model 19176 7 <many | cmp - www/bloom-filter
    silently check www
}

# bats test_tags=slow
@test "a filter for one more path has another size, so jobs at once give two ETags" {
    generate 1 1000 >many
    make_cache www <(head -n 997 many)
    for count in 998 999 1000; do
        add_to_cache www <(sed -n ${count}p many)
        bucket www
        wc -c <www/bloom-filter >>sizes
    done
    [ "$(sort -u sizes | wc -l)" -eq 3 ]
    model 9592 7 <many | cmp - www/bloom-filter
}

@test "a client gets the new filter after one path was added and one deleted in the same second" {
    start_nginx
    publish www a
    bucket www
    # The next second is in another year, and the job's clock shows another hour.
    TZ=UTC touch -t 203612312359.59 www/bloom-filter
    TZ=UTC touch -t 203701010000.00 next-second
    cached "$url" state <<<"$one"
    rm "www/$hash.narinfo"
    add_to_cache www <(echo "$none")
    stand_in nixbloom-build "$(type -P nixbloom-build) \"\$@\" &&
        $(type -P touch) -r www/bloom-filter /dev/stdout"
    skip_waits
    TZ=WEST+9 silently bucket www
    rm bin/nixbloom-build
    silently cached "$url" state <<<"$none"
    printed "$none"
    [ "$(date -r www/bloom-filter +%s)" = "$(date -r next-second +%s)" ]
}

# bats test_tags=slow
@test "bucket waits a second only before it replaces a filter of the same size" {
    publish www a
    redate -1000 www/bloom-filter
    redate -500 earlier
    skip_waits
    bucket www
    [ ! -e waits ]
    # Its time is the present, and not just a second after the old one.
    has www/bloom-filter -newer earlier
    bucket_filter b >www/bloom-filter
    bucket www
    [ "$(cat waits)" = 1 ]
}

# bats test_tags=slow
@test "bucket and check find a name from the host's root under CACHE-URL" {
    start_nginx
    make_cache www/sub a
    echo 'BloomFilter: /sub/f' >>www/sub/nix-cache-info
    exits 0 bucket www/sub "$url/sub"
    cmp www/sub/f a.bloom
    exits 0 check www/sub "$url/sub"
}

# bats test_tags=slow
@test "bucket keeps the announced name, and refuses one outside the bucket" {
    # shellcheck disable=SC2016
    start_nginx 'rewrite ^/sub(/.*) $1;'
    make_cache www a
    for name in 'filters/v1?x' /filters/v1 "$url/sub/filters/v1"; do
        printf 'BloomFilter: old\r\nBloomFilter: %s\r\n' "$name" | tee info >www/nix-cache-info
        [[ $name != http* ]] || set -- "$url/sub/"
        bucket www "$@"
        cmp www/filters/v1 a.bloom
        cmp www/nix-cache-info info
        exits 0 check www "$@"
        rm www/filters/{v1,.bloom-token}
    done
    refuses 'give CACHE-URL' check www
    for name in ../f "$url/f" .//nix-cache-info; do
        echo "BloomFilter: $name" >www/nix-cache-info
        refuses 'not a plain name' bucket www
    done
    [ ! -e www/bloom-filter ]
}

# bats test_tags=slow
@test "bucket overwrites no file of the cache that the BloomFilter line names" {
    make_cache www a
    mkdir www/{log,realisations}
    for name in nix-cache-info "$hash".{narinfo,ls,nar.xz} nar/x.nar nar/x "log/${one##*/}.drv" \
        realisations/x.doi .bloom-token; do
        echo 'of the cache' >"www/$name"
        echo "BloomFilter: $name" >www/nix-cache-info
        cp "www/$name" before
        refuses 'no place for a filter' bucket www
        cmp before "www/$name"
    done
}

# Prints the patterns of the names that each of the two refuses, as their sources have them.
refused_patterns() {
    sed -n '/ patterns\[\] = /,/;/p' "$top/src/core/cache/destination.c" | grep -oE '"[^"]+"' | tr -d '"'
    sed -n '/ folders\[\] = /,/;/p' "$top/src/core/cache/destination.c" | grep -oE '"[^"]+"' |
        sed 's|"\(.*\)"|\1/*|'
    # `--cache` takes the name of bucket's token.
    grep -E '^(nar/|nix-cache-info )' "$top/src/examples/bucket" | sed 's/).*//' | tr -s ' |' '\n' |
        grep -v bloom-token
}

# bats test_tags=slow
@test "bucket and nixbloom-build --cache refuse the same names for a filter" {
    make_cache www a
    refused_patterns | sort -u | tr '*' x >names
    [ "$(wc -l <names)" -ge 12 ]
    mkdir -p www/{sub,log,realisations,debuginfo,x.nar.d}
    # Only these two calls come before the refusal.
    # shellcheck disable=SC2016
    stand_in rclone 'case $1 in backend) ;; copyto) cp www/nix-cache-info "$4" ;; *) exit 9 ;; esac'
    while read -r name; do
        for name in "$name" $([[ $name == */* ]] || echo "sub/$name ${name^^}"); do
            echo "BloomFilter: $name" >www/nix-cache-info
            [[ $name != */x ]] || echo 'of the cache' >"www/$name"
            refuses 'no place for a filter' nixbloom-build --cache www
            refuses 'no place for a filter' bucket www
        done
    done <names
    rm bin/rclone
    echo 'BloomFilter: x.nar.d/x.drv.f' >www/nix-cache-info
    silently nixbloom-build --cache www
    silently bucket www
    cmp a.bloom www/x.nar.d/x.drv.f
}

# bats test_tags=slow
@test "bucket and check see every path, whatever filters the job has set for its own copy" {
    start_nginx
    publish www a
    add_to_cache www <(echo "$none")
    name=${none:11:32}.narinfo
    echo 'some text' >"www/$name"
    redate -5000 "www/$name"
    echo "$name" >denied
    echo "- $name" >rule
    echo nix-cache-info >other
    echo 'mode=*' >modes
    echo '- mode=*' >mode-rule
    RCLONE_MAX_AGE=1h exits 1 check www "$url"
    printed "$name"
    # Each of them alone would hide that path, or make rclone refuse a download.
    export RCLONE_{MAX_AGE=1h,MIN_AGE=1y,MAX_SIZE=1B,MIN_SIZE=1M,MAX_DEPTH=0,HASH_FILTER=1/1000} \
        RCLONE_{EXCLUDE="$name",EXCLUDE_FROM=denied,FILTER="- $name",FILTER_FROM=rule} \
        RCLONE_{INCLUDE='*',INCLUDE_FROM=other,FILES_FROM=other,FILES_FROM_RAW=other} \
        RCLONE_METADATA_{EXCLUDE='mode=*',EXCLUDE_FROM=modes,INCLUDE=x=y,INCLUDE_FROM=other} \
        RCLONE_METADATA_{FILTER='- mode=*',FILTER_FROM=mode-rule} RCLONE_EXCLUDE_IF_PRESENT=nix-cache-info
    exits 1 check www "$url"
    printed "$name"
    silently bucket www
    echo "$none" | cat a - >all
    bucket_filter all | cmp - www/bloom-filter
}

# bats test_tags=slow
@test "on a disk, all may read what bucket writes, whatever the umask" {
    make_cache www a
    (umask 027 && bucket www)
    has www/nix-cache-info -perm 644
    has www/bloom-filter -perm 644
    echo 'BloomFilter: new/f' >www/nix-cache-info
    (umask 007 && bucket www)
    has www/new -perm -775
}

# bats test_tags=slow
@test "bucket and check warn of an object with a damaged name, and go on" {
    make_cache www a
    touch "www/${hash:1}.narinfo"
    warns damaged bucket www
    holds_all www/bloom-filter a
    warns damaged check www
    add_to_cache www <(echo "$none")
    exits 1 check www
    printed "${none:11:32}.narinfo"
}

# bats test_tags=slow
@test "bucket and check show no secret of a remote or a URL that they cannot use" {
    start_nginx
    make_cache www a
    echo 'BloomFilter: a%20b' >>www/nix-cache-info
    secret_url=${url/\/\//\/\/user:hunter2@}
    for script in bucket check; do
        for operands in :none,key=hunter2:x none,key=hunter2:x "$secret_url" "www $secret_url/sub" \
            "www $secret_url/"; do
            # shellcheck disable=SC2086 # One or two words.
            run ! $script $operands
            [[ $output == *"$script: "* && $output != *hunter2* ]]
        done
    done
}

# bats test_tags=slow
@test "on a disk, a rename that removes the old filter and fails never costs bucket the new one" {
    needs rclone
    publish www a
    add_to_cache www b
    # As SMB does, if a program has the filter open. The first case meets a signal then.
    stand_in rclone "case \"\$*\" in moveto*\$REFUSED*:bloom-filter)
            rm -f www/bloom-filter; kill -\$SIGNAL \$PPID; exit 1 ;; esac
        exec $(type -P rclone) \"\$@\""
    REFUSED=sleep SIGNAL=TERM exits 143 bucket www
    holds_all www/bloom-filter a b
    rm www/bloom-filter
    REFUSED=dest SIGNAL=0 exits 1 bucket www
    said 'rename bloom-filter.new-'
    holds_all www/bloom-filter.new-* a b
}
