#!/usr/bin/env bats
# The script `realise`, against Nix and nginx.
source "$BATS_TEST_DIRNAME/helpers.bash"
source "$BATS_TEST_DIRNAME/servers.bash"

# $drv needs 50 libraries, and $glibc. The store has only $glibc, and so has each of the three
# caches in nix.conf. The last of those has all the other outputs too, of which $app is the top one.
setup() {
    enter_examples
    start_nix_for_builds
    start_nginx
    NIX_CONFIG=$(grep -v '^substituters' <<<"$NIX_CONFIG")
    printf '%s\n' 'require-sigs = false' 'max-jobs = 0' \
        "substituters = $url/first?priority=1 $url/second?priority=2" \
        "extra-substituters = $url/third?priority=3" >nix.conf
    cat >app.nix <<'END'
let make = name: needs: derivation { inherit name needs; system = "none"; builder = "none"; };
in make "app" (builtins.genList (i: make "lib${toString i}" [ (make "glibc" [ ]) ]) 50)
END
    drv=$(nix-instantiate app.nix)
    nix-store -qR "$drv" | xargs nix-store -q --outputs >outputs
    app=$(grep -e '-app$' outputs) glibc=$(grep -e '-glibc$' outputs)
    grep -vx "$glibc" outputs >missing
    serve www/first <<<"$glibc"
    serve www/second <<<"$glibc"
    serve www/third <outputs
    nix-store -r "$glibc"
    forget
}

# serve DIRECTORY < PATHS: a cache from which Nix can fetch them. Its filter has no false maybe.
serve() {
    local path nar_hash libs
    sed 's|.*/|/nix/store/|' >served
    mkdir -p "$1/nar"
    printf '%s\n' "StoreDir: $NIX_STORE_DIR" 'BloomFilter: bloom-filter' >"$1/nix-cache-info"
    model 100000 7 <served >"$1/bloom-filter"
    nix-store --dump absent >"$1/nar/x.nar"
    nar_hash=$(nix-hash --type sha256 --base32 absent)
    libs=$(sed -n 's|.*/\(.*-lib[0-9]\)|\1|p' served | xargs)
    while read -r path; do
        printf '%s\n' "StorePath: $NIX_STORE_DIR/${path:11}" 'URL: nar/x.nar' 'Compression: none' \
            "NarHash: sha256:$nar_hash" "NarSize: $(wc -c <"$1/nar/x.nar")" \
            "References: $([[ $path != *-app ]] || echo "$libs")" >"$1/${path:11:32}.narinfo"
    done <served
}

# Drops the log of requests, and what Nix remembers of their answers.
forget() {
    rm -rf .cache/nix
    curl -s -o /dev/null "$url/flush"
    : >requests
}

# runs_plain_nix ARG...: with the output and status of nix-store, which is given no more than ARG.
runs_plain_nix() {
    local status=0
    nix-store --realise "$@" >expected 2>/dev/null || status=$?
    stand_in nix-store "echo \"\$*\" >$PWD/last-call; exec $(type -ap nix-store | grep -v "^$PWD" | sed 1q) \"\$@\""
    exits $status realise "$@"
    diff expected out
    [ "$(cat last-call)" = "--realise $*" ]
}

@test "realise leaves out the caches that have only what the store has already" {
    nix-store --realise --dry-run "$drv"
    logged 102 '/(first|second)/.*narinfo'
    forget
    exits 0 realise "$drv"
    printed "$app"
    xargs nix-store --check-validity <outputs
    logged 0 '/(first|second)/.*narinfo'
    logged 3 'bloom-filter 200'
    # The script stopped asking the useful cache at an early answer.
    logged $((10 + 51)) 'GET /third/.*narinfo 200'
    [ "$(find .cache/nixbloom -type f | wc -l)" -eq 3 ]

    forget
    exits 0 realise "$drv"
    printed "$app"
    logged 0 .
}

