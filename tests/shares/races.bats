#!/usr/bin/env bats
# Two machines write and read one filter as fast as they can. UPDATES is how many paths they add in
# each test and on each share, one a job.
source "$BATS_TEST_DIRNAME/shares.bash"

# Each machine's paths are in a file of their own. `added` has those whose job has ended.
setup() {
    enter_sandbox
    generate 5 "${UPDATES:-40}" >all
    awk '{ print >(NR % 2 ? "A.paths" : "B.paths") }' all
    model 65536 7 </dev/null >empty
}

# add_all MACHINE STEP: calls the step with each path, as $path and in $list, and a number.
add_all() {
    local path number=0 list=$1.list
    while read -r path; do
        echo "$path" >"$list"
        "$2" "${!1}" $((number++)) || return
        echo "$path" >>"$1.added"
    done <"$1.paths"
}

# exit_is STATUS COMMAND...: or else ends this loop's process.
exit_is() {
    local status=0
    "${@:2}" || status=$?
    [ $status = "$1" ] || { echo "status $status: ${*:2}" && exit 1; }
}

# read_on MACHINE FILTER: reads in four ways by turns, until the writers have ended. Each
# answer must have the paths that this machine had added before. cat makes no second try, so it may fail.
read_on() {
    local added filter=${!1}/$2
    until [ -e ended ]; do
        mapfile -t added <"$1.added"
        printf '%s\n' "${added[@]}" >"$1.asked"
        cat "${!1}/f" >/dev/null 2>&1 || true
        exit_is 1 nixbloom-test -v "$filter" "${added[@]: -1}" "${added[0]}"
        cat "${!1}/f" >/dev/null 2>&1 || true
        exit_is 1 nixbloom-test -v "$filter" -i "$1.asked"
        exit_is 0 nixbloom-info --check --min-age 3600 "$filter"
    done
}

# race STEP FILTER
race() {
    local machine readers
    rm -f ended
    echo "$one" | tee A.added B.added | model 65536 7 >"$server/f"
    for machine in A B; do in_background read_on $machine "$2"; done
    readers=("${started[@]}") started=()
    for machine in A B; do in_background add_all $machine "$1"; done
    all_succeed || { touch ended && false; }
    touch ended
    echo "$one" | cat all - | model 65536 7 | cmp - "$server/f"
    started=("${readers[@]}")
    all_succeed
    eventually nothing_is_left
}

# Nothing here could bring back a path that a job has lost.
add_to_file() {
    if [ $(($2 % 4)) = 3 ]; then
        model 65536 7 <"$list" >"$list.bloom"
        nixbloom-merge -o "$1/f" "$1/f" "$list.bloom"
    else
        nixbloom-build -u "$1/f" "$list"
    fi
}

upload_and_publish() {
    : >"$1/${path:11:32}.narinfo"
    case $(($2 % 4)) in
    0) nixbloom-build -u "$1" "$list" ;;
    1) nixbloom-build --cache "$1" -m 65536 -k 7 ;;
    2) nixbloom-build -o "$1/f" -m 65536 -k 7 "$list" ;;
    3) nixbloom-merge -q -o "$1" empty ;;
    esac
}

@test "updates and merges of a file lose no path, and neither they nor its readers fail" {
    for share in ${SHARES:-$shares twice}; do
        enter "$share"
        race add_to_file f
    done
}

@test "nor do the four ways to publish a cache's filter" {
    for share in $shares; do
        enter "$share"
        make_cache "$server" <(echo "$one")
        echo 'BloomFilter: f' >>"$server/nix-cache-info"
        race upload_and_publish .
    done
}

@test "several first runs of --cache at once all succeed, and announce the filter once" {
    head -n 20 a >few
    for share in $shares; do
        for _ in 1 2 3; do
            enter "$share"
            make_cache "$server" few
            for machine in "$A" "$B" "$A" "$B"; do in_background nixbloom-build --cache "$machine"; done
            all_succeed
            printf 'StoreDir: /nix/store\nBloomFilter: bloom-filter\n' | cmp - "$server/nix-cache-info"
            model 9592 7 <few | cmp - "$server/bloom-filter"
        done
    done
}
