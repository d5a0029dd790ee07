#!/usr/bin/env bats
# The script `store`, against nginx.
source "$BATS_TEST_DIRNAME/helpers.bash"
source "$BATS_TEST_DIRNAME/servers.bash"

setup() {
    enter_examples
    hide_nix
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

# bats test_tags=slow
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

@test "store stops at once when told to, removes the file that FILTER links to, and starts again" {
    mkdir listed served
    touch "listed/${one##*/}"
    ln -s served/filter link
    needs perl
    # As on macOS and FreeBSD, this fails in silence on a link that dangles.
    stand_in readlink "for last; do :; done; [ -e \"\$last\" ] && exec $(type -P readlink) \"\$@\""
    for signal in TERM HUP PIPE; do
        # A shell cannot trap a signal that was ignored when it started, as under nohup.
        perl -e '$SIG{HUP} = $SIG{PIPE} = "DEFAULT"; exec @ARGV' store link listed 1000 3>&- &
        pid=$!
        end_later $pid
        eventually test -e served/filter
        kill -$signal $pid
        eventually has_ended $pid
        [ -L link ]
        [ ! -e served/filter ]
    done
}

# bats test_tags=no-programs
@test "store withdraws an old filter if its first round fails, but no other file" {
    mkdir empty
    head -c 100 a.bloom >short
    for old in a.bloom short; do
        for listed in empty missing; do
            cp $old f
            run ! store f $listed
            [ ! -e f ]
        done
    done
    cp a.bloom f
    stand_in nixbloom-build 'exit 127'
    exits 127 store f empty
    [ ! -e f ]

    echo 'NixBloom notes' >notes
    make_cache www a
    for other in notes www; do
        run ! store $other missing
        [ -e $other ]
    done
}

# bats test_tags=no-programs
@test "store fails on any other error of ls, whatever its status" {
    mkdir listed
    for trouble in 'echo "ls: reading listed/: Input/output error" >&2; exit 1' 'exit 1' \
        'echo "ls: listed/: No such file or directory" >&2; exit 1' \
        'echo "ls: listed/x: No such file or directory" >&2; exit 2'; do
        stand_in ls "echo ${one##*/}; $trouble"
        stand_in nixbloom-build 'touch built; exit 9'
        exits "${trouble##* }" store f listed
        said '^store: cannot list listed$'
        [ ! -e built ]
    done
}

# bats test_tags=slow
@test "store ends, and leaves nothing, at whatever moment its process group is told to stop" {
    mkdir listed temporary
    touch "listed/${one##*/}"
    RANDOM=1
    # Bats traces every command, which would take longer than the script does.
    trap - DEBUG
    # Each job then gets a process group of its own.
    set -m
    for ((try = 0; try < ${STORE_TRIES:-100}; try++)); do
        TMPDIR=$PWD/temporary bash "$examples/store" f listed 0 2>err 3>&- &
        pid=$!
        soon test -e f
        sleep 0.00$((RANDOM % 10))
        kill -TERM -- -$pid
        PATIENCE=10 soon has_ended $pid || { kill -KILL -- -$pid && false; }
        [ ! -e f ]
        rmdir temporary && mkdir temporary
    done
}

@test "store leaves no filter if it is stopped during its first build" {
    mkdir listed
    touch "listed/${one##*/}"
    stand_in nixbloom-build "$(type -P nixbloom-build) \"\$@\" && cp f made && kill \$(cat pid)"
    # shellcheck disable=SC2016
    exits 143 sh -c 'echo $$ >pid; exec store f listed'
    [ -e made ]
    [ ! -e f ]
}

@test "store goes on when a name vanishes under ls, and warns of a stray name once" {
    mkdir listed
    touch "listed/${one##*/}" listed/stray-file
    # This is what busybox's does.
    stand_in ls "echo 'ls: listed/${two##*/}: No such file or directory' >&2; $(type -P ls) \"\$@\"; exit 1"
    # Each round moves it to another line.
    stand_in sleep "[ -e kept ] || cp f kept; echo >>rounds; n=\$(wc -l <rounds)
        touch listed/0\$((n))${hash:2}-new; [ \$n -lt 3 ]"
    exits 2 store f listed
    cmp kept <(model 16 11 <<<"$one")
    [ "$(grep -c 'warning.*no store path' err)" -eq 1 ]
    [ "$(wc -l <rounds)" -eq 3 ]
}

@test "store lists /nix/store every 10 seconds, unless it is told otherwise" {
    stand_in ls "echo \"\$*\" >listed; echo ${one##*/}"
    # shellcheck disable=SC2016
    stand_in sleep 'echo "$*" >waited; exit 1'
    refuses 'sleep failed' store f
    grep -E '(^| )/nix/store/$' listed
    [ "$(cat waited)" = 10 ]
}
