#!/usr/bin/env bats
# Random jobs on one cache and one plain file. After each, both filters must be what `model` makes
# of the paths that they should hold. A run is 25 jobs, and depends on nothing but its seed.
#
#     JOBS_SEED=1000 JOBS_RUNS=500 make check SUITES=tests/jobs.bats
#
# With SHARE=NAME, in the guest of .ci/shares, both lie on that share. Each job then runs on one of
# its two machines, and the test itself looks at the server's disk.
#
# The list `uploaded` has the cache's paths. For each target, `cache` and `plain`, TARGET.paths has
# the paths that its filter should hold, TARGET.shape its m and k, and TARGET.expected its bytes.
# bats file_tags=slow
source "$BATS_TEST_DIRNAME/helpers.bash"

# Bats shows this only if the test has failed.
teardown() {
    echo "To repeat this run: JOBS_SEED=$seed JOBS_RUNS=1"
    cat steps
}

# pick CHOICE...: sets $picked. $RANDOM would differ from one version of bash to another.
pick() {
    state=$(((state * 1103515245 + 12345) % 2147483648))
    shift $((state / 65536 % $#))
    picked=$1
}

note() {
    echo "$*" >>steps
}

# pick_list SIZE...: writes `list`, which may have repeats, and paths that the cache has too.
pick_list() {
    local size shared
    pick "$@" && size=$picked
    [ -z "${SHARE-}" ] || size=$((size < 300 ? size : 300))
    pick 0 0 5 $((size / 2)) "$size" && shared=$picked
    { awk -v n="$shared" 'NR <= n' uploaded && generate "$state" "$size"; } | sed -n "1,${size}p" >once
    pick none none one third all
    case $picked in
    none) cat once ;;
    one) sed 7p once ;;
    third) awk '{ print } NR % 3 == 0 { print; print }' once ;;
    all) cat once once ;;
    esac >list
    note "# $size paths, up to $shared of them uploaded; repeated: $picked"
}

# in_form FORM < PATHS
in_form() {
    case $1 in
    paths) cat ;;
    hashes) cut -c12-43 ;;
    bucket) cut -c12-43 | sed 's/.*/2026-01-31 09:50:00 512 &.narinfo/' ;;
    log) sed "s/.*/copying path '&' to the cache.../" ;;
    crlf) awk '{ printf "%s\r\n", $0 }' ;;
    nuls) tr '\n' '\0' ;;
    words) tr '\n' ' ' ;;
    json) awk '{ printf "%s{\"path\":\"%s\"}", NR == 1 ? "[" : ",", $0 } END { print "]" }' ;;
    utf16) printf '\377\376' && iconv -f UTF-8 -t UTF-16LE ;;
    esac
}

# Writes `list`, and `text`, which has the same paths in the form $form.
pick_text() {
    pick_list 10 10 300 300 5000 5000 20000 40000
    pick paths paths hashes bucket log crlf nuls words json utf16 && form=$picked
    in_form "$form" <list >text
    note "# the text's form: $form"
}

# pick_name NAME OTHER-SPELLING...
pick_name() {
    if [ -n "${SHARE-}" ]; then pick /mnt/"$SHARE"/{a,b}/"$seed/$1"; else pick "$@"; fi
}

pick_cache_name() {
    pick_name cache cache/ "$PWD/cache" cache.link cache/nar/.. "file://$PWD/cache?x=y"
}

# Sets $target, and $name to one of the ways to spell it.
pick_target() {
    pick cache-directory cache-directory cache-file plain plain && target=${picked%-*}
    case $picked in
    cache-directory) pick_cache_name ;;
    cache-file) pick_name cache/bloom-filter cache.link/bloom-filter filter.link ;;
    plain) pick_name plain ./plain "$PWD/plain" plain.link cache/../plain ;;
    esac
    name=$picked
}

