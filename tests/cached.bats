#!/usr/bin/env bats
# The script `cached`, against nginx and curl.
source "$BATS_TEST_DIRNAME/helpers.bash"
source "$BATS_TEST_DIRNAME/servers.bash"

setup() {
    enter_examples
    hide_nix
}

connections() {
    awk '/narinfo/ && !seen[$4]++ { n++ } END { print n + 0 }' requests
}

@test "cached asks only about each maybe, and fetches a filter only once" {
    start_nginx
    publish www a
    head -n 5 a | cat - b >wanted
    false_maybes=$(model a.bloom <b | wc -l)
    between 1 "$false_maybes" 30

    silently cached "$url" state <wanted
    head -n 5 a | cmp - out
    logged $((2 + 5 + false_maybes)) .
    logged 1 'GET /bloom-filter 200'
    logged $((false_maybes)) 'narinfo 404'

    nixbloom-build --cache www
    silently cached "$url" state <wanted
    head -n 5 a | cmp - out
    logged 1 'GET /bloom-filter 304'

    # The size stays the same, and perhaps the second too.
    add_to_cache www <(echo "$none")
    nixbloom-build -u www <<<"$none"
    silently cached "$url" state <absent
    printed "$none"
    # A directory of 32 letters is not the hash part.
    echo "/mnt/${hash//?/e}$one" | silently cached "$url" state
    printed "/mnt/${hash//?/e}$one"
}

@test "cached asks over several connections, once for each path, and keeps the order" {
    start_nginx
    publish www a
    { paste -d '\n' a b && sort a; } >wanted
    silently cached "$url" state <wanted
    sort a | cat a - | cmp - out
    logged 1000 'narinfo 200'
    # 25 are open at a time, but some versions of curl replace a few.
    between 2 "$(connections)" 250
}

# bats test_tags=slow
@test "cached shares HTTP/2 connections, and goes on when the server ends one" {
    start_http2 'keepalive_requests 600;'
    publish www a
    head -n 500 a | silently cached "$url" state
    head -n 500 a | cmp - out
    logged 500 'narinfo 200 .* HTTP/2'
    [ "$(connections)" = 1 ]
    cat b a | silently cached "$url" state
    cmp a out
}

@test "cached takes any text that names paths, and prints a plain list as it came" {
    start_nginx
    publish www a
    printf '{"a":"-L%s/lib","b":["%s","\\n%s.narinfo"]}\nbuilt %s in 3 s\n' "$two" "$none" "$hash" "$one" |
        silently cached "$url" state
    printed "$two" "$hash.narinfo" "$one"
    printf '%s\n' "root$one" "$hash" | silently cached "$url" state
    printed "root$one" "$hash"
}

@test "cached -1 prints the first path that is present, and asks about few after it" {
    start_nginx
    make_cache www a
    head -n 30 b | cat - a | silently cached -1 "$url" state
    printed "$one"
    logged $((25 + 150)) narinfo
    silently cached -1 "$url" state <absent
    [ ! -s out ]
}

# bats test_tags=slow
@test "cached takes a gzip-encoded filter, one with all bits set, and a URL with settings" {
    start_nginx 'gzip_static always;'
    publish www a
    printf '%s\n' "$one" "$none" >wanted
    gzip www/bloom-filter
    silently cached "$url/?priority=10" state <wanted
    printed "$one"
    logged 1 'GET /bloom-filter 200 .* gzip'
    logged 1 narinfo

    rm www/bloom-filter.gz
    { header 1 8 && le 1 255; } >www/bloom-filter
    silently cached "$url" state <wanted
    printed "$one"
    logged 3 narinfo
}

# With the filter that cached kept, or the one that is served, $none would be lost.
falls_back() {
    : >requests
    printf '%s\n' "$one" "$none" "$(sed -n 2p absent)" | exits 0 cached "$url" state
    printed "$one" "$none"
    logged 3 narinfo
}

