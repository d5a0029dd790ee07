#!/usr/bin/env bats
# Jobs that know nothing of each other publish to one bucket at once.
source "$BATS_TEST_DIRNAME/helpers.bash"
source "$BATS_TEST_DIRNAME/servers.bash"

setup() {
    enter_examples
    needs rclone
    rclone=$(type -P rclone)
    mkdir -p buckets/cache
    remote=$PWD/buckets/cache
}

# Serves ./buckets as S3 on 127.0.0.1, with the first rclone on the PATH that can, and sets $remote.
start_s3_server() {
    local server port
    for server in $(type -ap rclone) ''; do
        if "$server" serve --help 2>&1 | grep '^ *s3 ' >/dev/null; then break; fi
    done
    [ -n "$server" ] || skip 'no rclone here has "serve s3"'
    unset "${!AWS_@}"
    export no_proxy='*'
    "$server" serve s3 --addr 127.0.0.1:0 --auth-key name,secret \
        buckets 2>s3.log 3>&- &
    end_later $!
    eventually grep -q '127.0.0.1:[1-9]' s3.log
    port=$(sed -n 's/.*127.0.0.1:\([0-9]*\).*/\1/p' s3.log)
    remote=":s3,provider=Other,access_key_id=name,secret_access_key=secret"
    remote+=",endpoint='http://127.0.0.1:$port':cache"
}

# put LIST: uploads those paths' .narinfo files, as `nix copy` would.
put() {
    mkdir "$1.files"
    add_to_cache "$1.files" "$1"
    "$rclone" copy --s3-no-check-bucket --no-traverse "$1.files" "$remote"
}

# job NAME: pauses at the start, and after each call of rclone, by the digits in the file NAME.pauses.
job() {
    local digit
    exec 5<"$1.pauses"
    read -r digit <&5
    sleep "$((digit / 5)).$((digit % 5 * 2))"
    put "$1" && bucket "$remote"
}

# overlap SEED: six jobs add five paths each, and publish.
overlap() {
    local name pid pids=() failures=0
    RANDOM=$1
    for name in "$1"-{1..6}; do
        generate "${name/-/0}" 5 | tee -a all >"$name"
        for _ in {1..40}; do echo $((RANDOM % 10)); done >"$name.pauses"
    done
    for name in "$1"-{1..6}; do
        job "$name" 3>&- &
        pids+=($!)
    done
    for pid in "${pids[@]}"; do
        wait "$pid" || failures=$((failures + 1))
    done
    echo "seed $1: $failures jobs failed"
    [ $failures = 0 ]
    "$rclone" cat "$remote/bloom-filter" >served
    holds_all served all
    "$rclone" cat "$remote/nix-cache-info" | diff - <(printf 'StoreDir: /nix/store\nBloomFilter: bloom-filter\n')
    [ "$("$rclone" lsf --exclude '*.narinfo' "$remote" | xargs)" = 'bloom-filter nix-cache-info' ]
}

# The first publication, and then BUCKET_RUNS others.
overlap_often() {
    # It is after a listing that a job can be overtaken, so that pause is up to three seconds long.
    stand_in rclone "$rclone \"\$@\" || exit; read -r digit <&5
        case \$1 in lsf) sleep \$((digit / 3)) ;; *) sleep 0.0\$digit ;; esac"
    echo 'StoreDir: /nix/store' >nix-cache-info
    "$rclone" copy --s3-no-check-bucket nix-cache-info "$remote"
    for seed in $(seq "${BUCKET_SEED:-3}" $((${BUCKET_SEED:-3} + ${BUCKET_RUNS:-1}))); do
        overlap "$seed"
    done
}

@test "when overlapping jobs have ended, a local remote's filter holds the paths of all" {
    overlap_often
}

@test "when overlapping jobs have ended, an S3 bucket's filter holds the paths of all" {
    start_s3_server
    overlap_often
}

# interrupted PATTERN COMMANDS: after the first call of rclone that matches, those run.
interrupted() {
    stand_in rclone "echo \"\$*\" >>calls; $rclone \"\$@\" || exit
        case \$* in $1) if mkdir once 2>/dev/null; then $2; fi ;; esac"
}

@test "a slow job does not leave its older filter over that of a quick one" {
    make_cache "$remote" a
    interrupted 'lsf*' "touch $remote/${none:11:32}.narinfo; bucket $remote"
    silently bucket "$remote"
    cmp "$remote/bloom-filter" <(echo "$none" | cat a - | model 9600 7)
}

@test "two jobs on a local remote do not share a temporary file" {
    make_cache "$remote" a
    interrupted 'copyto*.new*' "bucket $remote"
    silently bucket "$remote"
    [ -d once ]
    cmp "$remote/bloom-filter" a.bloom
}

@test "a bucket at rest costs two listings and one upload, and one that never rests gets a warning" {
    publish "$remote" a
    interrupted never :
    silently bucket "$remote"
    [ "$(grep -c ^lsf calls)" -eq 2 ]
    [ "$(grep -c '^copyto.*bloom-filter' calls)" -eq 1 ]

    generate 13 20 >later
    stand_in rclone "$rclone \"\$@\" || exit
        case \$1 in lsf) read -r path <&5; echo \$path >>came; touch $remote/\$(echo \$path | cut -c12-43).narinfo ;; esac"
    warns 'still changing' bucket "$remote" 5<later
    # Five filters were uploaded. The last is of the fifth listing.
    [ "$(wc -l <came)" -eq 6 ]
    head -n 4 came >seen
    holds_all "$remote/bloom-filter" a seen
}
