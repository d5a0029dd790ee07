AM_CPPFLAGS = -I$(srcdir)/src

bin_PROGRAMS = nixbloom-build nixbloom-test nixbloom-info nixbloom-merge
nixbloom_build_SOURCES = src/nixbloom-build.c
nixbloom_test_SOURCES = src/nixbloom-test.c
nixbloom_info_SOURCES = src/nixbloom-info.c
nixbloom_merge_SOURCES = src/nixbloom-merge.c
LDADD = nixbloom.o $(SYSTEM_LIBS)

# All of src/core, partly linked into one object that is never installed.
noinst_PROGRAMS = nixbloom.o
nixbloom_o_LDADD =
# That link needs the user's flags for the target, the linker and link-time optimisation. Others
# are for whole programs, or would take in a sanitizer's or a profiler's library.
nixbloom_o_LINK = kept= previous=; for flag in $(CFLAGS) $(LDFLAGS); do \
	  case "$$previous $$flag" in \
	  -target\ * | -arch\ *) kept="$$kept $$previous $$flag" ;; \
	  -mllvm\ * | -X*\ * | *\ -mllvm) ;; \
	  *\ -[mOB]* | *\ -flto* | *\ -fuse-ld=* | *\ --ld-path=* | *\ --target=*) kept="$$kept $$flag" ;; \
	  esac; previous=$$flag; \
	done; $(CC) $$kept -r -nostdlib -o $@
nixbloom_o_SOURCES = \
	src/core/base/base.h src/core/base/bits.h src/core/base/chars.h src/core/base/threads.h \
	src/core/base/chars.c src/core/base/error.c src/core/base/fields.c \
	src/core/base/memory.c src/core/base/notice.c src/core/base/number.c \
	src/core/base/prefault.c src/core/base/threads.c src/core/base/turn.c \
	src/core/io/io.h src/core/io/private.h src/core/io/access.c src/core/io/lock.c \
	src/core/io/output.c src/core/io/path.c src/core/io/printer.c src/core/io/replace.c \
	src/core/io/lock_file.c src/core/io/rename.c src/core/io/reread.c \
	src/core/io/sniff.c src/core/io/source.c src/core/io/target.c \
	src/core/codecs/codecs.h src/core/codecs/shell.c src/core/codecs/utf.c \
	src/core/kernels/kernels.h src/core/kernels/vector.h src/core/kernels/avx2.c \
	src/core/kernels/kernel.c src/core/kernels/neon.c src/core/kernels/portable.c \
	src/core/bloom/bloom.h src/core/bloom/distinct.c src/core/bloom/filter.c \
	src/core/bloom/sizing.c src/core/bloom/stats.c \
	src/core/keys/keys.h src/core/keys/private.h src/core/keys/run.h src/core/keys/chunk.c \
	src/core/keys/debris.c src/core/keys/escape.c \
	src/core/keys/fault.c src/core/keys/finder.c src/core/keys/key_options.c \
	src/core/keys/key_queue.c src/core/keys/prefix.c src/core/keys/rule.c \
	src/core/keys/scanner.c src/core/keys/under_store.c src/core/keys/workers.c \
	src/core/formats/formats.h src/core/formats/private.h src/core/formats/common.c \
	src/core/formats/format.c src/core/formats/nixbloom.c src/core/formats/reader.c \
	src/core/cache/cache.h src/core/cache/cache.c src/core/cache/destination.c \
	src/core/cache/listing.c src/core/cache/url.c \
	src/core/jobs/jobs.h src/core/jobs/private.h src/core/jobs/build.c src/core/jobs/check.c \
	src/core/jobs/collector.c src/core/jobs/inspect.c \
	src/core/jobs/describe.c src/core/jobs/merge.c src/core/jobs/publish.c \
	src/core/jobs/selector.c \
	src/core/cli/cli.h src/core/cli/advice.c src/core/cli/cli.c src/core/cli/message.c \
	src/core/cli/rebuild.c src/core/cli/report.c