# bats test_tags=slow
@test "cached asks about every path if the filter is unannounced, unavailable, missing or damaged" {
    start_nginx 'location /busy { return 503; }'
    skip_waits
    publish www a
    cached "$url" state <<<"$one"
    add_to_cache www <(echo "$none")

    rm www/bloom-filter
    falls_back
    said 'cannot use .*/bloom-filter'
    head -c 1000 a.bloom >www/short
    cp "$fixtures/nori/cur-bpk13.filter" www/other-format
    for name in busy short other-format "file://$PWD/a.bloom"; do
        echo "BloomFilter: $name" >www/nix-cache-info
        falls_back
        said "cannot use .*$name"
    done
    echo 'BloomFilter: no URL' >www/nix-cache-info
    falls_back
    echo 'StoreDir: /nix/store' >www/nix-cache-info
    falls_back
    logged 0 bloom-filter
}

@test "cached trusts no filter with a hole" {
    start_nginx
    publish www a
    add_to_cache www <(echo "$none")
    head -c 256 /dev/zero | overwrite www/bloom-filter 500
    falls_back
    said hole
}

@test "cached drops a damaged filter, so that the same ETag does not keep it for ever" {
    start_nginx
    publish www a
    head -c 256 /dev/zero | overwrite www/bloom-filter 500
    redate -100 www/bloom-filter
    exits 0 cached "$url" state <<<"$one"
    said 'cannot use'
    cp a.bloom sound
    touch -r www/bloom-filter sound
    mv sound www/bloom-filter
    silently cached -f "$url" state <<<"$one"
    printed "$one"
}

# bats test_tags=slow
@test "cached does not take a renamed filter for the one it kept, though their ETags agree" {
    start_nginx
    publish www a
    cached "$url" state <<<"$one"
    add_to_cache www <(echo "$none")
    model 9592 7 <<<"$none" >www/f
    touch -r www/bloom-filter www/f
    echo 'BloomFilter: f' >>www/nix-cache-info
    exits 0 cached "$url" state <<<"$none"
    printed "$none"
}

@test "cached takes 403 and 410 for absent, and stops at bad input, a wrong URL or a failing server" {
    start_nginx "location /$hash { return 403; } location /${two:11:32} { return 500; }
        location /$(sed -n 3p a | cut -c12-43) { return 410; }"
    skip_waits
    publish www a
    sed -n '1p;3p' a | silently cached "$url" state
    [ ! -s out ]
    refuses 'HTTP 500' cached "$url" state <<<"$two"
    printf '%s\n' 1 2 4 | diff - waits
    refuses 404 cached "$url/typo" state <<<"$one"
    refuses 'standard input:1' cached "$url" state <<<"${one:0:30}"
    silently cached "$url" state </dev/null
    [ -z "$(find state -name 'tmp*')" ]
}

# bats test_tags=slow
@test "cached tries again after a 429 or a 5xx, and asks only what is still open" {
    # The file busy/NAME holds back NAME until the script has waited once.
    # shellcheck disable=SC2016
    start_nginx 'if (-f busy$uri) { return 503; } if (-f limited$uri) { return 429; }'
    publish www a
    mkdir busy limited
    skip_waits "rm -f $PWD/busy/* $PWD/limited/*"
    head -n 50 a >wanted
    for file in {busy,limited}/{nix-cache-info,bloom-filter,"$hash.narinfo"}; do
        : >requests
        touch "$file"
        silently cached "$url" "state-${file/\//-}" <wanted
        cmp wanted out
        logged 1 "/${file#*/} (503|429)"
        logged 52 ' 200 '
    done
    # A later path that answers sooner is not the first.
    touch "busy/$hash.narinfo"
    silently cached -1 "$url" state <wanted
    printed "$one"
}

# bats test_tags=slow
@test "cached tries three more times after a lost connection, and then gives up" {
    # With this code, nginx closes the connection and says nothing.
    # shellcheck disable=SC2016
    start_nginx 'if (-f lost$uri) { return 444; }'
    publish www a
    mkdir lost
    skip_waits
    for file in "$hash.narinfo" nix-cache-info; do
        touch "lost/$file"
        refuses 'Empty reply|reset' cached "$url" state <<<"$one"
        printf '%s\n' 1 2 4 | diff - waits
        rm waits
    done
}

