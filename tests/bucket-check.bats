#!/usr/bin/env bats
# The script `check`, against rclone and nginx.
source "$BATS_TEST_DIRNAME/helpers.bash"
source "$BATS_TEST_DIRNAME/servers.bash"

setup() {
    enter_buckets
}

# bats test_tags=slow
@test "check allows a rate of 5%, however few the paths" {
    # With k = 1, the rate is the share of the bits that are set.
    { header 1 8 && le 1 255; } >full
    head -n 3 a >few
    publish www few
    cp full www/bloom-filter
    exits 1 check www
    generate 11 100 >hundred
    model 2080 1 <hundred >www/bloom-filter
    silently check www
    model 1800 1 <hundred >www/bloom-filter
    exits 1 check www
}

@test "check passes a current filter, and names what the announced one denies" {
    publish www a
    check www
    # A good filter under the usual name must not hide a stale one under the announced name.
    add_to_cache www <(echo "$none")
    echo "$none" | cat a - | model 9592 7 >www/bloom-filter
    cp a.bloom www/f
    echo 'BloomFilter: f' >>www/nix-cache-info
    exits 1 check www
    printed "${none:11:32}.narinfo"
    said '^check: .*the filter denies them; run bucket$'
    : >www/f
    exits 2 check www
    echo 'StoreDir: /nix/store' >www/nix-cache-info
    refuses 'announces no' check www
}

# bats test_tags=slow
@test "check lists again only if a path is denied, and reports none that has been deleted" {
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

# bats test_tags=slow
@test "with CACHE-URL, check fails while a proxy serves a stale filter, or none" {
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
    said 'CACHE-URL may serve an old copy, so -a must cover'
    refuses '^check: cannot fetch the nix-cache-info .*404' check www "$url/elsewhere"
    rm -r proxy/kept/* www/bloom-filter
    refuses '^check: cannot fetch the filter .*404' check www "$url"
}

@test "check refuses a remote that is no cache, though CACHE-URL is one" {
    start_nginx
    publish www/cache a
    mkdir empty
    for folder in empty www www/cache/nar; do
        refuses '^check: the remote has no nix-cache-info$' check $folder "$url/cache"
    done
    # A cache with no paths yet is one.
    rm www/cache/*.narinfo
    silently check www/cache "$url/cache"
}

# bats test_tags=slow
@test "check trusts the certificates that Nix trusts, and those that curl was given" {
    start_http2 ''
    publish www a
    new_certificate other.pem other.key -subj /CN=other
    NIX_SSL_CERT_FILE=other.pem silently check www "$url"
    unset CURL_CA_BUNDLE NIX_SSL_CERT_FILE
    refuses certificate check www "$url"
    NIX_SSL_CERT_FILE=cert.pem CURL_CA_BUNDLE=other.pem silently check www "$url"
    start_nix
    # Nix 2.8 lacks the setting.
    new_nix show-config | grep ssl-cert-file || stand_in nix 'echo cert.pem'
    echo "ssl-cert-file = $PWD/cert.pem" >nix.conf
    silently check www "$url"
}

# bats test_tags=slow
@test "check fetches as a client: with credentials, after a redirect, and compressed" {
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

# bats test_tags=no-programs,slow
@test "check limits the size and the time of a download, and gives curl only an HTTP URL" {
    start_nginx 'add_header Content-Encoding gzip;'
    publish www a
    gzip <a.bloom >www/bloom-filter
    { cat www/nix-cache-info && generate 1 50000; } | gzip -1 >large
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

# bats test_tags=slow
@test "check takes no filter of another format" {
    needs_other_formats
    publish www a
    nixbloom-build -F nori -o other a
    mv other www/bloom-filter
    refuses '^check: the filter: ' check www
}

# bats test_tags=slow
@test "check -a excuses a young path, but not an old one or one far in the future" {
    publish www a
    add_to_cache www absent
    export TZ=Asia/Tokyo RCLONE_PROGRESS=true
    mapfile -t names < <(cut -c12-43 absent | sed 's/$/.narinfo/')
    redate -500 "www/${names[0]}"
    redate 500 "www/${names[1]}"
    silently check -a 600 www
    [ ! -s out ]
    redate -700 "www/${names[2]}"
    redate 700 "www/${names[3]}"
    redate 100000000 "www/${names[4]}"
    exits 1 check -a 600 www
    printf '%s\n' "${names[@]:2:3}" | sort | diff - <(sort out)
    exits 1 check -a 0 www
    [ "$(wc -l <out)" -eq "$(wc -l <absent)" ]
    for bad in 1h 010 ''; do
        refuses 'number of seconds' check -a "$bad" www
    done
}

# bats test_tags=slow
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
