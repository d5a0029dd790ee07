# A private Nix store and a web server, for the tests that run the examples.

# start_nix [STORE]: a stock Nix that sees only this test's directory, and has no substituters.
start_nix() {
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

# start_nginx [DIRECTIVES]: serves ./www on 127.0.0.1 at $url, and logs each request to ./requests.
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
    log_format short '\$request_method \$uri \$status \$connection \$sent_http_content_encoding';
    access_log requests short;
    client_body_temp_path temp; proxy_temp_path temp; fastcgi_temp_path temp;
    uwsgi_temp_path temp; scgi_temp_path temp;
    server { listen 127.0.0.1:$port; root www; ${1-} }
}
END
        nginx -p "$PWD" -c nginx.conf -e nginx.log 3>&- 2>/dev/null &
        nginx_pid=$!
        # It writes its number only once it has the port.
        eventually nginx_settled
        [ ! -s nginx.pid ] || break
    done
    export url=http://127.0.0.1:$port
    [ -s nginx.pid ]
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

teardown() {
    if [ -n "${nginx_pid-}" ]; then
        kill "$nginx_pid" && wait "$nginx_pid"
    fi
    # Nix makes its store read-only.
    chmod -R u+w "$BATS_TEST_TMPDIR"
}

# The manual's places become this test's, and its escapes what a reader sees.
localise() {
    sed -e 's/\\e/\\/g' -e "s|/srv/cache|$PWD/www|g" -e "s|ls /nix/store|ls $PWD/root/nix/store|" \
        -e "s|https://cache.example|${url-}|g"
}

# guide_example WORD: prints the displays of nixbloom(7) that hold WORD.
guide_example() {
    awk -v word="$1" '/^\.Bd/ { text = ""; next } /^\.Ed/ && index(text, word) { printf "%s", text }
        { text = text $0 "\n" }' "${top:?}/man/nixbloom.7" | localise
}