# bats test_tags=slow
@test "cached tries again after each of curl's statuses for a lost connection, and after no other" {
    skip_waits
    # By EXIT CODES in curl(1).
    for code in 16 18 35 52 55 56 92 3 6 7 28 47 60 63; do
        : >waits
        stand_in curl "echo 'curl: ($code)' >&2; exit $code"
        refuses "nix-cache-info: curl: .$code" cached http://127.0.0.1:1 state <<<"$one"
        echo "$code:$(xargs <waits)"
    done >seen
    diff seen <(printf '%s:1 2 4\n' 16 18 35 52 55 56 92 && printf '%s:\n' 3 6 7 28 47 60 63)
}

# bats test_tags=slow
@test "cached tries again when the connection is lost in the TLS handshake" {
    start_http2 'ssl_reject_handshake on;'
    skip_waits
    refuses '\(35\)' cached "$url" state <<<"$one"
    printf '%s\n' 1 2 4 | diff - waits
}

# bats test_tags=slow
@test "cached asks 100 at a time over HTTP/2 and otherwise 25, and waits 25 seconds at most" {
    stand_in curl "echo \"\$*\" >>$PWD/calls; exec $(type -P curl) \"\$@\""
    for most in 25 100; do
        mkdir $most && cd $most
        if [ $most = 25 ]; then start_nginx; else start_http2 ''; fi
        publish www ../a
        : >../calls
        silently cached "$url" state <<<"$one"
        cd ..
        grep -e "--parallel-max $most " calls
        [ "$(grep -cE -e '--connect-timeout 25 .*--(speed|max)-time 25 ' calls)" -eq 3 ]
    done
}

# bats test_tags=slow
@test "cached -e takes only a missing nix-cache-info for an empty cache, and -f wants a filter" {
    start_nginx 'location /private { return 403; } location /broken { return 400; }'
    for cache in new private; do
        exits 0 cached -e "$url/$cache" state <a
        [ ! -s out ]
        said 'taking it for empty'
        refuses 'HTTP 40[34]' cached "$url/$cache" state <a
    done
    refuses 'HTTP 400' cached -e "$url/broken" state <a
    make_cache www a
    exits 1 cached -f "$url" state <a
    [ ! -s out ]
    logged 0 narinfo
}

@test "cached follows a redirect, and keeps each answer with its path" {
    # shellcheck disable=SC2016
    start_nginx 'location ~ ^/[0-9a-h]\w*\.narinfo { return 302 /moved$uri; }'
    make_cache www a
    ln -s . www/moved
    paste -d '\n' a b | sed -n 1,200p | silently cached "$url" state
    head -n 100 a | cmp - out
}

# gives_up COMMAND...: runs it on the list a, and fails if it never ends.
gives_up() {
    "$@" <a >out 2>err 3>&- &
    end_later $!
    eventually has_ended $!
    wait $! || echo "status $?" >>err
}

# bats test_tags=slow
@test "a cache that does not answer is given up after one wait" {
    # Only the first request for a .narinfo is answered; the others are held for minutes.
    # shellcheck disable=SC2016
    start_nginx 'location ~ narinfo { limit_req zone=all burst=2000; }' '' \
        'limit_req_zone $server_port zone=all:1m rate=1r/m;'
    publish www a
    mkdir impatient
    cp "$examples/substituters" impatient
    sed 's/^timeout=25$/timeout=1/' "$examples/cached" >impatient/cached
    chmod +x impatient/cached
    skip_waits
    gives_up impatient/cached "$url" state
    said 'timed out'
    said 'status 2'
    # That is for the try which brought an answer.
    [ "$(cat waits)" = 1 ]
    # It did not go through the whole list, 25 at a time.
    logged 0 "/$(tail -n 1 a | cut -c12-43)"

    # The system still accepts connections for it.
    kill -STOP "$nginx_pid"
    gives_up impatient/substituters state "$url"
    printed "$url"
    said 'nix-cache-info: .*\(28\)'
    [ "$(cat waits)" = 1 ]
}

start_private_cache() {
    echo 'alice:{PLAIN}sesame' >passwords
    start_nginx 'auth_basic cache; auth_basic_user_file passwords;'
    publish www a
}

