#!/usr/bin/env bats
# The scripts `bucket` and `check`, with remotes that are no disk.
# bats file_tags=slow
source "$BATS_TEST_DIRNAME/helpers.bash"
source "$BATS_TEST_DIRNAME/servers.bash"

setup() {
    enter_buckets
}

@test "bucket replaces a filter of the same size by a later one, in a remote with no checksums" {
    # An encrypted remote is such a one.
    sealed=:crypt,remote=sealed,password=$(rclone obscure x):
    head -n 1 a >first
    publish www first
    echo "$two" >second
    bucket_filter second >www/bloom-filter
    TZ=UTC touch -t 203601010000.00 www/bloom-filter
    rclone copy www "$sealed"
    skip_waits
    bucket "$sealed"
    rclone cat "${sealed}bloom-filter" | cmp - <(bucket_filter first)
    [ "$(TZ=UTC rclone lsf --format t --include bloom-filter "$sealed")" = '2036-01-01 00:00:01' ]
}

@test "bucket needs no right to create an S3 bucket, and sets Cache-Control" {
    start_s3
    silently bucket "$remote"
    cmp www/cache/bloom-filter a.bloom
    logged 1 'PUT /cache/bloom-filter 201 .* max-age=300 application/octet-stream'
    logged 1 'PUT /cache/nix-cache-info 204 .* max-age=300 text/x-nix-cache-info'
    logged 1 'PUT /cache/.bloom-token 201'
    logged 3 PUT
    logged 0 '^(DELETE|POST)'
    check "$remote"
}

