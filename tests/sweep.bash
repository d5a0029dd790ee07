# Runs a script many times, and each time has another call of a tool fail, in one of four ways.
# EXAMPLES_TOOLS chooses between GNU's tools and busybox's, as for the other tests of the scripts.
# A test file defines two functions:
#   put_back    restores what a run may have changed;
#   is_allowed  judges a run, by its $status, the messages that it $said, and its output in ./out.

# wrapper NAME COMMAND: prints a script that runs it, and logs the call in ./calls. The call that is
# $FAILING, such as "rclone 2", fails as $HOW says.
wrapper() {
    cat <<END
#!/bin/sh
# What this tool runs in its turn is left alone.
PATH='$PATH'
number=1
while read -r call; do [ "\${call% *}" != $1 ] || number=\$((number + 1)); done <'$PWD/calls'
echo "$1 \$number" >>'$PWD/calls'
[ "\$FAILING" != "$1 \$number" ] || case \$HOW in
error) echo "$1: failed" >&2; case $1 in nixbloom-* | grep | cmp | cached) exit 2 ;; *) exit 1 ;; esac ;;
signal) $2 "\$@" | sed -n 1,${cut_after:?}p; kill -KILL \$\$ ;;
full-after-*) trap '' XFSZ; ulimit -f "\${HOW##*-}" ;;
esac
exec $2 "\$@"
END
}

# wrap SCRIPT: makes ./tools, with a copy of it and a wrapper for each tool or script that it names.
wrap() {
    local name tool
    rm -rf tools && mkdir tools
    while read -r name; do
        tool=$(PATH=$PWD/bin:$PWD/busybox:$PATH type -P "$name") || continue
        wrapper "$name" "$tool" >"tools/$name"
    done < <(sed '/^ *#/d' "${top:?}/src/examples/$1" | grep -oE '[a-z][a-z-]+' | sort -u)
    # The copies for busybox set a PATH of their own.
    sed "2s|^PATH=|&$PWD/tools:|" "${examples:?}/$1" >"tools/$1"
    chmod +x tools/*
}

# attempt SCRIPT ARG...: runs it on the file $input, if any. Sets $status and $said.
attempt() {
    put_back
    : >calls
    if [ "$FAILING" = 'the shell' ]; then
        set -- sh -c "trap '' XFSZ; ulimit -f ${HOW##*-}; exec \"\$@\"" sh "$examples/$1" "${@:2}"
    else
        set -- env "PATH=$PWD/tools:$PATH" "tools/$1" "${@:2}"
    fi
    # A pipe takes a message even when the disk is full. Status 124 is for a run with no end.
    status=0
    said=$(timeout 30 "$@" 2>&1 >out <"${input:-/dev/null}") || status=$?
}

# A disk is full at once, or after $full_after blocks of 512 bytes.
ways_to_fail() {
    if [ "$1" = 'the shell' ]; then
        echo full-after-0 "full-after-${full_after:?}"
    elif [ -d busybox ] && [ ! -e "busybox/${1% *}" ]; then
        # The run with GNU's tools has this same tool. Only the shell's report of a signal is new.
        echo signal
    else
        echo error signal full-after-0 "full-after-$full_after"
    fi
}

# sweep STATUS SCRIPT ARG...: STATUS is the script's when nothing fails. Only the calls that match
# $only fail.
sweep() (
    local faults=0 noticed=0 said status usual
    # Bats traces every command, which would take longer than the scripts do.
    trap - DEBUG
    needs timeout
    wrap "$2"
    export FAILING='' HOW=''
    attempt "${@:2}"
    echo "with no failure: status $status: $said"
    [ "$status" = "$1" ]
    is_allowed
    usual=$said
    { sort -u calls && echo 'the shell'; } | grep -E "${only-}" >planned
    while read -r FAILING <&4; do
        for HOW in $(ways_to_fail "$FAILING"); do
            attempt "${@:2}"
            [ "$status:$said" = "$1:$usual" ] || noticed=$((noticed + 1))
            if [ "$status" = 124 ] || ! is_allowed; then
                echo "$FAILING, $HOW: status $status: $said"
                faults=$((faults + 1))
            fi
        done
    done 4<planned
    echo "$faults faults, in $(grep -c '' planned) calls"
    [ $faults = 0 ] && [ $noticed -gt 0 ]
)