# bats test_tags=slow
@test "cached takes credentials from NETRC, else from Nix's netrc-file, else from ~/.netrc" {
    start_nix
    start_private_cache
    echo 'machine 127.0.0.1 login alice password sesame' >right
    echo 'machine 127.0.0.1 login alice password wrong' >wrong
    refuses 'HTTP 401.*NETRC' cached "$url" state <<<"$one"

    cp right .netrc
    silently cached "$url" state <<<"$one"
    printed "$one"

    cp wrong .netrc
    cp right 'for nix'
    echo "netrc-file = $PWD/for nix" >nix.conf
    silently cached "$url" state <<<"$one"
    printed "$one"

    NETRC=wrong refuses 'HTTP 401' cached "$url" state <<<"$one"
    cp wrong 'for nix'
    NETRC=right silently cached "$url" state <<<"$one"
    printed "$one"
    run ! grep -r sesame state
}

@test "a password in a URL is sent, and gets into no message and no state file" {
    start_private_cache
    private=${url/127/alice:sesame@127}
    silently cached "$private" state <<<"$one"
    printed "$one"
    logged 1 'bloom-filter 200'
    run ! grep -r sesame state

    rm www/bloom-filter
    exits 0 substituters state "$private" "$private/typo?secret-key=sesame" <<<"$one"
    printed "$private" "$private/typo?secret-key=sesame"
    said 'cannot use'
    said 'cannot ask URL number 2'
    run ! grep sesame err
}

# bats test_tags=slow
@test "cached asks by GET, since some servers refuse HEAD" {
    for code in 403 404; do
        mkdir $code && cd $code
        start_nginx "if (\$request_method = HEAD) { return $code; }"
        publish www ../a
        printf '%s\n' "$one" "$none" | silently cached "$url" state
        printed "$one"
        cd ..
    done
}

# shellcheck disable=SC2016 # It is for nginx to expand.
# bats test_tags=slow
@test "a web page is not taken for a nix-cache-info or a .narinfo, whatever its type" {
    start_nginx 'default_type text/html; location /all { try_files /sign-in =404; }
        location /some { try_files $uri /sign-in; }
        location /json { default_type application/json; try_files $uri /sign-in =404; }'
    for page in '<!DOCTYPE html><title>Sign in: now</title>' $'\r\n <script>\nstoreDir = "/shop"' \
        '{"error": "sign in", "storePath": "/shop"}' 'Sign in'; do
        echo "$page" >www/sign-in
        refuses 'all/nix-cache-info: is a web page' cached "$url/all" state <a
    done
    exits 0 substituters state "$url/all" <a
    printed "$url/all"

    make_cache www/some a
    ln -s some www/json
    echo "StorePath: $one" >"www/some/$hash.narinfo"
    silently cached "$url/some" state <<<"$one"
    printed "$one"
    refuses 'narinfo: is a web page' cached "$url/some" state <<<"$none"
    # Nor is a page that comes after a true .narinfo.
    for cache in some json; do
        printf '%s\n' "$one" "$none" | refuses 'narinfo: is a web page' cached "$url/$cache" state
    done
}

# bats test_tags=slow
@test "cached takes a nix-cache-info that spells StoreDir in another way, as Nix does" {
    start_nix
    start_nginx
    make_cache www a
    for info in '{"StoreDir":"/nix/store","Priority":40}' $'{\n  "storeDir": "/nix/store"\n}' \
        'StoreDir=/nix/store' 'StoreDir = /nix/store' 'storedir: /nix/store'; do
        echo "$info" >www/nix-cache-info
        rm -rf .cache/nix
        new_nix store ping --store "$url"
        printf '%s\n' "$none" "$one" | silently cached "$url" state
        printed "$one"
    done
}

# bats test_tags=slow
@test "a cache that labels every .narinfo HTML costs two more requests, and not one for each" {
    start_nginx 'default_type text/html;'
    publish www a
    silently cached "$url" state <a
    cmp a out
    logged 1002 narinfo
}

@test "cached finds a path in a comment" {
    start_nginx
    publish www a
    printf '%s\n' "$one" "# see $two" | silently cached "$url" state
    printed "$one" "$two"
}

@test "cached takes blank lines and comments for empty input, and asks nothing" {
    stand_in curl "touch $PWD/curl-ran; exit 1"
    for text in '' $'\n' $' \r\n\n' $'# nothing to do\n'; do
        printf %s "$text" | silently cached -f http://127.0.0.1:1 state
        [ ! -s out ]
    done
    refuses 'no store paths' cached http://127.0.0.1:1 state <<<'error: no such file'
    [ ! -e curl-ran ]
}

