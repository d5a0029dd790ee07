# shellcheck disable=SC2034 # The test files use the variables.
# What the suites of this folder load. They run in the guest of .ci/shares:
#
#     .ci/shares .build bats tests/shares
source "$BATS_TEST_DIRNAME/../helpers.bash"

shares=${SHARES:-smb nfs4 nfs3}

# enter SHARE: makes a new directory there. $A and $B are that directory as two machines see it, and
# $server as the server does. Its file f is an empty filter.
enter() {
    local name=$BATS_TEST_NUMBER.$$.$((++entered))
    share=$1 A=/mnt/$1/a/$name B=/mnt/$1/b/$name server=/srv/$1/$name
    echo "on $1:"
    mkdir "$server"
    model 65536 7 </dev/null >"$server/f"
}

# Only on SMB may a lock file stay. NFS removes a file that was open only after it has been closed.
nothing_is_left() {
    local left
    left=$(find "$server" -name '.*')
    [ "$share" != smb ] || left=$(sed '/\.nixbloom-lock$/d' <<<"$left")
    [ -z "$left" ]
}

# in_background COMMAND...: with none of the test's descriptors, and without bats' slow tracing.
in_background() {
    (trap - DEBUG && "$@") 3>&- 5<&- &
    started+=($!)
}

all_succeed() {
    local job status=0
    for job in "${started[@]}"; do wait "$job" || status=1; done
    started=()
    return $status
}
