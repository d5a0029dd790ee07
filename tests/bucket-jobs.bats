#!/usr/bin/env bats
# Jobs that know nothing of each other publish to one bucket at once.
# bats file_tags=slow
source "$BATS_TEST_DIRNAME/helpers.bash"
source "$BATS_TEST_DIRNAME/servers.bash"

setup() {
    enter_buckets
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
    sleep "0.$digit"
    put "$1" && bucket "$remote"
}

# overlap SEED: four jobs add five paths each, and publish.
overlap() {
    local name pid pids=() failures=0
    RANDOM=$1
    for name in "$1"-{1..4}; do
        generate "${name/-/0}" 5 | tee -a all >"$name"
        for _ in {1..60}; do echo $((RANDOM % 10)); done >"$name.pauses"
    done
    for name in "$1"-{1..4}; do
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
    [ "$("$rclone" lsf --exclude '*.narinfo' "$remote" | sort | xargs)" = '.bloom-token bloom-filter nix-cache-info' ]
}

# The first publication, and then BUCKET_RUNS others.
overlap_often() {
    # A job can be overtaken between any two calls. One pause in five is long enough for that.
    stand_in rclone "$rclone \"\$@\" || exit; read -r digit <&5
        case \$digit in 8) sleep 0.5 ;; 9) sleep 1 ;; *) sleep 0.0\$digit ;; esac"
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

