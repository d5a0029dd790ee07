#!/usr/bin/env bats
# One job at a time on a share, beside a program or a job that is stopped at a known point.
source "$BATS_TEST_DIRNAME/shares.bash"

is_delegated() {
    cat "$1" >/dev/null
    grep -q "type: deleg.*:$(stat -c %i "$1")\"" /proc/fs/nfsd/clients/*/states
}

@test "the first --cache announces the filter, and keeps the rest of nix-cache-info" {
    head -n 20 a >few
    for share in $shares; do
        enter "$share"
        make_cache "$server" few
        silently nixbloom-build --cache "$A"
        printf 'StoreDir: /nix/store\nBloomFilter: bloom-filter\n' | cmp - "$server/nix-cache-info"
        model 9592 7 <few | cmp - "$server/bloom-filter"
        silently nixbloom-info --check "$B"
        eventually nothing_is_left
    done
}

@test "filters that programs on both machines have open are replaced, and outlast their closing" {
    for share in $shares; do
        enter "$share"
        exec 5<"$A/f" 6<"$B/f"
        silently nixbloom-build -u "$A/f" a 5<&- 6<&-
        exec 7<"$A/f"
        silently nixbloom-build -u "$A/f" b 5<&- 6<&- 7<&-
        exec 5<&- 7<&- 6<&-
        eventually nothing_is_left
        cat a b | model 65536 7 | cmp - "$server/f"
    done
}

@test "on SMB with nobrl, a job waits for the old file to be closed, despite a signal" {
    enter smb
    nobrl=${A/smb\/a/smb/nobrl}
    exec 5<"$nobrl/f"
    nixbloom-build -u "$nobrl/f" a 2>err 3>&- 5<&- &
    eventually grep -q "waiting for a program to close it; the new bytes are in $nobrl/.f.nixbloom-new" err
    kill $!
    exec 5<&-
    exits 143 wait $!
    model 65536 7 <a | cmp - "$server/f"
}

# stop_in_gap: starts an update from A, and stops it when it has moved the old file away.
stop_in_gap() {
    : >trace
    in_background strace -f -o trace -e trace=/^rename -e inject=/^rename:signal=STOP:when=2 \
        nixbloom-build -u "$A/f" a
    eventually grep -q 'stopped by' trace
    writer=$(awk '/stopped by/ { print $1; exit }' trace)
    [ ! -e "$server/f" ]
}

@test "on SMB, readers and updates wait while a job has left the name with no file" {
    enter smb
    stop_in_gap
    for machine in "$A" "$B"; do
        in_background nixbloom-test -q --all "$machine/f" "$one"
        in_background nixbloom-build -q -u "$machine/f" b
    done
    sleep 1
    kill -CONT "$writer"
    all_succeed
    cat a b | model 65536 7 | cmp - "$server/f"
}

@test "on SMB, a job that is killed just then leaves bytes that no update discards" {
    enter smb
    stop_in_gap
    kill -KILL "$writer"
    exits 1 all_succeed
    for machine in "$A" "$B"; do
        refuses 'its new bytes are in .*/.f.nixbloom-new' nixbloom-build -u "$machine/f" -n 1k b
    done
    mv "$B/.f.nixbloom-new" "$B/f"
    nixbloom-build -u "$B/f" b
    cat a b | model 65536 7 | cmp - "$server/f"
    eventually nothing_is_left
}

@test "a program that keeps an earlier filter open does not hide the present one from its machine" {
    for share in $shares; do
        enter "$share"
        exec 5<"$B/f"
        cat <&5 >/dev/null
        nixbloom-build -u "$A/f" a 5<&-
        silently nixbloom-test -q --all "$B/f" "$one" 5<&-
        silently nixbloom-build -u "$B/f" b 5<&-
        exec 5<&-
        cat a b | model 65536 7 | cmp - "$server/f"
    done
}