# shape_for N [OPTION VALUE]...: prints "M K" for $target, by nixbloom(5) and nixbloom-build(1).
shape_for() {
    awk -v target="$target" 'function ceil(x) { return x > int(x) ? int(x) + 1 : x }
    BEGIN {
        given["-p"] = 0.01
        for (i = 2; i < ARGC; i += 2) given[ARGV[i]] = ARGV[i + 1]
        n = ARGV[1] + 0
        if (target == "cache" && n < 1000 && !("-m" in given)) n = 1000
        if ("-n" in given) n = given["-n"]
        m = ("-b" in given) ? n * given["-b"] : -n * log(given["-p"]) / (log(2) * log(2))
        m = ("-m" in given) ? given["-m"] : 8 * ceil(ceil(m) / 8)
        k = int(m / n * log(2) + 0.5)
        if (k < 1) k = 1
        if (k > 32 && ("-m" in given)) k = 32
        if (("-k" in given) && given["-k"] != k) {
            k = given["-k"]
            if (!("-m" in given)) m = 8 * ceil(-n * k / log(1 - given["-p"] ^ (1 / k)) / 8)
        }
        print m, k
    }' "$@"
}

# Sets $sizing to options, and writes the shape that they give to the paths of $target.
pick_sizing() {
    pick '' '' '-p 0.001' '-p 0.2' '-b 12.5' '-k 3' '-p 0.05 -k 9' '-m 400008' '-m 524288 -k 5' \
        '-n 1000' '-n 100000' '-n 70000 -b 8' '--like plain' '--like cache'
    read -ra sizing <<<"$picked"
    if [ "${sizing[0]}" = --like ]; then
        cat "${sizing[1]}.shape"
    else
        shape_for "$(grep -c '' "$target.paths")" "${sizing[@]}"
    fi >shape
    mv shape "$target.shape"
}

# should_hold LIST...: the paths of $target from now on.
should_hold() {
    sort -u -o "$target.paths" "$@"
}

# should_be_replaced_by LIST...: the filter of a cache gets the cache's paths as well.
should_be_replaced_by() {
    if [ "$target" = cache ]; then should_hold uploaded "$@"; else should_hold "$@"; fi
}

# job STATUS COMMAND...
job() {
    local settings
    pick 1 2 3 8 && settings=("NIXBLOOM_THREADS=$picked")
    pick "${kernel_names[@]}" && settings+=("NIXBLOOM_KERNEL=$picked")
    note "${settings[*]} ${*:2}"
    exits "$1" env "${settings[@]}" "${@:2}"
}

# job_on_text STATUS COMMAND...: gives it `text` in one of three ways.
job_on_text() {
    pick named redirected piped
    note "# the text is $picked"
    case $picked:$2 in
    named:nixbloom-test) job "$@" -i text ;;
    named:*) job "$@" text ;;
    redirected:*) job "$@" <text ;;
    piped:*) job "$@" < <(cat text) ;;
    esac
}

expect_new_filter() {
    local m k
    read -r m k <"$target.shape"
    model "$m" "$k" <"$target.paths" >"$target.expected"
}

step_upload() {
    pick_list 10 10 300 300 300 5000
    note upload
    add_to_cache cache list
    sort -u -o uploaded uploaded list
}

step_publish() {
    target=cache
    should_hold uploaded
    pick_sizing
    pick '' -v '--min-paths 10' && read -ra counting <<<"$picked"
    pick_cache_name
    job 0 nixbloom-build --cache "$picked" "${sizing[@]}" "${counting[@]}"
    expect_new_filter
}

step_replace() {
    pick_target
    pick_text
    should_be_replaced_by list
    pick_sizing
    job_on_text 0 nixbloom-build -o "$name" "${sizing[@]}"
    expect_new_filter
}

step_update() {
    pick_target
    pick_text
    should_hold "$target.paths" list
    job_on_text 0 nixbloom-build -u "$name"
    expect_new_filter
}

