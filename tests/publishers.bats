#!/usr/bin/env bats
# The scripts that publish a filter, against Nix, nginx, rclone and parallel.
source "$BATS_TEST_DIRNAME/helpers.bash"
source "$BATS_TEST_DIRNAME/servers.bash"

setup() {
    enter_examples
}

# bats test_tags=no-programs
@test "each script has a usage line and answers --help, and their page has the same scripts" {
    for script in "$examples"/*; do
        refuses "^usage: .*${script##*/}" "$script"
        mv err usage
        silently "$script" --help
        sed 1q out | diff usage -
        grep -q '^[A-Z].* ' out
        echo "${script##*/}"
    done >names
    sed -n 's/^\.It Ic \([a-z]*\).*/\1/p' "$top/man/nixbloom-scripts.7" | sort | diff names -
}

@test "directory publishes a filter of all that was copied, even by a failed copy" {
    make_paths
    directory www "$app"
    cmp www/bloom-filter <(model 32 7 <closure)
    refuses 'part of a URL' directory 'www?x' "$other"
    failing nix '*copy*'
    exits 9 directory "$PWD/www" "$other"
    holds_all www/bloom-filter closure
    [ "$(model www/bloom-filter <<<"$other")" = "$other" ]
    # Nix still reads the cache.
    nix-store --store "file://$PWD/www" -qR "$app" | sort | cmp - <(sort closure)
}

@test "directory and hook copy nothing without nixbloom-build, and add no error to a failed first copy" {
    make_paths
    for command in "directory $PWD/www $app" "hook $PWD/www"; do
        stand_in nix 'echo no key >&2; exit 9'
        OUT_PATHS=$app exits 9 sh -c "$command"
        [ "$(tail -n 1 err)" = 'no key' ]
        rm bin/nix
        stand_in nixbloom-build 'exit 127'
        OUT_PATHS=$app exits 127 sh -c "$command"
        [ ! -e www ]
        rm bin/nixbloom-build
    done
    directory www "$app"
    holds_all www/bloom-filter closure
}

@test "directory takes a file:// URL, and no other" {
    make_paths
    directory "file://$PWD/www" "$app"
    cmp www/bloom-filter <(model 32 7 <closure)
    refuses 'local directory' directory s3://bucket "$app"
}

@test "directory and hook pass settings on to Nix, and hook takes its cache as an operand" {
    make_paths
    directory "file://$PWD/my cache?compression=none&write-nar-listing=1" "$app"
    OUT_PATHS=$app hook "file://$PWD/hooked?compression=none&write-nar-listing=1"
    for cache in 'my cache' hooked; do
        holds_all "$cache/bloom-filter" closure
        grep -x 'Compression: none' "$cache/${app:11:32}.narinfo"
        [ -e "$cache/${app:11:32}.ls" ]
    done
    OUT_PATHS=$app hook "$PWD/plain"
    holds_all plain/bloom-filter closure
    for cache in relative s3://bucket "$PWD/a%20b"; do
        OUT_PATHS=$app refuses '^hook: ' hook "$cache"
    done
}

# Unlike an added file, what this builds is trusted only if it is signed.
# shellcheck disable=SC2016
app_expression='derivation { name = "app"; system = builtins.currentSystem; builder = "/bin/sh";
    args = [ "-c" "echo ${builtins.toFile "lib" ""} >$out" ]; }'

@test "a client that requires signatures takes the guide's cache, but not an unsigned one" {
    start_nix_for_builds
    start_nginx
    built=$(nix-build -E "$app_expression")
    directory www/unsigned ./result
    guide_example generate-binary-cache-key | sh -e
    rm result
    nix-store --delete "$built"
    guide_example trusted-public-keys | sed "s|cache.example-1:.*|$(cat cache.pub)|" >nix.conf
    NIX_CONFIG=$(grep -v '^substituters' <<<"$NIX_CONFIG")
    sed -i '1i substituters =' nix.conf
    run ! nix-store -r "$built" --option substituters "$url/unsigned"
    nix-store -r "$built"
    logged 1 'GET /nar/'
}

@test "the guide's command signs what was copied without a key" {
    start_nix_for_builds
    echo 'experimental-features = nix-command' >nix.conf
    nix-build -E "$app_expression"
    directory www ./result
    nix-store --generate-binary-cache-key test-1 cache.key cache.pub
    guide_example 'store sign' | sh -e
    [ "$(grep -l '^Sig: test-1:' www/*.narinfo | wc -l)" -eq 2 ]
}

