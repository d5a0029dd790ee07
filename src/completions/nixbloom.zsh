#compdef nixbloom-build nixbloom-test nixbloom-info nixbloom-merge

local formats='format:(nixbloom idbl nori vercel steakknife)' kinds='kind:(line raw u64)'
local fields='field:(file format version k m bytes bits_set fill_ratio estimated_count false_positive_rate measured_rate)'
local -a options_here

case $service in
nixbloom-build)
    options_here=(
        {-p+,--false-positive-rate=}'[size for this rate]:rate: '
        {-b+,--bits-per-key=}'[size by bits a key]:bits: '
        {-n+,--capacity=}'[size for this many paths]:count: '
        {-m+,--bits=}'[make exactly this many bits]:m: '
        {-k+,--hashes=}'[set this many bits a path]:k: '
        '--like=[take the shape of a filter]:filter:_files'
        {-o+,--output=}'[replace a file safely]:file:_files'
        {-u+,--update=}'[add to a filter safely]:filter:_files'
        '--cache=[publish the filter of a cache]:directory:_directories'
        '--min-paths=[fail on fewer paths]:count: '
        '--strict[allow only one path a line]'
        '--lenient[skip damaged paths]'
        {-F+,--format=}"[write this format]:$formats"
        "--keys=[kind of text key]:$kinds"
        {-v,--verbose}'[print a summary]'
        {-q,--quiet}'[print no warnings]'
        {-h,--help}'[show help]' {-V,--version}'[show the version]'
    )
    ;;
nixbloom-test)
    options_here=(
        {-v,--invert-match}'[select absent paths]'
        {-c,--count}'[print only a count]'
        {-o,--only-matching}'[print each path alone]'
        {-q,--quiet}'[print nothing]'
        '--all[exit 0 only if all were selected]'
        \*{-i+,--from-file=}'[read paths from a file]:list:_files'
        \*{-f+,--filter=}'[ask this filter]:filter:_files'
        {-H,--with-filter}'[name the filters that match]'
        '--strict[allow only one path a line]'
        '--lenient[skip damaged paths]'
        {-F+,--format=}"[read this format]:$formats"
        "--keys=[kind of text key]:$kinds"
        {-h,--help}'[show help]' {-V,--version}'[show the version]'
    )
    ;;
nixbloom-info)
    options_here=(
        '--json[print JSON]'
        {-g+,--get=}"[print one value]:$fields"
        '--check[exit 1 if a path may be denied]'
        '--min-age=[excuse paths younger than this]:seconds: '
        '--max-rate=[exit 1 above this rate]:rate: '
        '--measure=-[measure the rate]::probes: '
        '--plan[describe a filter to be built]'
        {-n+,--capacity=}'[plan for this many paths]:count: '
        {-p+,--false-positive-rate=}'[plan for this rate]:rate: '
        {-b+,--bits-per-key=}'[plan by bits a key]:bits: '
        '--resolve=[print the URL of the filter]:cache URL:_urls'
        {-F+,--format=}"[read this format]:$formats"
        {-h,--help}'[show help]' {-V,--version}'[show the version]'
    )
    ;;
nixbloom-merge)
    options_here=(
        {-o+,--output=}'[replace a file safely]:file:_files'
        {-m+,--bits=}'[fold or repeat to this many bits]:m: '
        {-k+,--hashes=}'[lower k]:k: '
        '--max-rate=[write nothing above this rate]:rate: '
        {-F+,--format=}"[read this format]:$formats"
        {-q,--quiet}'[print no warnings]'
        {-h,--help}'[show help]' {-V,--version}'[show the version]'
    )
    ;;
esac

_arguments -s -S $options_here '*:file:_files'
