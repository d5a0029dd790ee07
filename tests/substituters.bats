#!/usr/bin/env bats
# The script `substituters`, against nginx and curl.
source "$BATS_TEST_DIRNAME/helpers.bash"
source "$BATS_TEST_DIRNAME/servers.bash"

setup() {
    enter_examples
    hide_nix
}

@test "substituters drops no cache that has a path or cannot be asked, and refuses empty input" {
    start_nginx
    publish www/useless b
    # Its one path comes after 29 false maybes.
    sort a | sed -n 1,30p >wanted
    tail -n 1 wanted >last
    publish www/late last
    cp a.bloom www/late/bloom-filter
    ln -s "$examples/substituters" bin/linked
    exits 0 linked state "$url"/{useless,late?priority=1,typo} <wanted
    printed "$url/late?priority=1" "$url/typo"
    said 'cannot ask .*/typo'

    for escape in '\n' '\u0022' %2f; do
        printf '{"text":"%s%s"}' "$escape" "$(cut -c12- last)" | silently substituters state "$url/late"
        printed "$url/late"
    done
    printf '#!%s/bin/sh\nls /nix/store/no-hash\n' "$(cat last)" | silently substituters state "$url/late"
    printed "$url/late"
    refuses 'no store path' substituters state "$url/late" <<<'error: no such derivation'
    refuses 'no store path' substituters state "$url/late" </dev/null
}

@test "substituters keeps a cache with no usable filter, and asks it about no path" {
    start_nginx
    make_cache www/plain b
    publish www/broken b
    : >www/broken/bloom-filter
    publish www/useless b
    model 100000 7 <b >www/useless/bloom-filter
    head -n 20 a | exits 0 substituters state "$url"/{plain,useless,broken}
    printed "$url/plain" "$url/broken"
    said 'cannot use .*/broken/'
    run ! grep plain err
    logged 0 narinfo
}

# bats test_tags=slow
@test "substituters asks the caches side by side, and prints them in the order given" {
    mkdir slow && cd slow
    start_nginx
    publish www ../a
    slow=$url slow_pid=$nginx_pid
    cd ..
    start_nginx
    publish www a
    kill -STOP "$slow_pid"
    substituters state "$slow" "$url" <<<"$one" >out 2>err 3>&- &
    pid=$!
    eventually grep -q narinfo requests
    kill -CONT "$slow_pid"
    wait $pid
    printed "$slow" "$url"
    diff /dev/null err
}

# bats test_tags=slow
@test "substituters finds a path in a comment, and after one of syslog's escapes" {
    start_nginx
    publish www a
    # The first line keeps the input from being refused.
    for line in "# see $one" "Dec 24 host job: done#012${one:11}" "#011${one:11}" "# a#033[K${one:11}"; do
        printf '%s\n' "$none" "$line" | silently substituters state "$url"
        printed "$url"
    done
    needs iconv
    printf '%s\n' "$none" "# see $one" | iconv -t UTF-16 | silently substituters state "$url"
    printed "$url"
}

# bats test_tags=slow
@test "substituters takes a stale filter and a 403 for absent" {
    start_nginx 'location ~ /private/.*narinfo { return 403; }'
    publish www/private a
    publish www/stale b
    echo "$one" | add_to_cache www/stale -
    model 100000 7 <b >www/stale/bloom-filter
    silently substituters state "$url"/{private,stale} <<<"$one"
    [ ! -s out ]
}

# bats test_tags=slow
@test "substituters leaves out an https:// cache too" {
    start_http2 ''
    publish www/useful a
    publish www/idle b
    model 100000 7 <b >www/idle/bloom-filter
    silently substituters state "$url"/{idle,useful} <<<"$one"
    printed "$url/useful"
}

# bats test_tags=slow
@test "the manual's recipe keeps just the cache that has a missing output" {
    start_nix_for_builds
    start_nginx
    # shellcheck disable=SC2016
    drv=$(nix-instantiate -E 'let make = name: needs: derivation { inherit name needs;
        system = builtins.currentSystem; builder = "/bin/sh"; args = [ "-c" "echo >$out" ]; };
        in make "app" [ (make "lib" [ (make "glibc" [ ]) ]) ./a ]')
    nix-store --realise "$drv"
    new_nix copy --to "file://$PWD/www/idle?compression=none" store/*-glibc
    new_nix copy --to "file://$PWD/www/useful?compression=none" store/*-lib
    for cache in idle useful; do
        nixbloom-build --cache www/$cache -n 1k
    done
    nix-store --delete store/*-app store/*-lib
    NIX_CONFIG+=$'\nrequire-sigs = false'
    guide_example print-invalid >recipe
    drv=$drv urls="$url/idle $url/useful" exits 0 sh -e recipe
    printed "$PWD"/store/*-app
    logged 1 'GET /useful/nar/'
    logged 0 '/idle/.*narinfo'
    # Nothing is missing this time.
    drv=$drv urls="$url/idle $url/useful" exits 0 sh -e recipe
    printed "$PWD"/store/*-app
    run ! grep '^substituters:' err
}
