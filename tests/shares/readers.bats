#!/usr/bin/env bats
# A program that reads a filter while another machine replaces it.
source "$BATS_TEST_DIRNAME/shares.bash"

# put FILE: as a job on the other machine does, since mv could fail on SMB.
put() {
    nixbloom-merge -q -o "$A/f" "$1"
}

# interrupted CALL COMMAND...: after its first such call on $B/f, the other machine replaces that
# file by ./new. The command's output is left in ./out.
interrupted() {
    put old
    : >trace
    in_background strace -f -o trace -P "$B/f" -e "trace=$1" -e "inject=$1:signal=STOP:when=1" \
        "${@:2}" >out
    eventually grep -q 'stopped by' trace
    put new
    # The server keeps a file open for a while after it was read, and so keeps it from going stale.
    exportfs -f
    kill -CONT "$(awk '/stopped by/ { print $1; exit }' trace)"
    all_succeed
}

@test "each reader gives the answer of the old filter or the new, though they differ in shape" {
    # They are too large to be read ahead at once.
    model 16000000 7 <a >old
    cat a b | model 24000000 5 >new
    for share in $shares; do
        enter "$share"
        interrupted pread64 nixbloom-test "$B/f" "$one" "$two"
        printed "$one" "$two"
        interrupted read nixbloom-test -c "$B/f" -i a
        printed 1000
        interrupted read nixbloom-info -g m "$B/f"
        grep -xE '16000000|24000000' out
        interrupted read nixbloom-merge "$B/f"
        cmp out new || cmp out old
        interrupted read nixbloom-build --like "$B/f" a
        holds_all out a
    done
}
