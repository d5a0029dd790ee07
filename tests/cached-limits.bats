#!/usr/bin/env bats
# The script `cached`, given an odd URL, or a server that sends too much, too slowly or not yet.
# bats file_tags=slow
source "$BATS_TEST_DIRNAME/helpers.bash"
source "$BATS_TEST_DIRNAME/servers.bash"

setup() {
    enter_examples
    curl=$(type -P curl) || skip 'curl is not installed'
    # This shell goes on using the real one.
    hash curl
    hide_nix
    skip_waits
}

@test "a URL that could be misread never reaches curl, and no message shows its password" {
    stand_in curl "touch $PWD/curl-ran; exit 1"
    odd=(http://127.0.0.1:1/{'a"b','a\b','a b','a#b'})
    for start in "open\\" open{'"',/,'?','#',@,' ','?a=',@a/} $'open\n' $'open\r' {,1}{/,'?'}; do
        odd+=("http://alice:${start}sesame@127.0.0.1:1")
    done
    for address in "${odd[@]}"; do
        refuses %XX cached "$address" state <<<"$one"
        run ! grep -E 'open|sesame' err
    done
    for address in {,ftp://,http:///}alice:sesame@127.0.0.1:1; do
        refuses 'is no http' cached "$address" state <<<"$one"
        run ! grep sesame err
    done
    exits 0 substituters state "${odd[@]}" <<<"$one"
    printed "${odd[@]}"
    run ! grep -E 'open|sesame' err
    [ ! -e curl-ran ]
}

@test "cached passes any other URL on as it is" {
    printf '%s\n' 'alice:{PLAIN}\"/?#@ $&[x]' >passwords
    start_nginx 'auth_basic cache; auth_basic_user_file passwords;'
    folder="a&b=\$(c)'{1,2}[1-2];"
    publish "www/$folder" a
    printf '%s\n' "$none" "$one" |
        silently cached "${url/127/alice:%5C%22%2F%3F%23%40%20\$\&%5Bx%5D@127}/$folder" state
    printed "$one"
    logged 1 'bloom-filter 200'

    stand_in curl "for last; do :; done; echo \"\$last\" >$PWD/asked; exit 7"
    for address in http://127.0.0.1/repo@main 'HTTP://[::1]:1'; do
        exits 2 cached "$address?tls-private-key=my key" state <<<"$one"
        [ "$(cat asked)" = "$address/nix-cache-info" ]
    done
}

@test "a URL's password is in no file while cached runs" {
    start_nginx 'default_type text/html;'
    publish www a
    stand_in curl "$curl \"\$@\" && { grep -r sesame $PWD/state >>$PWD/leaks; true; }"
    silently cached "${url/127/alice:sesame@127}" state <<<"$one"
    printed "$one"
    diff /dev/null leaks
}

@test "no message shows a password in the filter's URL" {
    start_nginx
    make_cache www a
    echo "BloomFilter: ${url/127/alice:sesame@127}/gone" >>www/nix-cache-info
    exits 0 cached "$url" state <<<"$one"
    said "cannot use $url/gone"
    run ! grep sesame err
}

@test "cached shows the client's certificate only to the cache's own host and port" {
    new_certificate client.pem client.key -subj /CN=client
    trusting="ssl_client_certificate $PWD/client.pem;"
    mkdir other && cd other
    start_http2 "$trusting ssl_verify_client optional; if (\$ssl_client_s_dn) { return 400; }"
    cp ../a.bloom www/f
    other=$url
    cd ..
    # With this type, `cached` asks for single files after the filter too.
    start_http2 "$trusting ssl_verify_client on; default_type text/html;"
    cat other/cert.pem cert.pem >both.pem
    publish www/cache a
    cp a.bloom www/f
    settings="tls-certificate=$PWD/client.pem&tls-private-key=$PWD/client.key"
    for filter in "$other/f" "${other/\/\//\/\/${url#*//}@}/f" "$url/f" /f; do
        echo "BloomFilter: $filter" >www/cache/nix-cache-info
        CURL_CA_BUNDLE=both.pem exits 0 cached -f "$url/cache?$settings" state <<<"$one"
        printed "$one"
    done
}

# padded BYTES LINE: prints the line and then empty ones, in gzip.
padded() {
    { echo "$2" && head -c $(($1 - ${#2} - 1)) /dev/zero | tr '\0' '\n'; } | gzip
}

@test "cached takes 1 MiB of a nix-cache-info or a page, once decompressed, and no more" {
    start_nginx 'gzip_static on; default_type text/html;'
    publish www a
    ulimit -c "$(ulimit -H -c)"
    for file in nix-cache-info "$hash.narinfo"; do
        padded $((1024 * 1024 + 1)) 'StoreDir: /nix/store' >"www/$file.gz"
        refuses "$file: .*(too large|file size)" cached "$url" state <<<"$one"
        [ "$(wc -l <err)" -le 2 ]
        padded $((1024 * 1024)) 'StoreDir: /nix/store' >"www/$file.gz"
        exits 0 cached "$url" state <<<"$one"
        printed "$one"
    done
    [ -z "$(find . -name 'core*')" ]
}

@test "cached lets curl write 10^9 bytes of a filter and no more, in any shell" {
    start_nginx
    publish www a
    # A file with a hole takes no room.
    stand_in curl "case \$* in *bloom-filter)
        for at in 999999999 1000000000; do
            echo | dd of=$PWD/sparse bs=1 seek=\$at 2>/dev/null; echo \$? >>$PWD/statuses
        done ;; esac; exec $curl \"\$@\""
    for shell in env bash 'bash --posix'; do
        : >statuses
        # shellcheck disable=SC2086 # It is a list.
        silently $shell "$examples/cached" "$url" state <<<"$one"
        [ "$(xargs <statuses)" = '0 1' ]
    done
    # The user's own limit may be lower.
    stand_in curl "exec $curl \"\$@\""
    (ulimit -f 5000 && silently cached "$url" state <<<"$one")
    printed "$one"
}

@test "cached asks about each path if the filter is too large or too slow, and drops a slow page" {
    start_nginx 'gzip_static on; location /slow { limit_rate 400; }'
    sed -e 's/^timeout=25$/timeout=1/' -e 's/=1000000000$/=10240/' "$examples/cached" >bin/strict
    chmod +x bin/strict
    for cache in large quick; do
        publish www/$cache a
        add_to_cache www/$cache <(echo "$none")
    done
    model 100000 7 <a | gzip >www/large/bloom-filter.gz
    mkdir www/slow
    model 80000 7 <a >www/slow/bloom-filter
    echo 'BloomFilter: ../slow/bloom-filter' >>www/quick/nix-cache-info
    # Only the filter has to be in time.
    stand_in curl "case \$* in *bloom-filter) exec $curl \"\$@\" ;; esac
        exec $curl \"\$@\" --max-time 60 --connect-timeout 60"
    for cache in large quick; do
        exits 0 strict "$url/$cache" state <<<"$none"
        printed "$none"
        said 'cannot use'
    done
    [ -z "$(ls state)" ]

    rm bin/curl
    head -c 4000 /dev/zero | tr '\0' '\n' >www/slow/nix-cache-info
    refuses 'nix-cache-info: .*\(28\)' strict "$url/slow" state <<<"$one"
}

@test "cached downloads a filter anew once it is a day old, though its ETag is the same" {
    start_nginx
    publish www a
    touch -r www/bloom-filter first
    silently cached "$url" state <<<"$one"
    add_to_cache www <(echo "$none")
    model 9592 7 <<<"$none" >www/bloom-filter
    touch -r first www/bloom-filter

    # To hear that nothing has changed makes it no younger.
    redate -86000 state/filter-* first
    silently cached "$url" state <<<"$none"
    logged 1 'bloom-filter 304'
    [ -z "$(find state -name 'filter-*' -newer first)" ]
    # The second is for a clock that was set back.
    for seconds in -86401 200000; do
        : >requests
        redate $seconds state/filter-*
        silently cached "$url" state <<<"$none"
        printed "$none"
        logged 1 'bloom-filter 200'
    done
}

@test "cached uses the filter that it kept, though find rounds an age up as FreeBSD's does" {
    start_nginx
    publish www a
    silently cached "$url" state <<<"$one"
    redate -100 state/filter-*
    # There, a file of this age is one day old, and two minutes.
    stand_in find "case \$* in *'-mtime 0'* | *'-mtime -1'*) exit ;; esac; exec $(type -P find) \"\$@\""
    silently cached "$url" state <<<"$one"
    printed "$one"
    logged 1 'bloom-filter 304'
}

@test "cached uses the filter that it kept, after a redirect that has an ETag of its own" {
    start_nginx 'location = /bloom-filter { add_header ETag \"redirect\"; return 302 /moved; }'
    publish www a
    mv www/bloom-filter www/moved
    for _ in 1 2; do
        silently cached "$url" state <<<"$one"
        printed "$one"
    done
    logged 1 'moved 304'
}

@test "cached does not use the filter that it kept for a 304 that it did not ask for" {
    start_nginx 'location /renamed { return 304; }'
    publish www a
    cached "$url" state <<<"$one"
    add_to_cache www <(echo "$none")
    echo 'BloomFilter: renamed' >>www/nix-cache-info
    exits 0 cached "$url" state <<<"$none"
    printed "$none"
}

@test "cached waits out a 429 for a minute, and then gives up" {
    # shellcheck disable=SC2016
    start_nginx 'if (-f limited$uri) { return 429; }'
    publish www a
    mkdir limited
    stand_in sleep "echo \$1 >>$PWD/waits; [ \$1 != \"\$LAST_WAIT\" ] || rm $PWD/limited/*"
    for file in nix-cache-info bloom-filter "$hash.narinfo"; do
        touch "limited/$file"
        LAST_WAIT=32 silently cached -f "$url" state <<<"$one"
        printed "$one"
    done
    for file in "$hash.narinfo" nix-cache-info; do
        touch "limited/$file"
        : >waits
        refuses 'HTTP 429' cached "$url" state <<<"$one"
        [ "$(xargs <waits)" = '1 2 4 8 16 32' ]
    done
}