# start_b2: enough of B2's own API for a bucket in www that holds the paths of a. Each upload's name
# and the lifetime that B2 would serve it with go in ./uploads. The name for rclone goes in $remote.
start_b2() {
    needs python3
    make_cache www a
    python3 - 3>&- 2>b2.log <<'END' &
import hashlib, http.server, json, os, urllib.parse
def describe(name):
    data = open("www/" + name, "rb").read()
    return {"fileId": name, "fileName": name, "action": "upload", "size": len(data),
            "contentLength": len(data), "contentSha1": hashlib.sha1(data).hexdigest()}
class B2(http.server.BaseHTTPRequestHandler):
    def reply(self, code, data, headers={}):
        self.send_response(code)
        for header in {"Content-Length": len(data), **headers}.items():
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(b"" if self.command == "HEAD" else data)
    def do_GET(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        call = self.path.replace("=", "/").split("/")[-1]
        if call == "b2_authorize_account":
            urls = {"apiUrl": url, "downloadUrl": url}
            answer = {**urls, "apiInfo": {"storageApi": urls}}
        elif call in ("b2_list_buckets", "b2_create_bucket"):
            answer = {"bucketId": "1", "buckets": [{"bucketId": "1", "bucketName": "cache"}]}
        elif call == "b2_list_file_names":
            answer = {"files": [describe(n) for n in sorted(os.listdir("www")) if n != "nar"]}
        elif call == "b2_get_upload_url":
            answer = {"uploadUrl": url + "/upload"}
        elif call == "upload":
            name = self.headers["X-Bz-File-Name"]
            open("www/" + name, "wb").write(body)
            lifetime = urllib.parse.unquote(self.headers.get("X-Bz-Info-b2-cache-control", ""))
            print(name, lifetime, file=open("uploads", "a"), flush=True)
            answer = describe(name)
        elif os.path.isfile("www/" + call):
            return self.reply(200, open("www/" + call, "rb").read(),
                              {"X-Bz-File-Id": call, "X-Bz-Upload-Timestamp": 0})
        else:
            return self.reply(404, b"{}")
        self.reply(200, json.dumps(answer).encode())
    do_HEAD = do_POST = do_GET
server = http.server.HTTPServer(("127.0.0.1", 0), B2)
url = "http://127.0.0.1:%d" % server.server_port
print(url, file=open("b2.url", "w"), flush=True)
server.serve_forever()
END
    end_later $!
    eventually test -s b2.url
    export no_proxy='*' RCLONE_RETRIES=1 RCLONE_LOW_LEVEL_RETRIES=1
    remote=":b2,account=a,key=b,endpoint='$(cat b2.url)':cache"
}

@test "on B2's own API, bucket sets Cache-Control by B2's header" {
    start_b2
    silently bucket "$remote"
    printf '%s max-age=300\n' .bloom-token bloom-filter nix-cache-info | diff - uploads
    cmp www/bloom-filter a.bloom
}

@test "the guide's commands cease to publish on a bucket" {
    start_s3
    bucket "$remote"
    guide_example old-info | sed "s|s3:my-cache|\"$remote\"|" | sh -e
    echo 'StoreDir: /nix/store' | cmp - www/cache/nix-cache-info
    logged 2 'PUT /cache/nix-cache-info 204 .* max-age=300'
}

@test "bucket replaces the filter in one step, whatever the job has set for its own copy" {
    start_s3
    echo 'BloomFilter: bloom-filter' >>www/cache/nix-cache-info
    model 9592 7 <b >www/cache/bloom-filter
    cp a.bloom www/cache/.bloom-token
    redate 1000 www/cache/{bloom-filter,.bloom-token}
    silently env RCLONE_{IGNORE_EXISTING=true,IMMUTABLE=true,UPDATE=true,SUFFIX=.old} bucket "$remote"
    cmp www/cache/bloom-filter a.bloom
    logged 2 PUT
    logged 0 'DELETE|\.old'
}

@test "bucket and check read nothing from a download_url, wherever that is set" {
    start_s3
    cdn=$url/cdn/
    printf '%s\n' '[plain]' type=s3 provider=Other access_key_id=a secret_access_key=b \
        "endpoint=$url" >settings
    sed 's/plain/cdn/' settings | cat settings - >rclone.conf
    printf '%s\n' "download_url=$cdn" '[wrapper]' type=alias remote=cdn:cache >>rclone.conf
    export RCLONE_CONFIG=$PWD/rclone.conf RCLONE_CONFIG_PLAIN_DOWNLOAD_URL=$cdn
    for name in "${remote%:cache},download_url='$cdn':cache" cdn:cache plain:cache wrapper:; do
        model 9592 7 <b >www/cache/bloom-filter
        silently bucket "$name"
        cmp www/cache/bloom-filter a.bloom
        silently check "$name"
    done
    logged 0 cdn
}

@test "bucket takes no error for a missing filter or token" {
    # shellcheck disable=SC2016
    start_s3 'set $asked $request_method$uri; if (-f refused/$asked) { return 403; }'
    mkdir -p refused/{HEAD,GET}/cache
    cp a.bloom www/cache/.bloom-token
    for request in {HEAD,GET}/cache/{bloom-filter,.bloom-token}; do
        model 9592 7 <b >www/cache/bloom-filter
        touch "refused/$request"
        run ! bucket "$remote"
        [[ $output == *403* ]]
        rm "refused/$request"
    done
}

@test "bucket does not delete an S3 object that another job replaces at once" {
    # shellcheck disable=SC2016
    start_s3 'if ($request_method = HEAD) { rewrite ^/cache/bloom-filter /theirs; }'
    echo 'of another size' >www/theirs
    model 9592 7 <b >www/cache/bloom-filter
    silently bucket "$remote"
    logged 1 'PUT /cache/bloom-filter'
    logged 0 DELETE
}

@test "bucket and check name the object that an S3 bucket lacks, but not its secret key" {
    start_s3
    echo 'BloomFilter: bloom-filter' >>www/cache/nix-cache-info
    refuses '^check: the remote has no bloom-filter$' check "$remote"
    rm www/cache/nix-cache-info
    refuses '^check: the remote has no nix-cache-info$' check "$remote"
    refuses '^bucket: the remote has no nix-cache-info;' bucket "$remote"
    echo 'StoreDir: /nix/store' >www/cache/nix-cache-info
    refuses '^check: the remote announces no' check "$remote"
}
