#!/usr/bin/env bats
# The scripts, when they are told to stop.
# bats file_tags=slow
source "$BATS_TEST_DIRNAME/helpers.bash"
source "$BATS_TEST_DIRNAME/servers.bash"

setup() {
    enter_examples
    needs perl
    ulimit -c 0
    stall="echo \$\$ >$PWD/stalled; exec $(type -P sleep) 1000"
    # This shell goes on using the real ones.
    hash sleep mktemp
    stand_in mktemp "$(type -P mktemp) \"\$@\" | tee -a $PWD/made"
}

# start COMMAND...: runs it as $pid, in a process group of its own, until one of its tools stalls.
start() {
    rm -f stalled
    : >made
    # A shell cannot trap a signal that was ignored when it started, as under nohup.
    perl -e '$SIG{$_} = "DEFAULT" for qw(HUP INT PIPE QUIT); setpgrp; exec @ARGV' \
        "$@" <a >out 2>err 3>&- &
    pid=$!
    end_later $pid
    soon test -s stalled
    end_later "$(cat stalled)"
}

# ends_with STATUS...: one of those.
ends_with() {
    local status=0
    soon has_ended "$pid"
    wait "$pid" || status=$?
    echo "status $status"
    [[ " $* " == *" $status "* ]]
}

# start_script NAME: with stand-ins for the tools that may take long.
start_script() {
    case $1 in
    bucket | check) start "$1" www ;;
    cached) start cached http://127.0.0.1:1 state ;;
    directory) start directory 'my cache' "$one" ;;
    hook) OUT_PATHS=$one start hook "$PWD/www" ;;
    realise) start realise "$one.drv" ;;
    shards) start shards a filter ;;
    store) start store filter listed ;;
    substituters) start substituters state http://127.0.0.1:1 ;;
    *) false ;;
    esac
}

stall_tools() {
    for tool in curl parallel rclone sleep; do stand_in $tool "$stall"; done
    stand_in nix "case \$* in *copy*) $stall ;; esac"
    stand_in nix-store "case \$1 in --realise) $stall ;; esac; echo $one"
    mkdir listed
    touch "listed/${one##*/}"
}

nothing_is_left() {
    local folder
    while read -r folder; do [ ! -e "$folder" ]; done <made
}

@test "each script ends on a signal, at once if its group gets it, and leaves no temporary file" {
    stall_tools
    for script in "$examples"/*; do
        name=${script##*/}
        # A minus sends it to the whole group, as a terminal and systemd do.
        for way in 'INT -' 'HUP -' 'TERM -' 'TERM '; do
            echo "$name, $way"
            start_script "$name"
            kill -s "${way% *}" -- "${way#* }$pid"
            # These wait for their tool.
            [[ $name$way != @(bucket|check|directory|shards)'TERM ' ]] || kill "$(cat stalled)"
            case $name in
            cached | substituters) ends_with 2 ;;
            *) ends_with $((128 + $(kill -l "${way% *}"))) ;;
            esac
            nothing_is_left
            # These two have nothing to clean up, so by themselves they leave Nix to finish.
            [[ $name$way == @(hook|realise)'TERM ' ]] || soon has_ended "$(cat stalled)"
        done
    done
}

@test "the publishing scripts clean up after PIPE and QUIT too" {
    stall_tools
    for name in bucket check directory shards store; do
        for signal in PIPE QUIT; do
            echo "$name, $signal"
            start_script $name
            kill -s $signal -- "-$pid"
            # Some shells cannot end by QUIT.
            ends_with $((128 + $(kill -l $signal))) 2
            nothing_is_left
            soon has_ended "$(cat stalled)"
            [ ! -e filter ]
        done
    done
}

@test "directory publishes what has arrived when its copy is stopped, and then fails" {
    make_paths
    stand_in nix "$(type -P nix) \"\$@\"; $stall"
    for way in 'INT -' 'TERM -' 'PIPE -' 'TERM '; do
        rm -rf www
        start directory www "$app"
        kill -s "${way% *}" -- "${way#* }$pid"
        [ "$way" != 'TERM ' ] || kill "$(cat stalled)"
        ends_with $((128 + $(kill -l "${way% *}")))
        holds_all www/bloom-filter closure
        said '^directory: stopped'
    done
}

@test "directory publishes though Ctrl-C is pressed during the build, and again after that" {
    make_paths
    stand_in nixbloom-build "if [ \$1 = --cache ]; then
            if mkdir once 2>/dev/null; then $stall; fi
            kill -s INT 0
        fi
        exec $(type -P nixbloom-build) \"\$@\""
    start directory www "$app"
    kill -s INT -- "-$pid"
    ends_with 130
    holds_all www/bloom-filter closure
}

@test "a publishing script's tool gets the caller's input and descriptor 3, and needs neither" {
    needs rclone parallel
    make_paths
    head -n 3 a >few
    publish www few
    for command in 'bucket www' 'check www' 'shards a filter -j1' "directory cache $app"; do
        rm -f bin/{rclone,parallel,nix} got
        sh -c "$command <&-"
        for tool in rclone parallel nix; do
            stand_in $tool "sed -n 1p >>got; sed -n 1p <&3 >>got; exec $(type -P $tool) \"\$@\""
        done
        echo input | sh -c "$command" 3< <(echo three)
        printf 'input\nthree\n' | diff - got
    done
}
