#!/usr/bin/env bats
# The scripts `bucket` and `check`, against rclone.
source "$BATS_TEST_DIRNAME/helpers.bash"
source "$BATS_TEST_DIRNAME/servers.bash"

setup() {
    enter_examples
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
    exits 9 check www
    rm bin/rclone www/*.narinfo
    refuses '^bucket: the remote has no paths' bucket www
    cmp www/bloom-filter a.bloom
}

@test "bucket and check see a .narinfo that is a link, and check a filter that is one" {
    needs rclone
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

@test "on a disk, bucket never deletes a file that it replaces" {
    needs rclone
    needs_strace
    publish www a
    add_to_cache www b
    strace -f -o calls -e trace=/unlink,/rename bucket www
    grep 'rename.*www/bloom-filter"' calls
    run ! grep 'unlink.*www/bloom-filter"' calls
}

@test "check passes what bucket makes of a tiny cache, but not a filter that is too full" {
    needs rclone
    for line in {1..4}; do
        rm -rf www
        make_cache www <(sed -n "${line}p" a)
        bucket www
        silently check www
    done
    add_to_cache www a
    model 4096 7 <a >www/bloom-filter
    exits 1 check www
    said 'is above 0.05; run bucket'
    bucket www
    silently check www
}

@test "check allows a rate of 5%, and any rate below 100 paths" {
    needs rclone
    # With k = 1, the rate is the share of the bits that are set.
    { header 1 8 && le 1 255; } >full
    head -n 99 a >few
    publish www few
    cp full www/bloom-filter
    silently check www
    add_to_cache www <(sed -n 100p a)
    exits 1 check www
    head -n 100 a | model 2080 1 >www/bloom-filter
    silently check www
    head -n 100 a | model 1800 1 >www/bloom-filter
    exits 1 check www
}

@test "bucket and check find a name from the host's root under CACHE-URL" {
    needs rclone
    make_cache www a
    echo 'BloomFilter: /sub/f' >>www/nix-cache-info
    exits 0 bucket www https://cache.example/sub
    cmp www/f a.bloom
    exits 0 check www https://cache.example/sub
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
        exits 0 check www "$@"
        rm www/filters/{v1,.bloom-token}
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

# start_s3 [DIRECTIVES]: enough of S3 for a bucket in www/cache that holds the paths of a, under a
# policy that does not allow CreateBucket. Its name for rclone goes in $remote.
start_s3() {
    needs rclone nginx
    nginx -V 2>&1 | grep http_dav_module >/dev/null || skip 'this nginx takes no uploads'
    # shellcheck disable=SC2016
    start_nginx "${1-}"'dav_methods PUT; location ~ ^/cache/?$ {
        if ($request_method = PUT) { return 403 "<Error><Code>AccessDenied</Code></Error>"; }
        if ($arg_prefix) { return 200 "<ListBucketResult/>"; }
        try_files /listing =404; }'
    make_cache www/cache a
    cut -c12-43 a | awk 'BEGIN { print "<ListBucketResult>" } END { print "</ListBucketResult>" }
        { print "<Contents><Key>" $0 ".narinfo</Key><Size>1</Size>"
          print "<LastModified>2026-01-01T00:00:00Z</LastModified></Contents>" }' >www/listing
    unset "${!AWS_@}"
    remote=":s3,provider=Other,access_key_id=a,secret_access_key=b,endpoint='$url':cache"
    export RCLONE_RETRIES=1 RCLONE_LOW_LEVEL_RETRIES=1
}

@test "bucket needs no right to create an S3 bucket, and sets Cache-Control" {
    start_s3
    bucket "$remote"
    cmp www/cache/bloom-filter a.bloom
    logged 1 'PUT /cache/bloom-filter 201 .* max-age=300 application/octet-stream'
    logged 1 'PUT /cache/nix-cache-info 204 .* max-age=300 text/x-nix-cache-info'
    logged 1 'PUT /cache/.bloom-token 201'
    logged 3 PUT
    logged 0 '^(DELETE|POST)'
    check "$remote"
}

@test "bucket takes no error for a missing filter or token" {
    # shellcheck disable=SC2016
    start_s3 'set $asked $request_method$uri; if (-f refused/$asked) { return 403; }'
    mkdir -p refused/{HEAD,GET}/cache
    cp a.bloom www/cache/.bloom-token
    for request in {HEAD,GET}/cache/{bloom-filter,.bloom-token}; do
        model 9592 7 <b >www/cache/bloom-filter
        touch "refused/$request"
        run ! bucket "$remote"
        [[ $output == *403* ]]
        rm "refused/$request"
    done
}

@test "bucket does not delete an S3 object that another job replaces at once" {
    # shellcheck disable=SC2016
    start_s3 'if ($request_method = HEAD) { rewrite ^/cache/bloom-filter /theirs; }'
    echo 'of another size' >www/theirs
    model 9592 7 <b >www/cache/bloom-filter
    silently bucket "$remote"
    logged 1 'PUT /cache/bloom-filter'
    logged 0 DELETE
}

@test "bucket and check name the object that an S3 bucket lacks, but not its secret key" {
    start_s3
    bucket "$remote"
    rm www/cache/bloom-filter
    refuses '^check: the remote has no bloom-filter$' check "$remote"
    rm www/cache/nix-cache-info
    refuses '^check: the remote has no nix-cache-info$' check "$remote"
    refuses '^bucket: the remote has no nix-cache-info;' bucket "$remote"
    echo 'StoreDir: /nix/store' >www/cache/nix-cache-info
    refuses '^check: the remote announces no' check "$remote"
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

@test "check takes no filter of another format" {
    needs rclone
    needs_other_formats
    publish www a
    nixbloom-build -F nori -o other a
    mv other www/bloom-filter
    refuses '^check: the filter: ' check www
}

@test "check -a excuses a young path, but not an old one or one far in the future" {
    needs rclone
    publish www a
    add_to_cache www absent
    export TZ=Asia/Tokyo RCLONE_PROGRESS=true
    name=${none:11:32}.narinfo
    for seconds in 0 -500 500; do
        redate $seconds "www/$name"
        silently check -a 600 www
        [ ! -s out ]
    done
    for seconds in -700 700 100000000; do
        redate $seconds "www/$name"
        exits 1 check -a 600 www
        printed "$name"
    done
    exits 1 check -a 0 www
    [ "$(wc -l <out)" -eq "$(wc -l <absent)" ]
    for bad in 1h 010 ''; do
        refuses 'number of seconds' check -a "$bad" www
    done
}

@test "check -a takes the times from an S3 bucket's listing" {
    start_s3
    echo 'BloomFilter: f' >>www/cache/nix-cache-info
    sed 1d a | model 95856 7 >www/cache/f
    exits 1 check -a 600 "$remote"
    printed "$hash.narinfo"
    sed -i "s/2026-01-01T00:00:00/$(date -u +%FT%T)/" www/listing
    silently check -a 600 "$remote"
    logged 0 narinfo
}
