#!/usr/bin/env bats
# The scripts `bucket` and `check`, against rclone and nginx.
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

@test "bucket takes a nix-cache-info that is a link, and a CACHE-URL with Nix's settings" {
    needs rclone
    publish www a
    mv www/nix-cache-info info
    ln -s ../info www/nix-cache-info
    add_to_cache www b
    silently bucket www
    holds_all www/bloom-filter a b
    silently bucket www 'http://127.0.0.1/cache?priority=10'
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

@test "bucket gives a tiny cache room for 1000 paths, and replaces a filter that is too full" {
    needs rclone
    head -n 3 a >few
    make_cache www few
    bucket www
    model 9592 7 <few | cmp - www/bloom-filter
    silently check www
    add_to_cache www <(cat a b)
    cat a b | model 8192 7 >www/bloom-filter
    exits 1 check www
    said 'is above 0.05; run bucket'
    bucket www
    # 2000 paths at 1% take 19,176 bits.
    cat a b | model 19176 7 | cmp - www/bloom-filter
    silently check www
}

@test "check allows a rate of 5%, however few the paths" {
    needs rclone
    # With k = 1, the rate is the share of the bits that are set.
    { header 1 8 && le 1 255; } >full
    head -n 3 a >few
    publish www few
    cp full www/bloom-filter
    exits 1 check www
    head -n 100 a | model 2080 1 >www/bloom-filter
    silently check www
    head -n 100 a | model 1800 1 >www/bloom-filter
    exits 1 check www
}

@test "bucket and check find a name from the host's root under CACHE-URL" {
    needs rclone
    start_nginx
    make_cache www/sub a
    echo 'BloomFilter: /sub/f' >>www/sub/nix-cache-info
    exits 0 bucket www/sub "$url/sub"
    cmp www/sub/f a.bloom
    exits 0 check www/sub "$url/sub"
}

@test "bucket keeps the announced name, and refuses one outside the bucket" {
    needs rclone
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

@test "bucket overwrites no file of the cache that the BloomFilter line names" {
    needs rclone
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

@test "on a disk, all may read what bucket writes, whatever the umask" {
    needs rclone
    make_cache www a
    (umask 027 && bucket www)
    has www/nix-cache-info -perm 644
    has www/bloom-filter -perm 644
    echo 'BloomFilter: new/f' >www/nix-cache-info
    (umask 007 && bucket www)
    has www/new -perm -775
}

@test "bucket and check warn of an object with a damaged name, and go on" {
    needs rclone
    make_cache www a
    touch "www/${hash:1}.narinfo"
    warns damaged bucket www
    holds_all www/bloom-filter a
    warns damaged check www
    add_to_cache www <(echo "$none")
    exits 1 check www
    printed "${none:11:32}.narinfo"
}

@test "bucket and check show no secret of a remote or a URL that they cannot use" {
    needs rclone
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

@test "bucket replaces a filter of the same size in a remote that has no checksums" {
    needs rclone
    # An encrypted remote is such a one.
    remote=:crypt,remote=sealed,password=$(rclone obscure x):
    head -n 1 a >first
    publish www first
    model 9592 7 <<<"$two" >www/bloom-filter
    rclone copy www "$remote"
    bucket "$remote"
    rclone cat "${remote}bloom-filter" | cmp - <(model 9592 7 <first)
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

@test "the guide's commands cease to publish on a bucket" {
    start_s3
    bucket "$remote"
    guide_example old-info | sed "s|s3:my-cache|\"$remote\"|" | sh -e
    echo 'StoreDir: /nix/store' | cmp - www/cache/nix-cache-info
    logged 2 'PUT /cache/nix-cache-info 204 .* max-age=300'
}

@test "bucket replaces the filter in one step, whatever the job has set for its own copy" {
    start_s3
    echo 'BloomFilter: bloom-filter' >>www/cache/nix-cache-info
    for setting in IGNORE_EXISTING=true IMMUTABLE=true UPDATE=true SUFFIX=.old; do
        model 9592 7 <b >www/cache/bloom-filter
        redate 1000 www/cache/bloom-filter
        silently env "RCLONE_$setting" bucket "$remote"
        cmp www/cache/bloom-filter a.bloom
    done
    logged 0 'DELETE|\.old'
}

@test "bucket and check read nothing from a download_url, wherever that is set" {
    start_s3
    cdn=$url/cdn/
    printf '%s\n' '[plain]' type=s3 provider=Other access_key_id=a secret_access_key=b \
        "endpoint=$url" >settings
    sed 's/plain/cdn/' settings | cat settings - >rclone.conf
    printf '%s\n' "download_url=$cdn" '[wrapper]' type=alias remote=cdn:cache >>rclone.conf
    export RCLONE_CONFIG=$PWD/rclone.conf RCLONE_CONFIG_PLAIN_DOWNLOAD_URL=$cdn
    for name in "${remote%:cache},download_url='$cdn':cache" cdn:cache plain:cache wrapper:; do
        model 9592 7 <b >www/cache/bloom-filter
        silently bucket "$name"
        cmp www/cache/bloom-filter a.bloom
        silently check "$name"
    done
    logged 0 cdn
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
    echo 'BloomFilter: f' >>www/nix-cache-info
    exits 1 check www
    printed "${none:11:32}.narinfo"
    said '^check: .*the filter denies them'
    : >www/f
    exits 2 check www
    echo 'StoreDir: /nix/store' >www/nix-cache-info
    refuses 'announces no' check www
}

@test "check lists again only if a path is denied, and reports none that has been deleted" {
    needs rclone
    publish www a
    stand_in rclone "$(type -P rclone) \"\$@\" || exit
        [ \$1 != lsf ] || { echo listed >>calls; rm -f www/${none:11:32}.narinfo; }"
    silently check www
    [ "$(cat calls)" = listed ]
    add_to_cache www <(echo "$none")
    silently check www
    [ ! -s out ]
    add_to_cache www <(head -n 2 absent)
    exits 1 check www
    printed "$(sed -n 2p absent | cut -c12-43).narinfo"
}

@test "with CACHE-URL, check fails while a proxy serves a stale filter, or none" {
    needs rclone
    start_nginx
    publish www a
    mkdir proxy
    cd proxy
    start_nginx "location / { proxy_pass $url; proxy_cache all; proxy_cache_valid 200 1d; }" '' \
        'proxy_cache_path kept keys_zone=all:1m;'
    cd "$BATS_TEST_TMPDIR"
    silently check www "$url"
    add_to_cache www <(echo "$none")
    bucket www
    silently check www
    exits 1 check www "$url"
    printed "${none:11:32}.narinfo"
    refuses '^check: cannot fetch the nix-cache-info .*404' check www "$url/elsewhere"
    rm -r proxy/kept/* www/bloom-filter
    refuses '^check: cannot fetch the filter .*404' check www "$url"
}

@test "check fetches as a client: with credentials, after a redirect, and compressed" {
    needs rclone
    echo 'user:{PLAIN}hunter2' >users
    start_nginx 'auth_basic cache; auth_basic_user_file users;
        location = /bloom-filter { return 302 /moved; }
        location = /moved { add_header Content-Encoding gzip; }'
    publish www a
    gzip <a.bloom >www/moved
    echo 'output = elsewhere' >.curlrc
    refuses 401 check www "$url"
    silently check www "${url/\/\//\/\/user:hunter2@}/?priority=10"
    echo 'machine 127.0.0.1 login user password hunter2' >'my netrc'
    NETRC='my netrc' silently check www "$url"
    mv 'my netrc' .netrc
    silently check www "$url"
}

# bats test_tags=no-programs
@test "check limits the size and the time of a download, and gives curl only an HTTP URL" {
    needs rclone
    start_nginx 'add_header Content-Encoding gzip;'
    publish www a
    gzip <a.bloom >www/bloom-filter
    { cat www/nix-cache-info && generate 1 50000; } | gzip >large
    mv large www/nix-cache-info
    refuses '^check: cannot fetch the nix-cache-info' check www "$url"
    stand_in curl 'echo "$*" >>asked; exit 28'
    for address in 127.0.0.1 "file://$PWD/www"; do
        refuses 'no http' check www "$address"
    done
    [ ! -e asked ]
    exits 2 check www "$url"
    grep -e '--speed-time [1-9].* --max-time [1-9]' asked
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