# Four updates at once.
step_race() {
    local part pids=()
    pick_target
    pick_list 10 300 5000
    should_hold "$target.paths" list
    for part in 0 1 2 3; do awk "NR % 4 == $part" list >part$part; done
    for part in 0 1 2 3; do
        pick_name "$target" "$name"
        note "nixbloom-build -q -u $picked part$part &"
        nixbloom-build -q -u "$picked" part$part 3>&- &
        pids+=($!)
    done
    for part in "${pids[@]}"; do wait "$part"; done
    expect_new_filter
}

# The other filter has the target's shape, or is a multiple of it that must be folded.
step_merge() {
    local m k input arguments=()
    pick_target
    pick_list 10 300 5000 40000
    read -r m k <"$target.shape"
    pick 1 1 2 3
    [ "$picked" = 1 ] || arguments=(-m "$m")
    model $((m * picked)) "$k" <list >other
    pick other 'other target' 'target other'
    case $picked in
    other) should_be_replaced_by list ;;
    *) should_be_replaced_by list "$target.paths" ;;
    esac
    for input in $picked; do
        if [ "$input" = target ]; then arguments+=("$name"); else arguments+=(other); fi
    done
    job 0 nixbloom-merge -o "$name" "${arguments[@]}"
    expect_new_filter
}

step_test() {
    local options status=0
    pick_target
    pick_text
    pick '' '' -v -c '-c -v' -o '-o -v' && read -ra options <<<"$picked"
    model "$target.expected" <list >selected
    if [[ ${options[*]} == *-v* ]]; then
        awk 'FILENAME == "selected" { held[$0]; next } !($0 in held)' selected list >denied
        mv denied selected
    fi
    [ -s selected ] || status=1
    job_on_text $status nixbloom-test "${options[@]}" "$name"
    case ${options[*]}:$form in
    -c*) awk 'END { print NR }' ;;
    -o*:bucket) in_form bucket | sed 's/.* //' ;;
    -o*:log) cat ;;
    *:hashes | *:bucket | *:log) in_form "$form" ;;
    *) cat ;;
    esac <selected | cmp - out
}

step_check() {
    local status=0
    target=cache
    model cache.expected <uploaded >selected
    cmp -s selected uploaded || status=1
    pick_cache_name
    job $status nixbloom-info --check "$picked"
    [ ! -s out ]
}

# Starts afresh, and gives both targets their first filter.
begin_run() {
    rm -rf cache plain ./*.link
    if [ -n "${SHARE-}" ]; then
        mkdir -p "/srv/$SHARE/$seed/cache"
        touch "/srv/$SHARE/$seed/plain"
        ln -s "/srv/$SHARE/$seed"/{cache,plain} .
    fi
    state=$((seed * 7919 % 2147483648))
    : >steps
    generate "$seed" 10 >plain.paths
    echo 400000 4 >plain.shape
    target=plain
    expect_new_filter
    cp plain.expected plain
    : >uploaded
    pick_list 10 300 5000 5000 20000
    sort -u list >uploaded
    make_cache cache uploaded
    ln -s cache cache.link
    ln -s cache/bloom-filter filter.link
    ln -s plain plain.link
    target=cache
    should_hold uploaded
    shape_for "$(grep -c '' uploaded)" >cache.shape
    pick_cache_name
    job 0 nixbloom-build --cache "$picked"
    expect_new_filter
    cmp cache/bloom-filter cache.expected
}

@test "after any sequence of jobs, each filter is the model's for the paths that it should hold" {
    local first=${JOBS_SEED:-1} step
    read -ra kernel_names <<<"$(kernels | xargs)"
    for ((seed = first; seed < first + ${JOBS_RUNS:-6}; seed++)); do
        begin_run
        for ((step = 0; step < 25; step++)); do
            pick upload upload publish replace replace replace update update merge merge test test \
                check check race race
            "step_$picked"
            cmp cache/bloom-filter cache.expected
            cmp plain plain.expected
        done
        [ -z "$(find . -name '.*.nixbloom-*')" ]
    done
}
