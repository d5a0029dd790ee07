#!/usr/bin/env bats
# The scripts `directory`, `hook` and `shards`, against Nix, nginx and parallel.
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
    holds_all www/bloom-filter closure
    for name in 'www?x' 'www#x' www%41; do
        refuses 'part of a URL' directory "$name" "$other"
    done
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
    holds_all www/bloom-filter closure
    refuses 'local directory' directory s3://bucket "$app"
}

# bats test_tags=no-programs
@test "no script shows the password of a URL that is given in place of a file" {
    for scheme in https file; do
        address=$scheme://user:hunter2@127.0.0.1:1/cache
        for command in "directory $address $one" "hook $address" "shards $address f" \
            "store f $address"; do
            OUT_PATHS=$one refuses "^${command%% *}: .*URL" sh -c "$command"
            run ! grep hunter2 err
        done
    done
}

# bats test_tags=slow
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

# bats test_tags=slow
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

# bats test_tags=slow
@test "directory takes a path with a space, an accent or a bracket" {
    make_paths
    mkdir 'my tmp'
    for name in 'my cache' café '[new]|old/cache'; do
        TMPDIR="$PWD/my tmp" directory "$name" "$app"
        holds_all "$name/bloom-filter" closure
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
    [ "$(model www/bloom-filter <<<"$other")" = "$other" ]
    grep -x 'BloomFilter: bloom-filter' www/nix-cache-info

    # It keeps the shape that it finds, and updates after a failed copy too.
    model 4096 7 <<<"$other" >www/bloom-filter
    failing nix '*copy*'
    ln -sf "$PWD/bin/nix" sw/bin
    exits 9 as_daemon OUT_PATHS="$app $other" ./hook
    cmp www/bloom-filter <(echo "$other" | cat closure - | model 4096 7)
    [ -e "www/${base:11:32}.narinfo" ]
}

# bats test_tags=slow
@test "hook also looks in Nix's default profile and in /usr/local/bin" {
    make_paths
    install_hook
    for place in /nix/var/nix/profiles/default/bin /usr/local/bin; do
        sed "s|/srv/cache|$PWD/www|; s|:$place|:$PWD/sw/bin|" "$examples/hook" >hook
        # The machine may have these programs in one of the other places.
        sed -i 's|:/run/[^:]*||; s|:/nix/[^:]*||; s|:/usr/local/bin||' hook
        as_daemon OUT_PATHS="$app" ./hook
        holds_all www/bloom-filter closure
        rm -r www
    done
}

# bats test_tags=no-programs
@test "hook fails no build whose outputs it cannot learn" {
    start_nix
    DRV_PATH=$one.drv exits 0 hook "$PWD/www"
    said '^error: '
    [ ! -e www ]
}

@test "hook works when Nix itself runs it" {
    start_nix_for_builds
    install_hook
    drv=$(nix-instantiate -E "$app_expression")
    built=$(as_daemon sw/bin/nix-store -r "$drv" --option post-build-hook "$PWD/hook")
    nix-store -qR "$built" | sed 's|.*/|/nix/store/|' >closure
    [ "$(wc -l <closure)" -eq 2 ]
    holds_all www/bloom-filter closure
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

# bats test_tags=slow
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

# bats test_tags=slow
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
        # No more than room for twice 1000 paths, at 1.2 bytes each, after a header of 32.
        between 33 $(($(wc -c <www/bloom-filter))) 2433
    done
    cmp all built
    between 0 $(($(model www/bloom-filter <a | wc -l))) 35
}

@test "the guide's daily check is silent during a copy, but not once a denied path is old" {
    make_cache www a
    nixbloom-build --cache www
    guide_example --min-age >example
    add_to_cache www <(echo "$none")
    silently sh -e example
    [ ! -s out ]
    redate -4000 www/*.narinfo
    exits 1 sh -e example
}

@test "shards merge into the filter of the whole, and not at all if one fails" {
    needs parallel
    generate 1 65536 >list
    shards list f -j3 --joblog log
    # A title, and a line for each part.
    [ "$(wc -l <log)" -eq 4 ]
    # 65,537 paths at 1% take 628,176 bits.
    cmp f <(model 628176 7 <list)
    cp f old
    { cat b && echo "${one:0:30}"; } >>list
    exits 2 shards list f -j3
    said "nixbloom-build: .*${one:11:8}"
    cmp f old
}

@test "shards takes a list of which one part is blank" {
    needs parallel
    { cat a && printf '%200000s' '' | tr ' ' '\n'; } >list
    shards list f -j3
    holds_all f a
}

# bats test_tags=slow
@test "shards passes on its jobs' warnings, and publishes nothing if a part was skipped" {
    needs parallel
    { cat a && printf /nix/st; } >list
    warns 'standard input' shards list f -j2
    cp f old
    # The log says that the first of two parts is done, but its result is gone.
    shards b elsewhere -j2 --joblog log
    awk '$1 != 2' log >half-done
    refuses 'not all of b' shards b f -j2 --joblog half-done --resume-failed
    cmp f old
}