if OTHER_FORMATS
nixbloom_o_SOURCES += \
	src/core/codecs/base64.c src/core/codecs/crc32c.c src/core/codecs/fnv1a.c \
	src/core/codecs/json.c src/core/codecs/sha.c src/core/codecs/xxh64.c \
	src/core/keys/lines.c \
	src/core/formats/idbl.c src/core/formats/nori.c src/core/formats/packindex.c \
	src/core/formats/sstable.c src/core/formats/steakknife.c src/core/formats/vercel.c
endif

dist_man_MANS = man/nixbloom-build.1 man/nixbloom-test.1 man/nixbloom-info.1 \
	man/nixbloom-merge.1 man/nixbloom.5 man/nixbloom.7 man/nixbloom-scripts.7

examplesdir = $(docdir)/examples
dist_examples_SCRIPTS = src/examples/bucket src/examples/cached src/examples/check \
	src/examples/directory src/examples/hook src/examples/realise src/examples/shards \
	src/examples/store src/examples/substituters

EXTRA_DIST = README.md src/completions src/package.nix src/flake.nix src/flake.lock $(test_files)
test_files = tests/check tests/demo tests/run tests/setup.sh tests/helpers.bash tests/servers.bash \
	tests/sweep.bash tests/fixtures tests/fuzz tests/tools/fail.c tests/tools/coarse.c \
	tests/shares \
	tests/bench/run tests/bench/libbloom.c tests/bench/floor.c tests/bench/boost.cpp \
	tests/bench/network $(srcdir)/tests/*.bats

# Bash and fish look for a file with the name of the command.
bashdir = $(datadir)/bash-completion/completions
fishdir = $(datadir)/fish/vendor_completions.d
zshdir = $(datadir)/zsh/site-functions
completions = $(srcdir)/src/completions
commands = nixbloom-build nixbloom-test nixbloom-info nixbloom-merge

install-data-local:
	$(MKDIR_P) '$(DESTDIR)$(bashdir)' '$(DESTDIR)$(fishdir)' '$(DESTDIR)$(zshdir)'
	$(INSTALL_DATA) $(completions)/nixbloom.zsh '$(DESTDIR)$(zshdir)/_nixbloom'
	for name in $(commands); do \
	  $(INSTALL_DATA) $(completions)/nixbloom.bash '$(DESTDIR)$(bashdir)'/$$name && \
	  $(INSTALL_DATA) $(completions)/nixbloom.fish '$(DESTDIR)$(fishdir)'/$$name.fish || exit 1; \
	done

uninstall-local:
	rm -f '$(DESTDIR)$(zshdir)/_nixbloom'
	for name in $(commands); do \
	  rm -f '$(DESTDIR)$(bashdir)'/$$name '$(DESTDIR)$(fishdir)'/$$name.fish; \
	done

check_PROGRAMS = tests/tools/generate tests/tools/model tests/tools/chop tests/tools/threads \
	tests/bench/race tests/bench/delay
if OTHER_FORMATS
check_PROGRAMS += tests/tools/digest
endif
tests_tools_generate_LDADD =
tests_tools_model_LDADD =
tests_tools_chop_LDADD =
tests_bench_race_LDADD =
tests_bench_delay_LDADD =

# With none, the slow tests are left out. SUITES=tests runs every test, and SUITES=tests/merge.bats
# all of that suite.
SUITES =

check-local: tools
	@cd $(srcdir) && NIXBLOOM_BUILD='$(abs_builddir)' tests/check $(SUITES)

.PHONY: tools bench fuzz
tools: $(bin_PROGRAMS) $(check_PROGRAMS)

bench: tools
	CC='$(CC)' CPPFLAGS='$(CPPFLAGS)' AGAINST='$(AGAINST)' $(srcdir)/tests/bench/run $(BENCH)

fuzz: $(bin_PROGRAMS)
	$(srcdir)/tests/fuzz/run $(FUZZ)
