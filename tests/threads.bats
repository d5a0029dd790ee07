#!/usr/bin/env bats
# Work that is shared among threads.
source "$BATS_TEST_DIRNAME/helpers.bash"

@test "work fails if either thread's share does, and for that reason" {
    silently threads neither
    refuses 'the first failed' threads first
    refuses 'the second failed' threads second
}
