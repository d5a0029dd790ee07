AM_CPPFLAGS = -I$(srcdir)/src

bin_PROGRAMS = nixbloom-build nixbloom-test nixbloom-info nixbloom-merge
nixbloom_build_SOURCES = src/nixbloom-build.c
nixbloom_test_SOURCES = src/nixbloom-test.c
nixbloom_info_SOURCES = src/nixbloom-info.c
nixbloom_merge_SOURCES = src/nixbloom-merge.c
LDADD = nixbloom.o $(SYSTEM_LIBS)

# All of src/core, partly linked into one object that is never installed.
noinst_PROGRAMS = nixbloom.o
nixbloom_o_LINK = $(CC) $(PARTIAL_LINK_FLAGS) -r -nostdlib -o $@
nixbloom_o_LDADD =
nixbloom_o_SOURCES = \
	src/core/access.c src/core/access.h \
	src/core/advice.c src/core/advice.h \
	src/core/base.h \
	src/core/batch.h \
	src/core/bits.h \
	src/core/build.c src/core/build.h \
	src/core/builder.c src/core/builder.h \
	src/core/cache.c src/core/cache.h \
	src/core/census.c src/core/census.h \
	src/core/chars.c src/core/chars.h \
	src/core/cli.c src/core/cli.h \
	src/core/distinct.c src/core/distinct.h \
	src/core/error.c src/core/error.h \
	src/core/fields.c src/core/fields.h \
	src/core/filter.c src/core/filter.h \
	src/core/format.c src/core/format.h \
	src/core/kernel.c src/core/kernel.h \
	src/core/memory.c src/core/memory.h \
	src/core/message.c src/core/message.h \
	src/core/names.c src/core/names.h \
	src/core/number.c src/core/number.h \
	src/core/output.c src/core/output.h \
	src/core/path.c src/core/path.h \
	src/core/place.c src/core/place.h \
	src/core/publish.c src/core/publish.h \
	src/core/reader.c src/core/reader.h \
	src/core/replace.c src/core/replace.h \
	src/core/selector.c src/core/selector.h \
	src/core/sizing.c src/core/sizing.h \
	src/core/sniff.c src/core/sniff.h \
	src/core/source.c src/core/source.h \
	src/core/span.h \
	src/core/target.c src/core/target.h \
	src/core/threads.c src/core/threads.h \
	src/core/union.c src/core/union.h \
	src/core/url.c src/core/url.h \
	src/core/codecs/base64.c src/core/codecs/base64.h \
	src/core/codecs/fnv1a.c src/core/codecs/fnv1a.h \
	src/core/codecs/json.c src/core/codecs/json.h \
	src/core/codecs/sha384.c src/core/codecs/sha384.h \
	src/core/codecs/utf.c src/core/codecs/utf.h \
	src/core/codecs/xxh64.c src/core/codecs/xxh64.h \
	src/core/formats/common.c src/core/formats/common.h \
	src/core/formats/idbl.c \
	src/core/formats/nixbloom.c \
	src/core/formats/nori.c \
	src/core/formats/steakknife.c \
	src/core/formats/vercel.c \
	src/core/input/debris.c src/core/input/debris.h \
	src/core/input/directory.c src/core/input/directory.h \
	src/core/input/fault.c src/core/input/fault.h \
	src/core/input/input.c src/core/input/input.h \
	src/core/input/lines.c src/core/input/lines.h \
	src/core/input/piece.h \
	src/core/input/rule.c src/core/input/rule.h \
	src/core/input/scan.c src/core/input/scan.h \
	src/core/input/text.c src/core/input/text.h \
	src/core/kernels/avx2.c \
	src/core/kernels/neon.c \
	src/core/kernels/portable.c \
	src/core/kernels/vector.h

dist_man_MANS = man/nixbloom-build.1 man/nixbloom-test.1 man/nixbloom-info.1 \
	man/nixbloom-merge.1 man/nixbloom.5 man/nixbloom.7

examplesdir = $(docdir)/examples
dist_examples_SCRIPTS = src/examples/bucket src/examples/cached src/examples/check \
	src/examples/directory src/examples/hook src/examples/shards src/examples/substituters \
	src/examples/upload

EXTRA_DIST = README.md src/completions src/package.nix $(test_files)
test_files = tests/demo tests/run tests/setup.sh tests/helpers.bash tests/servers.bash \
	tests/fixtures tests/fuzz tests/bench/run tests/bench/libbloom.c $(srcdir)/tests/*.bats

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

check_PROGRAMS = tests/tools/generate tests/tools/model tests/tools/chop tests/tools/digest \
	tests/tools/threads tests/bench/race
tests_tools_generate_LDADD =
tests_tools_model_LDADD =
tests_tools_chop_LDADD =
tests_bench_race_LDADD =

# For some of the tests only: make check SUITES=tests/merge.bats
SUITES = tests

check-local: tools
	@command -v bats >/dev/null || { echo 'The tests need bats-core 1.5 or later.' >&2; exit 1; }
	cd $(srcdir) && NIXBLOOM_BUILD='$(abs_builddir)' bats $(SUITES)

.PHONY: tools bench fuzz
tools: $(bin_PROGRAMS) $(check_PROGRAMS)

bench: tools
	CC='$(CC)' $(srcdir)/tests/bench/run $(BENCH)

fuzz: $(bin_PROGRAMS)
	$(srcdir)/tests/fuzz/run $(FUZZ)