@test "nor does a read through one of two NFSv4 mounts on a machine hide it from an update or --check" {
    for command in 'nixbloom-build b -u' 'nixbloom-info --check'; do
        enter twice
        make_cache "$server" <(echo "$one")
        echo 'BloomFilter: f' >>"$server/nix-cache-info"
        # The server grants no delegation just after its start.
        eventually is_delegated "$B/f"
        exec 5<"$A/f"
        nixbloom-build -u "$A/f" a 5<&-
        # shellcheck disable=SC2086
        silently $command "$B" 5<&-
        exec 5<&-
        holds_all "$server/f" a
    done
}

@test "nor does it hide a new announcement from -o, or an operand's update from a merge" {
    enter twice
    make_cache "$server" <(echo "$one")
    eventually is_delegated "$B/nix-cache-info"
    eventually is_delegated "$B/f"
    nixbloom-build --cache "$A"
    nixbloom-build -o "$B/bloom-filter" <<<"$two"
    printf '%s\n' "$one" "$two" | model 9592 7 | cmp - "$server/bloom-filter"
    nixbloom-build -u "$A/f" a
    nixbloom-merge -o "$B/g" "$B/f"
    model 65536 7 <a | cmp - "$server/g"
}

@test "on SMB, a job that waits for the lock keeps no filter open that it has read" {
    enter smb
    for command in 'nixbloom-merge -' 'nixbloom-build a --like -'; do
        exec 5<"$A"
        flock 5
        : >err
        # shellcheck disable=SC2086
        $command -o "$A/g" <"$A/f" 2>err 3>&- 5<&- &
        eventually grep -q 'waiting for the lock' err
        [ "$(readlink /proc/$!/fd/0)" = /dev/null ]
        exec 5<&-
        wait $!
    done
}

@test "an update sees what another machine has written, or created, while it read its list" {
    mkfifo pipe
    for share in $shares; do
        enter "$share"
        for name in f new; do
            in_background nixbloom-build -u "$B/$name" -m 65536 -k 7 pipe
            exec 5>pipe
            nixbloom-build -u "$A/$name" -m 65536 -k 7 a 5>&-
            cat b >&5
            exec 5>&-
            all_succeed
            cat a b | model 65536 7 | cmp - "$server/$name"
        done
    done
}

@test "a merge into its own standard input loses no update, from either machine" {
    model 65536 7 <b >b.bloom
    for share in $shares; do
        for writer in A B; do
            enter "$share"
            # shellcheck disable=SC2094
            (nixbloom-build -u "${!writer}/f" a && exec nixbloom-merge -q -o "$A/f" - b.bloom) <"$A/f"
            cat a b | model 65536 7 | cmp - "$server/f"
        done
        model 65536 7 <a >"$server/g"
        # shellcheck disable=SC2016
        silently bash -c 'exec nixbloom-merge -o "$0" - b.bloom <"$0"' "$A/g"
        cat a b | model 65536 7 | cmp - "$server/g"
    done
}

@test "a writer and --check wait for another machine's lock, for over two seconds" {
    for share in $shares; do
        for command in 'nixbloom-build b -u' 'nixbloom-info --check'; do
            enter "$share"
            make_cache "$server" <(echo "$one")
            echo 'BloomFilter: f' >>"$server/nix-cache-info"
            exec 5>"$A/.f.nixbloom-lock"
            flock 5
            : >err
            # shellcheck disable=SC2086
            in_background $command "$B" 2>err
            eventually grep -q 'waiting for the lock' err
            model 65536 7 <a >"$A/new" && mv "$A/new" "$A/f"
            exec 5>&-
            all_succeed
            holds_all "$server/f" a
            [[ $command == *check ]] || holds_all "$server/f" b
        done
    done
}

@test "an error or a signal leaves the old filter, and no temporary" {
    for share in $shares; do
        enter "$share"
        cp "$server/f" old
        refuses 'File too large' sh -c 'ulimit -f 8; exec "$@"' sh nixbloom-build -u "$A/f" a
        eventually nothing_is_left
        exits 143 strace -o trace -e inject=fsync:signal=TERM:when=1 nixbloom-build -u "$B/f" a
        eventually nothing_is_left
        cmp "$server/f" old
    done
}