# meanwhile CALL COMMANDS [CALL COMMANDS]: a CALL of rclone is such as "lsf 2", for the second
# listing. After it, the COMMANDS run. Calls are logged in ./calls, but not those of the COMMANDS.
meanwhile() {
    : >calls
    stand_in rclone "$rclone \"\$@\" || exit
        [ -z \"\$IS_OTHER\" ] || exit 0
        export IS_OTHER=yes
        echo \"\$*\" >>calls
        case \"\$1 \$(grep -c ^\$1 calls)\" in '${1-}') ${2-} ;; '${3-}') ${4-} ;; esac"
}

# costs LISTINGS UPLOADS
costs() {
    echo "$(grep -c ^lsf calls) $(grep -c '^copyto.*bloom-filter' calls)" | diff - <(echo "$*")
}

# copy_of PATH: prints a command that puts it into the remote.
copy_of() {
    echo "touch $remote/${1:11:32}.narinfo"
}

# serves PATH...: the remote announces a filter that holds these, and those of a.
serves() {
    grep -x 'BloomFilter: bloom-filter' "$remote/nix-cache-info"
    printf '%s\n' "$@" >added
    holds_all "$remote/bloom-filter" a added
}

@test "a quiet bucket costs one listing, and no upload if nothing has changed" {
    make_cache "$remote" a
    for uploads in 1 0; do
        echo 'StoreDir: /nix/store' >"$remote/nix-cache-info"
        meanwhile
        silently bucket "$remote"
        costs 1 $uploads
        serves "$one"
    done
}

@test "a job that is still copying costs another job nothing" {
    make_cache "$remote" a
    meanwhile 'lsf 1' "$(copy_of "$none")"
    silently bucket "$remote"
    costs 1 1
    cmp "$remote/bloom-filter" a.bloom
}

@test "a slow job leaves alone the filter of a quick one that has its paths" {
    make_cache "$remote" a
    meanwhile 'lsf 1' "$(copy_of "$none"); bucket $remote; echo 'StoreDir: /nix/store' >$remote/nix-cache-info"
    silently bucket "$remote"
    costs 1 0
    serves "$none"
}

@test "a job lists again if another has begun and ended just before its upload" {
    make_cache "$remote" a
    meanwhile 'cat 2' "$(copy_of "$none"); bucket $remote"
    silently bucket "$remote"
    costs 2 2
    serves "$none"
}

@test "a job whose listing is overtaken never uploads it, though a collector deletes" {
    make_cache "$remote" a
    meanwhile 'lsf 1' "rm $remote/$hash.narinfo; $(copy_of "$none"); bucket $remote"
    silently bucket "$remote"
    costs 2 0
    echo "$none" | cat a - | sed 1d >left
    bucket_filter left | cmp - "$remote/bloom-filter"
}

@test "a job stops if another's filter lacks only deleted paths, though others still copy" {
    make_cache "$remote" a
    meanwhile 'lsf 1' "rm $remote/$hash.narinfo; bucket $remote; $(copy_of "$none")"
    silently bucket "$remote"
    costs 2 0
}

@test "a job goes on from a new listing if another's filter lacks one of its paths, or is damaged" {
    make_cache "$remote" a
    echo "$none" | cat - a | sed 2d | model 9592 7 >sound
    head -c 100 sound >short
    for theirs in sound short; do
        rm -f "$remote"/{bloom-filter,"${none:11:32}.narinfo"}
        meanwhile 'lsf 1' "$(copy_of "$none"); cp $theirs $remote/bloom-filter
            echo other >$remote/.bloom-token"
        silently bucket "$remote"
        costs 2 1
        serves "$none"
    done
}

@test "a job that has uploaded does not stop because a path that was once denied is deleted" {
    make_cache "$remote" a
    sed 1d a | model 9592 7 >theirs
    skip_waits
    # The fourth download is the last before its upload.
    meanwhile 'lsf 1' "cp theirs $remote/bloom-filter" \
        'cat 4' "rm $remote/$hash.narinfo; $(copy_of "$none"); bucket $remote"
    silently bucket "$remote"
    costs 3 2
    [ "$(model "$remote/bloom-filter" <<<"$none")" = "$none" ]
}

@test "a job in its second round needs only its first listing in another's filter" {
    make_cache "$remote" a
    meanwhile 'lsf 1' "$(copy_of "$none"); echo other >$remote/.bloom-token" \
        'lsf 2' "nixbloom-build -n 2k <a >$remote/bloom-filter"
    silently bucket "$remote"
    costs 2 1
}

@test "two jobs on a local remote do not share a temporary file" {
    make_cache "$remote" a
    meanwhile 'copyto 3' "bucket $remote"
    silently bucket "$remote"
    grep '^copyto' calls | sed -n 3p | grep 'bloom-filter\.new'
    cmp "$remote/bloom-filter" a.bloom
}

@test "an upload that fails or is cancelled leaves no file on a local remote" {
    make_cache "$remote" a
    for number in 2 3 4; do
        # shellcheck disable=SC2016
        for trouble in 'exit 9' 'kill $PPID'; do
            rm -f "$remote/bloom-filter"
            meanwhile "copyto $number" "$trouble"
            run ! promptly bucket "$remote"
            grep '^copyto' calls | tail -n 1 | grep -F .new-
            [ -z "$(find "$remote" -name '*.new*')" ]
        done
    done
}

@test "on a local remote, rclone is told to make no temporary of its own, which HUP would leave" {
    make_cache "$remote" a
    stand_in rclone "case \$* in copyto*.new-*) echo \"\$RCLONE_INPLACE\" >>inplace ;; esac
        exec $rclone \"\$@\""
    bucket "$remote"
    [ "$(sort -u inplace)" = true ]
}

@test "a job fails after ten rounds if others keep beginning" {
    make_cache "$remote" a
    head -n 20 absent >later
    stand_in rclone "$rclone \"\$@\" || exit
        [ \$1 = lsf ] || exit 0
        read -r path <&5
        echo \$path | tee -a came >$remote/.bloom-token
        touch $remote/\$(echo \$path | cut -c12-43).narinfo"
    refuses '^bucket: .*ten rounds' bucket "$remote" 5<later
    [ "$(wc -l <came)" -eq 10 ]
    head -n 9 came >listed
    holds_all "$remote/bloom-filter" a listed
}
