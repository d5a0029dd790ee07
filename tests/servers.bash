# A private Nix store, a web server and caches, for the tests that run the examples.

# start_nix [STORE]: a stock Nix that sees only this test's directory, and has no substituters.
start_nix() {
    rm -f "$BATS_TEST_TMPDIR/bin/nix"
    needs nix nix-store nix-instantiate
    echo '{"version": 2, "flakes": []}' >registry.json
    export HOME=$PWD NIX_CONF_DIR=$PWD NIX_REMOTE=
    unset "${!XDG_@}"
    export NIX_CONFIG="store = ${1:-$PWD/root}
substituters =
build-users-group =
sandbox = false
flake-registry = $PWD/registry.json"
}

# A store that calls itself /nix/store can build only in a namespace, which many containers forbid.
start_nix_for_builds() {
    start_nix local
    export NIX_STORE_DIR=$PWD/store NIX_STATE_DIR=$PWD/var NIX_LOG_DIR=$PWD/log
}

# For the tests' own use of the `nix` command. The examples must work without it.
new_nix() {
    nix --extra-experimental-features nix-command "$@"
}

# new_path NAME [REFERENCE...]: adds a file to the store, and prints its path.
new_path() {
    local references=("${@:2}") text
    # shellcheck disable=SC2016 # It is for Nix to expand.
    text=$(printf '${builtins.storePath "%s"}' "${references[@]}")
    [ $# -gt 1 ] || text=leaf
    nix-instantiate --eval --read-write-mode -E "builtins.toFile \"$1\" \"$text\"" | tr -d '"'
}

# start_nginx [DIRECTIVES [LISTEN-OPTIONS [HTTP-DIRECTIVES]]]: serves ./www on 127.0.0.1 at $url,
# and logs each request to ./requests. For a second server, change to another directory first.
# shellcheck disable=SC2120
start_nginx() {
    needs nginx curl
    local port
    export no_proxy='*'
    mkdir -p www
    for _ in {1..20}; do
        port=$((20000 + RANDOM % 12000))
        cat >nginx.conf <<END
daemon off; master_process off; pid nginx.pid;
events {}
http {
    log_format short '\$request_method \$uri \$status \$connection \$sent_http_content_encoding'
        ' \$server_protocol \$http_cache_control \$content_type';
    access_log requests short;
    client_body_temp_path temp; proxy_temp_path temp; fastcgi_temp_path temp;
    uwsgi_temp_path temp; scgi_temp_path temp;
    ${3-}
    server { listen 127.0.0.1:$port ${2-}; root www; ${1-} }
}
END
        nginx -p "$PWD" -c nginx.conf -e nginx.log 3>&- 2>/dev/null &
        nginx_pid=$!
        # It writes its number only once it has the port.
        soon nginx_settled
        [ ! -s nginx.pid ] || break
    done
    export url=http://127.0.0.1:$port
    [ -s nginx.pid ]
    end_later "$nginx_pid"
}

# new_certificate FILE KEY-FILE OPTION...: a key on a curve is much quicker to make than one for RSA.
new_certificate() {
    needs openssl
    openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -out "$1" \
        -keyout "$2" "${@:3}" 2>/dev/null
}

# start_http2 DIRECTIVES: the same with TLS, and a certificate that curl trusts.
start_http2() {
    needs nginx openssl curl
    nginx -V 2>&1 | grep http_v2_module >/dev/null || skip 'this nginx has no HTTP/2'
    curl -V | grep HTTP2 >/dev/null || skip 'this curl has no HTTP/2'
    new_certificate cert.pem key.pem -subj /CN=127.0.0.1 -addext subjectAltName=IP:127.0.0.1
    start_nginx "ssl_certificate cert.pem; ssl_certificate_key key.pem; $1" 'ssl http2'
    export url=${url/http/https} CURL_CA_BUNDLE=$PWD/cert.pem
}

# soon COMMAND...: as `eventually`, for what takes only a few milliseconds.
soon() {
    local pause
    for pause in 0.002 0.004 0.008 0.016; do
        "$@" && return
        sleep $pause
    done
    eventually "$@"
}

nginx_settled() {
    [ -s nginx.pid ] || ! kill -0 "$nginx_pid" 2>/dev/null
}

# logged COUNT PATTERN: nginx logs a request after it answers, but before it takes the next.
logged() {
    curl -s -o /dev/null "$url/flush"
    local count
    count=$(grep -v ' /flush ' requests | grep -cE "$2") || true
    [ "$count" = "$1" ] && return
    echo "$count requests, not $1, match /$2/"
    return 1
}

# end_later PID: when the test ends.
end_later() {
    servers+=("$1")
}

teardown() {
    local pid
    for pid in "${servers[@]}"; do
        # A test may have stopped it, or ended it already.
        { kill -CONT "$pid" && kill "$pid" && wait "$pid"; } 2>/dev/null || true
    done
    # Nix makes its store read-only.
    chmod -R u+w "$BATS_TEST_TMPDIR"
}

# The manual's places become this test's, and its escapes what a reader sees.
localise() {
    sed -e 's/\\e/\\/g' -e "s|/srv/cache|$PWD/www|g" -e "s|ls /nix/store|ls $PWD/root/nix/store|" \
        -e "s|https://cache.example|${url-}|g" -e "s|/run/nixbloom|$PWD/run|g" \
        -e "s|src/examples/|$examples/|" -e "s|/etc/nix/|$PWD/|g" \
        -e "s|/usr/local/share/doc/nixbloom/examples/|$examples/|"
}

# guide_example WORD: prints the displays of the guide and the scripts' page that hold WORD.
guide_example() {
    awk -v word="$1" '/^\.Bd/ { text = ""; next } /^\.Ed/ && index(text, word) { printf "%s", text }
        { text = text $0 "\n" }' "${top:?}"/man/*.7 | localise
}

examples=$top/src/examples

# A sandbox with the scripts on the PATH, and before them ./bin, for stand-ins.
enter_examples() {
    enter_sandbox
    # Neither the user's nor the machine's settings and credentials are read.
    export HOME=$PWD NIX_CONF_DIR=$PWD RCLONE_CONFIG=/dev/null
    unset NETRC NIX_CONFIG "${!XDG_@}"
    # Without its garbage collector, rclone starts sooner.
    export GOGC=off
    mkdir bin
    [ "${EXAMPLES_TOOLS-}" != busybox ] || use_busybox
    PATH=$PWD/bin:$examples:$PATH
}

# With EXAMPLES_TOOLS=busybox, the tests run copies of the scripts that use its shell and its tools.
use_busybox() {
    needs busybox
    local script
    mkdir busybox scripts
    busybox --install -s busybox
    for script in "$examples"/*; do
        # shellcheck disable=SC2016
        printf '#!%s/busybox/sh\nPATH=%s/bin:%s/busybox:$PATH\n' "$PWD" "$PWD" "$PWD" |
            cat - "$script" >"scripts/${script##*/}"
    done
    chmod +x scripts/*
    examples=$PWD/scripts
}

# stand_in COMMAND SCRIPT: the examples run that in its place.
stand_in() {
    printf '#!/bin/sh\n%s\n' "$2" >"bin/$1"
    chmod +x "bin/$1"
}

# Until start_nix is called, the scripts find no Nix to ask for its settings, which is slow.
hide_nix() {
    stand_in nix 'exit 127'
}

# skip_waits [COMMAND]: a script's sleep ends at once, adds its operand to ./waits, and runs COMMAND.
# shellcheck disable=SC2120
skip_waits() {
    # This shell goes on using the real one.
    hash sleep
    stand_in sleep "echo \$1 >>$PWD/waits; ${1-}"
}

# $app needs $lib, which needs $base. Nothing needs $other.
# shellcheck disable=SC2034 # The tests use it.
make_paths() {
    start_nix
    base=$(new_path base)
    lib=$(new_path lib "$base")
    app=$(new_path app "$lib")
    other=$(new_path other)
    printf '%s\n' "$base" "$lib" "$app" >closure
}

# failing COMMAND PATTERN: when its arguments match, it does its work and then fails.
failing() {
    stand_in "$1" "$(command -v "$1") \"\$@\" || exit; case \"\$*\" in $2) exit 9 ;; esac"
}

# publish DIRECTORY LIST: a cache with a filter that is not of our making.
publish() {
    make_cache "$1" "$2"
    model 9592 7 <"$2" >"$1/bloom-filter"
    echo 'BloomFilter: bloom-filter' >>"$1/nix-cache-info"
}

# A sandbox for `bucket` and `check`, in which the lists a, b and absent have only 20 paths, and
# a.bloom is the filter that `bucket` should make of a.
enter_buckets() {
    enter_examples
    needs rclone
    hide_nix
    sed -i '21,$d' a b absent
    bucket_filter a >a.bloom
}

# bucket_filter LIST: prints its filter at 1%, with room for 1000 more paths if it has under 1000.
bucket_filter() {
    local bits
    bits=$(awk 'END { n = NR < 1000 ? NR + 1000 : NR
        print 8 * (int(n * log(100) / log(2) ^ 2 / 8) + 1) }' "$1")
    model "$bits" 7 <"$1"
}

# start_s3 [DIRECTIVES]: enough of S3 for a bucket in www/cache that holds the paths of a, under a
# policy that does not allow CreateBucket. Its name for rclone goes in $remote.
# shellcheck disable=SC2034,SC2120 # The tests use it, and some give directives.
start_s3() {
    needs nginx
    nginx -V 2>&1 | grep http_dav_module >/dev/null || skip 'this nginx takes no uploads'
    # shellcheck disable=SC2016
    start_nginx "${1-}"'dav_methods PUT; location ~ ^/cache/?$ {
        if ($request_method = PUT) { return 403 "<Error><Code>AccessDenied</Code></Error>"; }
        if ($arg_prefix) { return 200 "<ListBucketResult/>"; }
        try_files /listing =404; }'
    make_cache www/cache a
    cut -c12-43 a | awk 'BEGIN { print "<ListBucketResult>" } END { print "</ListBucketResult>" }
        { print "<Contents><Key>" $0 ".narinfo</Key><Size>1</Size>"
          print "<LastModified>2026-01-01T00:00:00Z</LastModified></Contents>" }' >www/listing
    unset "${!AWS_@}"
    remote=":s3,provider=Other,access_key_id=a,secret_access_key=b,endpoint='$url':cache"
    export RCLONE_RETRIES=1 RCLONE_LOW_LEVEL_RETRIES=1
}
