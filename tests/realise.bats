#!/usr/bin/env bats
# The script `realise`, against Nix and nginx.
source "$BATS_TEST_DIRNAME/helpers.bash"
source "$BATS_TEST_DIRNAME/servers.bash"

# $drv needs 8 libraries, and $glibc. The store has only $glibc, and so has each of the three
# caches in nix.conf. The last of those has all the other outputs too, of which $app is the top one.
setup() {
    enter_examples
    start_nix_for_builds
    start_nginx
    NIX_CONFIG=$(grep -v '^substituters' <<<"$NIX_CONFIG")
    printf '%s\n' 'require-sigs = false' 'max-jobs = 0' \
        "substituters = $url/first?priority=1 $url/second?priority=2" \
        "extra-substituters = $url/third?priority=3" >nix.conf
    cat >make.nix <<END
name: needs: more: derivation ({ inherit name needs; system = builtins.currentSystem;
    builder = "/bin/sh"; args = [ "-c" "echo \$name >>$PWD/built; echo >\$out" ]; } // more)
END
    nix-store --dump absent >x.nar
    nar=$(printf '%s\n' "NarHash: sha256:$(nix-hash --type sha256 --base32 absent)" "NarSize: $(wc -c <x.nar)")
    make_app 8
    # On a busy machine any step might be late, so only the tests of that have a time limit.
    stand_in_for_timeout
}

# make_app LIBRARIES
make_app() {
    cat >app.nix <<END
let make = name: needs: import ./make.nix name needs { };
in make "app" (builtins.genList (i: make "lib\${toString i}" [ (make "glibc" [ ]) ]) $1)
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

# stand_in_for_timeout [COMMANDS]: like busybox's, it has no --foreground. It runs the COMMANDS, and
# then its own with no limit.
stand_in_for_timeout() {
    stand_in timeout "[ \$1 != --foreground ] || exit 1
        ${1-}
        shift; exec \"\$@\""
}

# serve DIRECTORY < PATHS: a cache from which Nix can fetch them. Its filter has no false maybe.
serve() {
    local path libs references
    sed 's|.*/|/nix/store/|' >served
    mkdir -p "$1/nar"
    printf '%s\n' "StoreDir: $NIX_STORE_DIR" 'BloomFilter: bloom-filter' >"$1/nix-cache-info"
    model 100000 7 <served >"$1/bloom-filter"
    cp x.nar "$1/nar"
    libs=$(sed -n 's|.*/\(.*-lib[0-9]\)|\1|p' served | xargs)
    while read -r path; do
        if [[ $path == *-app ]]; then references=$libs; else references=''; fi
        printf '%s\n' "StorePath: $NIX_STORE_DIR/${path:11}" 'URL: nar/x.nar' 'Compression: none' \
            "$nar" "References: $references" >"$1/${path:11:32}.narinfo"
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

# bats test_tags=slow
@test "realise leaves out the caches that have only what the store has already" {
    make_app 50
    nix-store --realise --dry-run "$drv"
    logged 102 '/(first|second)/.*narinfo'
    forget
    exits 0 realise "$drv"
    printed "$app"
    xargs nix-store --check-validity <outputs
    logged 0 '/(first|second)/.*narinfo'
    logged 3 'bloom-filter 200'
    logged 2 /first/
    # The script stopped asking the useful cache at an early answer.
    logged $((25 + 51)) 'GET /third/.*narinfo 200'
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
    logged 9 '/first/.*narinfo'
}

# bats test_tags=slow
@test "realise takes links, outputs and the usual options, and keeps filters in XDG_CACHE_HOME" {
    ln -s "$drv" 'my drv'
    ln -s "$examples/realise" bin/linked
    XDG_CACHE_HOME=$PWD/xdg exits 0 linked -k -j 0 --cores 1 --quiet 'my drv' "$drv!out" \
        --option narinfo-cache-negative-ttl 0 --log-format internal-json
    printed "$app" "$app"
    logged 0 '/(first|second)/.*narinfo'
    [ "$(find xdg/nixbloom -type f | wc -l)" -eq 3 ]
}

@test "realise adds a root, and passes on how to log" {
    exits 0 realise --add-root result --log-format internal-json "$drv"
    printed "$PWD/result"
    [ "$(readlink result)" = "$app" ]
    grep -q '^@nix .*copying path' err
    run ! grep '^copying' err
    logged 0 '/(first|second)/.*narinfo'
}

# start_daemon [FILE]: from then on, Nix is the client of a daemon that does not trust it, and that
# has these further settings.
start_daemon() {
    needs nix-daemon
    mkdir -p daemon
    echo 'trusted-users =' | cat nix.conf - "$@" >daemon/nix.conf
    NIX_CONF_DIR=$PWD/daemon nix-daemon 3>&- 2>daemon/log &
    end_later $!
    eventually test -S var/daemon-socket/socket
    NIX_CONFIG='store = daemon'
}

# outcome COMMAND...: prints its output and status, and what it built and fetched. Then undoes that.
outcome() {
    local status=0
    forget
    [ ! -d remembered ] || cp -R remembered .cache/nix
    : >built
    printf '%s\n' store/* | sort >before
    promptly "$@" 2>err || status=$?
    echo "status $status"
    sort built
    printf '%s\n' "$PWD"/store/* | sort | grep -vFf before >added || true
    cat added
    xargs nix-store --store local --delete --ignore-liveness <added >/dev/null
}

# like_plain_nix ARG...: `realise` has the same outcome, in silence. Leaves its requests in the log.
like_plain_nix() {
    outcome nix-store --realise "$@" >expected
    outcome realise "$@" >actual
    diff expected actual
    if grep -E '^(realise|substituters|cached):' err; then return 1; fi
}

# both_fetch REASON: whether or not they may build. That is why `realise` leaves the job to Nix.
both_fetch() {
    like_plain_nix -j1 "$drv"
    grep -x 'status 0' actual
    diff /dev/null built
    outcome realise -v -j0 "$drv" | diff expected -
    said "^realise: plain Nix: .*$1"
}

never_builds() {
    both_fetch "$1"
    start_daemon
    both_fetch "$1"
}

# move PATH DIRECTORY: takes it from the third cache, and changes no filter.
move() {
    mv "www/third/$(narinfo "$1")" "$2"
}

narinfo() {
    local name=${1##*/}
    echo "${name:0:32}.narinfo"
}

# restart_nginx DIRECTIVES [HTTP-DIRECTIVES]: a new server for the same files, in nix.conf's place.
restart_nginx() {
    local old=$url
    rm nginx.pid
    start_nginx "$1" '' "${2-}"
    sed -i "s|$old|$url|g" nix.conf
}

# bats test_tags=slow
@test "realise spares the idle caches through a daemon that does not trust the user" {
    start_daemon
    like_plain_nix "$drv"
    grep -x "$app" actual
    logged 0 '/(first|second)/.*narinfo'
}

# bats test_tags=slow
@test "realise asks an idle cache only about what is to be built" {
    rm "www/third/$(narinfo "$app")"
    for _ in alone 'through a daemon'; do
        like_plain_nix -j1 "$drv"
        [ "$(cat built)" = app ]
        logged 2 '/(first|second)/.*narinfo'
        # Under -j0, Nix fails.
        outcome nix-store --realise "$drv" | grep '^status [1-9]' >expected
        outcome realise "$drv" | grep '^status' | diff expected -
        [ -d daemon ] || start_daemon
    done
}

# bats test_tags=slow
@test "realise spares the idle caches where Nix builds a path that a cache has" {
    own=$(nix-instantiate -E 'import ./make.nix "top" [ (import ./app.nix) ] { allowSubstitutes = false; }')
    nix-store -q --outputs "$own" | cat outputs - | serve www/third
    like_plain_nix -j1 "$own"
    [ "$(cat built)" = top ]
    logged 0 '/(first|second)/.*narinfo'
}

# bats test_tags=slow
@test "realise fetches what was just published, through a proxy that keeps the filter" {
    # shellcheck disable=SC2016
    restart_nginx 'location /origin/ { alias www/; add_header Cache-Control max-age=300; }
        location = /second/bloom-filter {
            proxy_cache all; proxy_pass http://127.0.0.1:$server_port/origin$uri; }' \
        'proxy_cache_path proxied keys_zone=all:1m;'
    curl -sf -o stale "$url/second/bloom-filter"
    move "$app" www/second
    cp www/third/bloom-filter www/second
    curl -sf "$url/second/bloom-filter" | cmp - stale
    never_builds 'not confirm'
}

# bats test_tags=slow
@test "realise fetches no build's inputs for the sake of a stale filter" {
    move "$app" www/second
    sed -i '/^References/d' "www/second/$(narinfo "$app")"
    never_builds 'not confirm'
    [ "$(cat added)" = "$app" ]
}

# bats test_tags=slow
@test "realise fetches a reference that only a cache with a stale filter has" {
    move "$(grep -e '-lib7$' outputs)" www/second
    never_builds 'whole plan'
}

# bats test_tags=slow
@test "realise fetches from a cache with a stale filter what a useful one offers but cannot give" {
    name=$(narinfo "$app")
    cp "www/third/$name" www/first
    sed -i 's/x\.nar/gone.nar/' "www/third/$name"
    for _ in alone 'through a daemon'; do
        outcome nix-store --realise -j1 "$drv" >expected
        outcome realise -j1 "$drv" | diff expected -
        diff /dev/null built
        said '^realise: going on with plain Nix'
        [ -d daemon ] || start_daemon
    done
}

# refuse_the_script CODE FILES: only Nix itself gets those files of the second cache.
refuse_the_script() {
    restart_nginx "location ~ /second/.*$2 { if (\$http_user_agent !~ Nix) { return $1; } }"
    move "$app" www/second
    cp www/third/bloom-filter www/second
}

# bats test_tags=slow
@test "realise fetches from a cache that says 403 to the script" {
    refuse_the_script 403 narinfo
    never_builds 'not confirm'
}

# bats test_tags=slow
@test "realise says only under -v that a cache says 401 to the script" {
    refuse_the_script 401 ''
    never_builds 'second/nix-cache-info: HTTP 401'
}

# bats test_tags=slow
@test "realise fetches from a cache that only the daemon knows" {
    serve www/hidden </dev/null
    move "$app" www/hidden
    echo "extra-substituters = $url/hidden" >hidden.conf
    start_daemon hidden.conf
    both_fetch 'not confirm'
}

# An empty cache on a server of its own, which says 503 while ./later/busy exists.
start_later_cache() {
    local url
    serve later/www </dev/null
    cd later || return
    start_nginx 'if (-f busy) { return 503; }'
    echo "extra-substituters = $url?priority=4" >>../nix.conf
    cd ..
}

gives_up_the_filters() {
    outcome nix-store --realise "$drv" >expected
    grep -x 'status 0' expected
    outcome realise -v "$drv" | diff expected -
    said '^realise: plain Nix: the filters .* not in time'
}

# bats test_tags=slow
@test "realise does not wait for a later cache that hangs or says 503" {
    start_later_cache
    exits 0 realise -v --dry-run "$drv"
    said "leaving out $url/first"
    rm bin/timeout
    # Nix asks every cache for its nix-cache-info, once a week.
    nix-store --realise --dry-run "$drv"
    mv .cache/nix remembered
    for _ in alone 'through a daemon'; do
        touch later/busy
        gives_up_the_filters
        rm later/busy
        kill -STOP "$nginx_pid"
        gives_up_the_filters
        kill -CONT "$nginx_pid"
        [ -d daemon ] || start_daemon
    done
}

# bats test_tags=slow
@test "realise gives up a dry run that hangs" {
    stand_in_for_timeout "[ \$2 != nix-store ] || exec $(type -ap timeout | grep -v "^$PWD" | sed 1q) \"\$@\""
    stand_in nix-store "case \"\$*\" in *--dry-run*substituters*) exec sleep 1000 ;; esac
        exec $(type -P nix-store) \"\$@\""
    exits 0 promptly realise -v "$drv"
    printed "$app"
    said 'plain Nix: .*plan in time'
}

# bats test_tags=slow
@test "realise allows the filters two seconds, and a dry run one more for each 100 paths" {
    # shellcheck disable=SC2016
    large=$(nix-instantiate -E 'import ./make.nix "top"
        (builtins.genList (i: import ./make.nix "p${toString i}" [ ] { }) 200 ++ [ (import ./app.nix) ]) { }')
    stand_in_for_timeout "echo \$1 >>$PWD/limits"
    realise --dry-run "$large"
    # 210 outputs are missing, and 201 are to be built. Both Nix and the wait for it have the limit.
    printf '%s\n' 2 4 4 4 4 4 4 | diff - limits
}

# bats test_tags=slow
@test "realise fetches no derivation by name, since Nix would build it" {
    other=$(nix-instantiate -E 'import ./make.nix "other" [ ] { }')
    new_nix copy --derivation --to "file://$PWD/www/third" "$other"
    nix-store --delete "$other"
    sed -i "s|^References: |&${other##*/} |" "www/third/$(narinfo "$app")"
    like_plain_nix -j1 "$drv"
    grep -x "$other" added
    diff /dev/null built
    logged 0 '/(first|second)/.*narinfo'
}

# bats test_tags=slow
@test "realise passes on the wish to ask again about what Nix remembers as absent" {
    move "$app" www
    nix-store --realise --dry-run "$drv"
    mv www/*.narinfo www/third
    curl -s -o /dev/null "$url/flush" && : >requests
    # Nix counts that time in whole seconds.
    sleep 1
    exits 0 realise --option narinfo-cache-negative-ttl 0 "$drv"
    logged 0 '/(first|second)/.*narinfo'
}

# bats test_tags=slow
@test "realise fetches with the user's limits on jobs" {
    stand_in nix-store "echo \"\$*\" >>$PWD/calls; exec $(type -P nix-store) \"\$@\""
    exits 0 realise -j3 --option max-substitution-jobs 2 "$drv"
    grep -e "-j3 --option max-substitution-jobs 2 .*$app" calls | grep -v -e --dry-run
}

# bats test_tags=slow
@test "realise stops its fetch when it is told to stop" {
    stand_in nix-store "case \"\$*\" in *--no-gc-warning*) echo \$\$ >fetcher; exec sleep 1000 ;; esac
        exec $(type -P nix-store) \"\$@\""
    realise "$drv" 3>&- &
    end_later $!
    eventually test -s fetcher
    end_later "$(cat fetcher)"
    kill $!
    exits 1 wait $!
    has_ended "$(cat fetcher)"
    [ ! -e "$app" ]
}

# on_terminal FILE COMMAND...: runs it on a terminal, and types Ctrl-C once FILE has some text.
# Prints its status, or fails if it goes on.
on_terminal() {
    needs python3
    promptly python3 -c 'import os, pty, signal, sys, time
pid, terminal = pty.fork()
if pid == 0:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    # Stay, since the end of a session would also end what the command has left running.
    if os.fork() == 0:
        os.execvp(sys.argv[2], sys.argv[2:])
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    print(os.waitstatus_to_exitcode(os.wait()[1]), file=open("status", "w"), flush=True)
    time.sleep(1000)
while not os.path.exists(sys.argv[1]) or not os.path.getsize(sys.argv[1]):
    time.sleep(0.05)
os.write(terminal, b"\3")
while os.path.exists("/proc/" + open(sys.argv[1]).read().strip()) or not os.path.exists("status"):
    time.sleep(0.05)' "$@"
}

# bats test_tags=slow
@test "Ctrl-C on a terminal ends realise, and its tool, in every step" {
    rm bin/timeout
    mkdir patient temporary
    cp "$examples"/{cached,substituters} patient
    sed 's/^patience=2$/patience=1000/' "$examples/realise" >patient/realise
    chmod +x patient/realise
    # As Nix does, this catches the signal, and then exits 1. A long sleep in the background could
    # miss its own signal while it starts, and then hold the output open.
    stall="trap 'exit 1' INT TERM; echo \$\$ >$PWD/stalled; for try in \$(seq 900); do sleep 0.1; done"
    stand_in nix-store "echo \"\$*\" >>$PWD/calls
        case \$STEP in \$((\$(wc -l <$PWD/calls)))) $stall ;; esac; exec $(type -P nix-store) \"\$@\""
    stand_in curl "case \$STEP:\$* in curl:*third/bloom-filter*) $stall ;; esac; exec $(type -P curl) \"\$@\""
    # With this, Nix has to confirm the filters too.
    rm "www/third/$(narinfo "$app")"
    for shell in env bash; do
        for step in curl 1 2 4 7 8 9; do
            rm -f calls stalled status
            STEP=$step TMPDIR=$PWD/temporary on_terminal stalled $shell patient/realise -j1 "$drv"
            [ $step = curl ] || [ "$(wc -l <calls)" -eq $step ]
            [ ! -e "$app" ]
            eventually has_no_temporary_file
        done
    done
}

has_no_temporary_file() {
    [ -z "$(find temporary .cache -name 'tmp.*' 2>/dev/null)" ]
}

# bats test_tags=slow
@test "realise does not wait for slow filters, but keeps them for the next run" {
    rm bin/timeout
    mkdir temporary
    export TMPDIR=$PWD/temporary
    # Each filter waits for the file ./go-CACHE.
    stand_in curl "for last; do :; done
        case \$last in *bloom-filter) cache=\$(basename \${last%/*})
            for try in \$(seq 600); do [ -e go-\$cache ] && break; sleep 0.1; done ;;
        esac; exec $(type -P curl) \"\$@\""
    # A pipe ends only when all who hold it have.
    # shellcheck disable=SC2016
    promptly sh -c 'realise -v --dry-run "$1" 2>&1 | cat' sh "$drv" >out
    grep 'plain Nix: the filters' out
    count=0
    for name in third first second; do
        touch go-$name
        eventually has_filters $((count += 1))
    done
    eventually has_no_temporary_file
    stand_in_for_timeout
    forget
    realise "$drv"
    logged 3 'bloom-filter 304'
    logged 0 '/(first|second)/.*narinfo'
}

has_filters() {
    [ "$(find .cache/nixbloom -name 'filter-*' | wc -l)" -eq "$1" ]
}

# bats test_tags=slow
@test "realise leaves over 1,000 arguments to plain Nix, and names at most 10,000 paths to fetch" {
    mapfile -t operands < <(yes "$drv" | head -n 999)
    exits 0 realise -v --dry-run "${operands[@]:1}"
    said 'leaving out'
    exits 0 realise -v --dry-run "${operands[@]}"
    said 'plain Nix: there are over 1000'

    generate 5 40000 | sed 's/^/  /; 1i these paths will be fetched:' >plan
    stand_in nix-store "case \$* in
        *--dry-run*substituters*) exec cat plan ;;
        *--no-gc-warning*) echo \"\$*\" | tr ' ' '\\n' | grep -c ^/nix/store/ >named; exit ;;
        esac; exec $(type -P nix-store) \"\$@\""
    exits 0 realise "$drv"
    run ! grep realise err
    [ "$(cat named)" -eq 10000 ]
}

# bats test_tags=slow
@test "realise does not fetch one output of a derivation that will be built for another" {
    cat >split.nix <<'END'
let make = import ./make.nix;
    split = make "split" [ ] { outputs = [ "out" "dev" ]; args = [ "-c" "echo >$out; echo >$dev" ]; };
in make "top" [ (make "a" [ split.out ] { }) (make "b" [ (make "c" [ split.dev ] { }) ] { }) ] { }
END
    own=$(nix-instantiate split.nix)
    nix-store -qR "$own" | xargs nix-store -q --outputs | grep -e '-split$' | serve www/third
    nix-store --realise --dry-run "$own" 2>&1 | grep 'will be fetched'
    outcome nix-store --realise -j1 "$own" >expected
    outcome realise -v -j1 "$own" | diff expected -
    said 'plain Nix: a cache has only some outputs'
}

# bats test_tags=slow
@test "realise puts no password on a command line, and no secret in a message" {
    sed -i 's/priority=1/&\&secret=sesame/' nix.conf
    exits 0 realise -v --dry-run "$drv"
    said "^realise: leaving out $url/first\$"
    run ! grep 'realise.*sesame' err

    sed -i 's|//\([^ ]*third\)|//alice:sesame@\1|' nix.conf
    stand_in timeout "touch $PWD/started; exit 1"
    runs_plain_nix -v "$drv"
    [ ! -e started ]
    xargs nix-store --delete <missing
    exits 0 realise -v "$drv"
    said 'plain Nix: ps would show'
    run ! grep 'realise.*sesame' err
    [ ! -e started ]
}

# bats test_tags=no-programs,slow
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

# bats test_tags=no-programs,slow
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

# bats test_tags=slow
@test "realise uses every cache if one of its steps fails" {
    realise --dry-run "$drv"
    logged 0 '/(first|second)/.*narinfo'
    for tool in nix xargs curl nixbloom-test nixbloom-info timeout; do
        forget
        stand_in $tool 'exit 3'
        exits 0 realise --dry-run "$drv"
        rm bin/$tool
        hash -r
        logged 18 '/(first|second)/.*narinfo'
    done
}

# bats test_tags=slow
@test "the guide's form for a flake fetches its package" {
    mkdir flake
    mv app.nix flake
    # A flake is evaluated with no such constant.
    sed "s/builtins.currentSystem/$(nix-instantiate --eval -E builtins.currentSystem)/" make.nix >flake/make.nix
    echo '{ outputs = _: { hello = import ./app.nix; }; }' >flake/flake.nix
    echo 'experimental-features = nix-command flakes' >>nix.conf
    guide_example 'path-info --derivation' >example
    (cd flake && sh -e ../example)
    xargs nix-store --check-validity <outputs
    logged 0 '/(first|second)/.*narinfo'
}