# bats test_tags=slow
@test "cached trusts the certificates that Nix trusts, and ignores ~/.curlrc" {
    start_nix
    start_http2 ''
    publish www a
    unset CURL_CA_BUNDLE NIX_SSL_CERT_FILE
    refuses certificate cached "$url" state <<<"$one"
    echo insecure >.curlrc
    refuses certificate cached "$url" state <<<"$one"
    NIX_SSL_CERT_FILE=$PWD/cert.pem silently cached "$url" state <<<"$one"
    printed "$one"
    # Nix 2.8 lacks the setting.
    new_nix show-config | grep ssl-cert-file || stand_in nix 'cat nix.conf'
    echo "ssl-cert-file = $PWD/cert.pem" >nix.conf
    silently cached "$url" state <<<"$one"
    printed "$one"
}

@test "a store that is not HTTP never reaches curl: cached refuses it, and substituters keeps it" {
    stand_in curl "touch $PWD/curl-ran; exit 1"
    stores=(daemon auto s3://bucket ssh-ng://builder "file://$PWD" "$PWD" cache.example)
    for store in "${stores[@]}"; do
        refuses 'is no http' cached "$store" state <a
    done
    silently substituters state "${stores[@]}" <a
    printed "${stores[@]}"
    [ ! -e curl-ran ]
}

# bats test_tags=slow
@test "cached exits 2, and not 1, if it cannot make STATE-DIR or a tool fails" {
    start_nginx
    publish www a
    silently cached -f "$url" state <<<"$one"
    refuses 'directory' cached -f "$url" a/state <<<"$one"
    stand_in nixbloom-build 'exit 1'
    exits 2 cached -f "$url" state <<<"$one"
}

# bats test_tags=no-programs
@test "a URL in place of the state directory is refused" {
    start_nginx
    refuses 'STATE-DIR is a URL' substituters "$url/first" "$url/second" <a
    refuses 'STATE-DIR is a URL' cached state "$url" <a
    [ ! -e http: ]
}

# bats test_tags=slow
@test "cached writes none of Nix's settings to a file, even while it runs" {
    start_nix
    start_nginx
    publish www a
    NIX_CONFIG+=$'\naccess-tokens = example.org=sesame'
    stand_in curl "grep -rl sesame $PWD/state $PWD/temporary >>$PWD/leaks; exec $(type -P curl) \"\$@\""
    mkdir temporary
    TMPDIR=$PWD/temporary silently cached "$url" state <<<"$one"
    printed "$one"
    diff /dev/null leaks
}

# bats test_tags=slow
@test "cached takes a STATE-DIR that looks like an assignment or an option" {
    start_nginx
    publish www a
    for state in a=b -x 'my state'; do
        silently cached -- "$url" "$state" <<<"$one"
        printed "$one"
        [ -n "$(find "./$state" -name 'filter-*')" ]
    done
}

# bats test_tags=slow
@test "cached fetches a .narinfo that is labelled HTML as it does any file" {
    # Only the fetch of a single file asks for compression.
    # shellcheck disable=SC2016
    start_nginx 'default_type text/html; location ~ '"$hash"' {
        set $second ""; if (-f busy) { set $second $http_accept_encoding; }
        if ($second) { return 503; } }'
    publish www a
    echo "StorePath: $one" >"www/$hash.narinfo"
    touch busy
    skip_waits
    refuses "$hash.narinfo: HTTP 503" cached "$url" state <<<"$one"
    printf '%s\n' 1 2 4 | diff - waits
    skip_waits "rm $PWD/busy"
    silently cached "$url" state <<<"$one"
    printed "$one"
}

# bats test_tags=slow
@test "cached shows the client's certificate that the URL names" {
    new_certificate client.pem 'my key' -subj /CN=client
    cp client.pem 'a:b'
    start_http2 'ssl_verify_client on; ssl_client_certificate client.pem;'
    make_paths
    publish www closure
    refuses 'HTTP 400' cached "$url" state <<<"$app"
    url+="?priority=1&tls-certificate=$PWD/a%3Ab&tls-private-key=$PWD/my%20key"
    silently cached "$url" state <<<"$app"
    printed "$app"
}
