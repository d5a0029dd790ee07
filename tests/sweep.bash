# Runs a script many times, and each time has another of its steps fail. A step is a call of a tool,
# such as "rclone 2" for the second of rclone, or a redirection, such as "open list 1".
# EXAMPLES_TOOLS chooses between GNU's tools and busybox's, as for the other tests of the scripts.
# A test file defines two functions:
#   put_back    restores what a run may have changed;
#   is_allowed  judges a run, by its $status, the messages that it $said, and its output in ./out.

# These write no file but their standard output.
filters='awk cat cksum cmp date dirname find grep head ls mkdir mktemp mv nixbloom-info nixbloom-test
    od readlink rm sed tail touch tr wc'

# log_step NAME: prints commands that set $step to the next one of that name, and log it in ./steps.
# Steps may run at once, so each claims its number by creating a file, which only one can do.
log_step() {
    cat <<END
number=1
set -C
until true 2>/dev/null >"$PWD/claims/\$RUN $1 \$number" || [ \$number = 999 ]; do number=\$((number + 1)); done
set +C
step="$1 \$number"
echo "\$step" >>'$PWD/steps'
END
}

# wrapper NAME COMMAND: prints a script that runs it. The step that is $FAILING fails as $HOW says.
# In the run where none fails, a filter logs in ./written how many bytes its output file has.
wrapper() {
    cat <<END
#!/bin/sh
# What this tool runs in its turn is left alone.
PATH='$PATH'
$(log_step "$1")
[ "\$FAILING" != "\$step" ] || case \$HOW in
error) echo "$1: failed" >&2; case $1 in nixbloom-* | grep | cmp | cached) exit 2 ;; *) exit 1 ;; esac ;;
signal) $2 "\$@" | sed -n 1,${cut_after:?}p; kill -KILL \$\$ ;;
full-after-*) trap '' XFSZ; ulimit -f "\${HOW##*-}" ;;
esac
case \$FAILING:$(is_filter "$1" && echo filter):$1:\${1-} in
:filter:* | ::rclone:cat | ::rclone:ls? | ::rclone:backend)
    if [ -f /dev/stdout ]; then
        $2 "\$@"
        status=\$?
        { echo "\$step \$(wc -c </dev/fd/7)" >>'$PWD/written'; } 7>&1
        exit \$status
    fi
    echo "\$step 0" >>'$PWD/written' ;;
esac
exec $2 "\$@"
END
}

is_filter() {
    [[ " $filters " == *[[:space:]]$1[[:space:]]* ]]
}