@test "realise keeps a cache that has just one of the missing paths, or has no filter" {
    lib=$(grep -e '-lib7$' outputs)
    serve www/second <<<"$lib"
    rm "www/third/$(cut -c12-43 served).narinfo"
    exits 0 realise -v "$drv"
    [ "$(grep '^realise' err)" = "realise: leaving out $url/first" ]
    logged 0 '/first/.*narinfo'
    logged 1 'GET /second/nar/'

    xargs nix-store --delete <missing
    echo "StoreDir: $NIX_STORE_DIR" >www/first/nix-cache-info
    forget
    exits 0 realise "$drv"
    logged 51 '/first/.*narinfo'
}

@test "realise takes links, outputs and the usual options, and keeps filters in XDG_CACHE_HOME" {
    ln -s "$drv" 'my drv'
    ln -s "$examples/realise" bin/linked
    XDG_CACHE_HOME=$PWD/xdg exits 0 linked -k -j 0 --cores 1 --quiet 'my drv' "$drv!out" \
        --option narinfo-cache-negative-ttl 0 --log-format internal-json
    printed "$app" "$app"
    logged 0 '/(first|second)/.*narinfo'
    [ "$(find xdg/nixbloom -type f | wc -l)" -eq 3 ]
}

@test "realise works through a daemon that does not trust the user" {
    needs nix-daemon
    echo 'trusted-users =' >>nix.conf
    nix-daemon 3>&- &
    end_later $!
    eventually test -S var/daemon-socket/socket
    NIX_CONFIG='store = daemon' exits 0 realise "$drv"
    printed "$app"
    logged 0 '/(first|second)/.*narinfo'
}

@test "realise has Nix's status when no cache has a path and its build fails" {
    rm www/third/*.narinfo
    run ! nix-store --realise "$drv"
    forget
    exits "$status" realise "$drv"
    [ ! -s out ]
    logged 0 '/(first|second)/.*narinfo'
}

# bats test_tags=no-programs
@test "realise runs plain Nix if an option may change the store or the caches" {
    for options in "--option substituters $url/first" "--extra-substituters $url/first" \
        "--store $PWD/other" '--option substitute false' --no-substitute --repair --no-such-option; do
        # shellcheck disable=SC2086 # It is a list.
        runs_plain_nix --dry-run $options "$drv"
    done
    echo 'substitute = false' >>nix.conf
    runs_plain_nix "$drv"
    logged 0 bloom-filter
}

# bats test_tags=no-programs
@test "realise runs plain Nix for what is no local derivation, or is content-addressed" {
    runs_plain_nix --dry-run "$drv" "$app"
    runs_plain_nix --dry-run "$drv" "$NIX_STORE_DIR/${one:11}.drv"
    echo 'experimental-features = ca-derivations' >>nix.conf
    floating=$(nix-instantiate -E 'derivation { name = "top"; system = "none"; builder = "none";
        needs = [ (import ./app.nix) (derivation { name = "ca"; system = "none"; builder = "none";
            __contentAddressed = true; outputHashMode = "recursive"; outputHashAlgo = "sha256"; }) ]; }')
    runs_plain_nix --dry-run "$floating"
    logged 0 bloom-filter
}

@test "realise uses every cache if one of its steps fails" {
    realise --dry-run "$drv"
    logged 0 '/(first|second)/.*narinfo'
    for tool in nix xargs curl nixbloom-test nixbloom-info; do
        forget
        stand_in $tool 'exit 3'
        exits 0 realise --dry-run "$drv"
        rm bin/$tool
        hash -r
        logged 102 '/(first|second)/.*narinfo'
    done
}

@test "the guide's form for a flake fetches its package" {
    mkdir flake
    mv app.nix flake
    echo '{ outputs = _: { hello = import ./app.nix; }; }' >flake/flake.nix
    echo 'experimental-features = nix-command flakes' >>nix.conf
    guide_example 'path-info --derivation' >example
    (cd flake && sh -e ../example)
    xargs nix-store --check-validity <outputs
    logged 0 '/(first|second)/.*narinfo'
}