@test "the guide's hook signs what Nix builds" {
    start_nix_for_builds
    nix-store --generate-binary-cache-key test-1 cache.key cache.pub
    guide_example examples/hook >wrapper
    chmod +x wrapper
    built=$(nix-build -E "$app_expression" --option post-build-hook "$PWD/wrapper")
    name=${built##*/}
    grep '^Sig: test-1:' "www/${name:0:32}.narinfo"
    [ -n "$(model www/bloom-filter <<<"/nix/store/$name")" ]
}

@test "directory takes a path with a space, an accent or a bracket" {
    make_paths
    mkdir 'my tmp'
    for name in 'my cache' café '[new]|old/cache'; do
        TMPDIR="$PWD/my tmp" directory "$name" "$app"
        cmp "$name/bloom-filter" <(model 32 7 <closure)
        ln -sfn "$name" link
        nix-store --store "file://$PWD/link" -qR "$app" | sort | cmp - <(sort closure)
    done
}

# Makes ./hook, whose system profile holds Nix and nixbloom and nothing else.
install_hook() {
    mkdir -p sw/bin
    for tool in nix nix-store nixbloom-build nixbloom-info; do
        ln -s "$(command -v $tool)" sw/bin
    done
    sed "s|/srv/cache|$PWD/www|; s|/run/current-system|$PWD|" "$examples/hook" >hook
    chmod +x hook
}

# as_daemon [NAME=VALUE...] COMMAND...: with nothing on the PATH.
as_daemon() {
    local name settings=()
    for name in HOME "${!NIX_@}"; do settings+=("$name=${!name}"); done
    env -i PATH=/nonexistent "${settings[@]}" "$@"
}

@test "hook creates a cache and adds whole closures, with a bare PATH and nix-command off" {
    make_paths
    install_hook
    as_daemon OUT_PATHS="$other" ./hook
    # At 1%, two paths take 24 bits.
    cmp www/bloom-filter <(model 24 7 <<<"$other")
    grep -x 'BloomFilter: bloom-filter' www/nix-cache-info

    # It keeps the shape that it finds, and updates after a failed copy too.
    model 4096 7 <<<"$other" >www/bloom-filter
    failing nix '*copy*'
    ln -sf "$PWD/bin/nix" sw/bin
    exits 9 as_daemon OUT_PATHS="$app $other" ./hook
    cmp www/bloom-filter <(echo "$other" | cat closure - | model 4096 7)
    [ -e "www/${base:11:32}.narinfo" ]
}

@test "hook works when Nix itself runs it" {
    start_nix_for_builds
    install_hook
    drv=$(nix-instantiate -E "$app_expression")
    built=$(as_daemon sw/bin/nix-store -r "$drv" --option post-build-hook "$PWD/hook")
    nix-store -qR "$built" | sed 's|.*/|/nix/store/|' >closure
    [ "$(wc -l <closure)" -eq 2 ]
    cmp www/bloom-filter <(model 40 7 <closure)
}

@test "hook rebuilds with room for twice the cache's paths, once the rate passes 2%" {
    make_paths
    install_hook
    make_cache www a
    echo 'BloomFilter: bloom-filter' >>www/nix-cache-info
    # These 1001 paths give a rate of 1.8% in 8400 bits, and of 2.3% in 8000.
    model 8400 7 <a >www/bloom-filter
    as_daemon OUT_PATHS="$other" ./hook
    cmp www/bloom-filter <(echo "$other" | cat a - | model 8400 7)
    model 8000 7 <a >www/bloom-filter
    as_daemon OUT_PATHS="$other" ./hook
    echo "$other" | cat a - | nixbloom-build -n 2002 | cmp - www/bloom-filter
}

@test "hook mends a filter that is missing, damaged, or lacks a path that came another way" {
    make_paths
    install_hook
    make_cache www a
    echo 'BloomFilter: bloom-filter' >>www/nix-cache-info
    echo "$other" | cat a - | model 19192 7 >sound
    head -c 1000 sound >short
    cp sound hole
    head -c 512 /dev/zero | overwrite hole 500
    sed 1d a | model 19192 7 >stale
    # No client could ask for this, so it must not stop a rebuild.
    touch "www/${hash:1}.narinfo"
    for filter in missing short hole stale; do
        cp $filter www/bloom-filter 2>/dev/null || [ $filter = missing ]
        as_daemon OUT_PATHS="$other" ./hook
        cmp sound www/bloom-filter
    done
}

@test "hook keeps the filter whole and useful while builds side by side grow the cache a hundredfold" {
    start_nix
    install_hook
    # shellcheck disable=SC2016
    nix-instantiate --eval --strict --read-write-mode \
        -E 'builtins.genList (i: builtins.toFile "p${toString i}" "") 500' | grep -o '/nix/[^"]*' >all
    as_daemon OUT_PATHS="$(sed -n 1,5p all)" ./hook 2>/dev/null
    done=5
    for size in 2 4 8 20 40 91; do
        pids=()
        for _ in 1 2 3; do
            as_daemon OUT_PATHS="$(sed -n "$((done + 1)),$((done + size))p" all)" ./hook 2>>log 3>&- &
            pids+=($!) done=$((done + size))
        done
        for pid in "${pids[@]}"; do wait "$pid"; done
        head -n $done all >built
        holds_all www/bloom-filter built
        between 0 "$(nixbloom-info -g false_positive_rate www)" 0.02
        # No more than room for twice as many, at 1.2 bytes each, after a header of 32.
        between 33 $(($(wc -c <www/bloom-filter))) $((33 + done * 24 / 10))
    done
    cmp all built
    between 0 $(($(model www/bloom-filter <a | wc -l))) 35
}

@test "the guide's daily check is silent, until the filter denies a path" {
    make_cache www a
    nixbloom-build --cache www
    guide_example --check >example
    silently sh -e example
    [ ! -s out ]
    add_to_cache www <(echo "$none")
    exits 1 sh -e example
}

# The guide's nginx, before a stand-in for harmonia: another nginx, which writes nix-cache-info
# itself and has a .narinfo for each path of a.
serve_store() {
    mkdir -p upstream run store/.links
    (cd store && cut -c12- ../a | xargs touch stray-file)
    cd upstream || return
    start_nginx 'location = /nix-cache-info { return 200 "StoreDir: /nix/store\nPriority: 30\n"; }'
    add_to_cache www ../a
    cd ..
    start_nginx "$(guide_example proxy_pass | sed "s|http://127.0.0.1:5000|$url|")"
}

finds() {
    [ "$(cached "$url" state <<<"$1")" = "$1" ]
}

@test "the guide's recipe publishes the filter of a served store, and follows its changes" {
    serve_store
    read -ra command < <(guide_example ExecStart | sed -n 's|^ExecStart=||p')
    (umask 077 && exec "${command[@]}" store 1) 3>&- &
    pid=$!
    end_later $pid
    eventually test -e run/bloom-filter
    has run/bloom-filter -perm 644

    head -n 5 a | cat - absent | silently cached "$url" state
    head -n 5 a | cmp - out
    (cd upstream && logged 5 narinfo)
    curl -sI "$url/bloom-filter" | tr -d '\r' >headers
    grep -x 'Cache-Control: max-age=60' headers
    grep -x 'Content-Type: application/octet-stream' headers

    add_to_cache upstream/www <(echo "$none")
    run ! finds "$none"
    touch "store/${none##*/}"
    eventually finds "$none"
    cmp run/bloom-filter <(echo "$none" | cat a - | model 9600 7)

    # Once nothing keeps the filter up to date, no path is hidden by it.
    kill $pid
    wait $pid || true
    add_to_cache upstream/www <(sed -n 2p absent)
    finds "$(sed -n 2p absent)"
}

@test "store publishes nothing from a failed or empty listing, and withdraws its filter then" {
    mkdir empty full
    touch "full/${one##*/}"
    refuses 'min-paths' store f empty
    [ ! -e f ]
    # The second listing fails.
    stand_in sleep "cp f first; rm -r full"
    run ! store f full
    cmp first <(model 16 11 <<<"$one")
    [ ! -e f ]
}

@test "store stops at once when told to, and then removes the file that FILTER links to" {
    mkdir listed served
    touch "listed/${one##*/}"
    ln -s served/filter link
    store link listed 1000 3>&- &
    pid=$!
    end_later $pid
    eventually test -e served/filter
    kill $pid
    eventually has_ended $pid
    [ -L link ]
    [ ! -e served/filter ]
}

@test "store leaves no filter if it is stopped during its first build" {
    mkdir listed
    touch "listed/${one##*/}"
    stand_in nixbloom-build "$(type -P nixbloom-build) \"\$@\" && cp f made && kill \$(cat pid)"
    # shellcheck disable=SC2016
    exits 2 sh -c 'echo $$ >pid; exec store f listed'
    [ -e made ]
    [ ! -e f ]
}

@test "store goes on when a name vanishes under ls, and warns of a stray name once" {
    mkdir listed
    touch "listed/${one##*/}" listed/stray-file
    # This is what busybox's does.
    stand_in ls "echo 'ls: listed/${two##*/}: No such file or directory' >&2; $(type -P ls) \"\$@\"; exit 1"
    stand_in sleep "cp f kept; echo >>rounds; [ \$(wc -l <rounds) -lt 3 ]"
    exits 2 store f listed
    cmp kept <(model 16 11 <<<"$one")
    [ "$(grep -c 'warning.*stray-file' err)" -eq 1 ]
    [ "$(wc -l <rounds)" -eq 3 ]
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
    cmp www/bloom-filter a.bloom
}

@test "bucket and check see a .narinfo that is a link" {
    needs rclone
    publish www a
    touch elsewhere
    ln -s ../elsewhere "www/${none:11:32}.narinfo"
    exits 1 check www
    bucket www
    [ "$(model www/bloom-filter <<<"$none")" = "$none" ]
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
        rm www/filters/v1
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

# Enough of S3 for a bucket in www/cache that holds the paths of a, under a policy that does not
# allow CreateBucket. Its name for rclone goes in $remote.
start_s3() {
    needs rclone nginx
    nginx -V 2>&1 | grep http_dav_module >/dev/null || skip 'this nginx takes no uploads'
    # shellcheck disable=SC2016
    start_nginx 'dav_methods PUT; location ~ ^/cache/?$ {
        if ($request_method = PUT) { return 403 "<Error><Code>AccessDenied</Code></Error>"; }
        if ($arg_prefix) { return 200 "<ListBucketResult/>"; }
        try_files /listing =404; }'
    make_cache www/cache a
    cut -c12-43 a | awk 'BEGIN { print "<ListBucketResult>" } END { print "</ListBucketResult>" }
        { print "<Contents><Key>" $0 ".narinfo</Key><Size>1</Size></Contents>" }' >www/listing
    unset "${!AWS_@}"
    remote=":s3,provider=Other,access_key_id=a,secret_access_key=b,endpoint='$url':cache"
    export RCLONE_RETRIES=1
}

@test "bucket needs no right to create an S3 bucket, and sets Cache-Control" {
    start_s3
    bucket "$remote"
    cmp www/cache/bloom-filter a.bloom
    logged 1 'PUT /cache/bloom-filter 201 .* max-age=300 application/octet-stream'
    logged 1 'PUT /cache/nix-cache-info 204 .* max-age=300 text/x-nix-cache-info'
    logged 2 PUT
    check "$remote"
}

@test "bucket and check name the object that an S3 bucket lacks" {
    start_s3
    bucket "$remote"
    rm www/cache/bloom-filter
    refuses 'cache has no bloom-filter' check "$remote"
    rm www/cache/nix-cache-info
    refuses 'cache has no nix-cache-info' check "$remote"
    refuses 'cache has no nix-cache-info' bucket "$remote"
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

@test "shards merge into the filter of the whole, and not at all if one fails" {
    needs parallel
    generate 1 65536 >list
    shards list f -j3
    # 65,537 paths at 1% take 628,176 bits.
    cmp f <(model 628176 7 <list)
    cp f old
    { cat b && echo "${one:0:30}"; } >>list
    exits 2 shards list f -j3
    said "nixbloom-build: .*${one:11:19}"
    cmp f old
}

@test "shards passes on its jobs' warnings, and publishes nothing if a part was skipped" {
    needs parallel
    { cat a && printf /nix/st; } >list
    warns /nix/st shards list f -j2
    cp f old
    # The log says that the first of two parts is done, but its result is gone.
    shards b elsewhere -j2 --joblog log
    awk '$1 != 2' log >half-done
    refuses 'not all of b' shards b f -j2 --joblog half-done --resume-failed
    cmp f old
}