# wrap SCRIPT: makes ./wrappers, with one for each tool or script that it names, and two copies of
# it. In "opening", the name of each file that the shell opens goes through the function `to_open`.
# shellcheck disable=SC2016 # It is for the copies to expand.
wrap() {
    local name tool source=${top:?}/src/examples/$1
    rm -rf wrappers claims && mkdir wrappers claims
    while read -r name; do
        tool=$(PATH=$PWD/bin:$PWD/busybox:$PATH type -P "$name") || continue
        [ "$name" = "$1" ] || wrapper "$name" "$tool" >"wrappers/$name"
    done < <(sed '/^ *#/d' "$source" | grep -oE '[a-z][a-z-]+' | sort -u)
    {
        sed 1q "${examples:?}/$1"
        echo "PATH=$PWD/tools:$PWD/bin:$PWD/busybox:\$PATH"
        echo 'to_open() {'
        log_step 'open ${1##*/}'
        echo 'if [ "$FAILING" = "$step" ]; then echo "$1/missing/file"; else echo "$1"; fi; }'
    } >preamble
    # On a busy machine, realise would otherwise give up on a step, and skip those that follow.
    sed 's/^patience=2$/patience=10/' "$source" >patient
    cat preamble patient >plain
    sed -E 's/([<>])("\$[^"]*")/\1"$(to_open \2)"/g' patient | cat preamble - >opening
    chmod +x wrappers/* plain opening
}

# equip SCRIPT COPY WRAPPER...: makes ./tools for the next runs. A wrapper takes time, so most runs
# have few. Those of tools that run others are always there, or the steps would be counted wrongly.
equip() {
    local name chosen=()
    rm -rf tools && mkdir tools
    for name in "${@:3}" bash cached parallel substituters timeout xargs; do
        [[ ! -e wrappers/$name || " ${chosen[*]} " == *" wrappers/$name "* ]] || chosen+=("wrappers/$name")
    done
    [ ${#chosen[@]} = 0 ] || ln "${chosen[@]}" tools
    ln "$2" "tools/$1"
}

# attempt SCRIPT ARG...: runs it on the file $input, if any. Sets $status and $said.
attempt() {
    put_back
    : >steps
    export RUN=$((RUN + 1))
    case $FAILING:$HOW in
    'the shell':*)
        set -- sh -c "trap '' XFSZ; ulimit -f ${HOW##*-}; exec \"\$@\"" sh "$examples/$1" "${@:2}" ;;
    *:in-bash) set -- bash "tools/$1" "${@:2}" ;;
    *) set -- "tools/$1" "${@:2}" ;;
    esac
    # A pipe takes a message even when the disk is full. Status 124 is for a run with no end.
    status=0
    said=$(timeout 30 "$@" 2>&1 >out <"${input:-/dev/null}") || status=$?
}

# ways_to_fail STEP: a disk is full at once, or after $full_after blocks of 512 bytes. That is not
# tried on a filter which writes less.
ways_to_fail() {
    local bytes
    if [ "$1" = 'the shell' ]; then
        echo full-after-0 "full-after-${full_after:?}"
    elif [[ $1 == 'open '* ]]; then
        # The shells differ in the status that this gives, and in whether they go on.
        echo in-its-shell
        [ -d busybox ] || echo in-bash
    elif [ -d busybox ] && [ ! -e "busybox/${1% *}" ]; then
        # The run with GNU's tools has this same tool. Only the shell's report of a signal is new.
        echo signal
    else
        echo error signal
        bytes=$(sed -n "s/^$1  *\\([0-9]*\\)\$/\\1/p" written)
        [ "$bytes" = 0 ] || echo full-after-0
        if [ -z "$bytes" ] || [ "$bytes" -gt $((512 * full_after)) ]; then
            echo "full-after-$full_after"
        fi
    fi
}

# spare TOOL COMMANDS: for a tool that is slow to start. Those COMMANDS do its work, but not in the
# run where no step fails, nor on a full disk.
spare() {
    stand_in "$1" "if [ -z \"\$FAILING\" ] || [ \"\$(ulimit -f)\" != '$(sh -c 'ulimit -f')' ]; then
            exec $(type -P "$1") \"\$@\"
        fi
        $2"
}

# sweep STATUS SCRIPT ARG...: STATUS is the script's when nothing fails. The steps that fail are
# those from the step $from to the step $to, if they match $only. By default, that is all of them.
sweep() (
    local faults=0 noticed=0 said status usual
    # Bats traces every command, which would take longer than the scripts do.
    trap - DEBUG
    needs timeout
    wrap "$2"
    # shellcheck disable=SC2046 # It is a list.
    equip "$2" opening $(ls wrappers)
    export FAILING='' HOW=''
    : >written
    attempt "${@:2}"
    echo "with no failure: status $status: $said"
    [ "$status" = "$1" ]
    is_allowed
    usual=$said
    mv steps usual-steps
    # What stands in for a spared tool must lead the script the same way.
    FAILING=nothing attempt "${@:2}"
    [ "$status" = "$1" ]
    diff <(sort -u usual-steps) <(sort -u steps)

    for FAILING in "${from-}" "${to-}"; do
        [ -z "$FAILING" ] || grep -x "$FAILING" usual-steps
    done
    { sed -n "/^${from:-.*}\$/,/^${to-}\$/p" usual-steps | sort -u && echo 'the shell'; } |
        grep -E "${only-}" >planned
    while read -r FAILING <&4; do
        if [[ $FAILING == 'open '* ]]; then equip "$2" opening; else equip "$2" plain "${FAILING% *}"; fi
        for HOW in $(ways_to_fail "$FAILING"); do
            attempt "${@:2}"
            if [[ $FAILING != 'the shell' && $'\n'$(<steps)$'\n' != *$'\n'"$FAILING"$'\n'* ]]; then
                echo "$FAILING, $HOW: that step never came"
                faults=$((faults + 1))
            fi
            [ "$status:$said" = "$1:$usual" ] || noticed=$((noticed + 1))
            if [ "$status" = 124 ] || ! is_allowed; then
                echo "$FAILING, $HOW: status $status: $said"
                faults=$((faults + 1))
            fi
        done
    done 4<planned
    echo "$faults faults, in $(grep -c '' planned) steps"
    [ $faults = 0 ] && [ $noticed -gt 0 ]
)
