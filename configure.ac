AC_INIT([nixbloom], [2.1])
AC_CONFIG_SRCDIR([src/nixbloom-build.c])
AC_CONFIG_AUX_DIR([.aux])
AC_CONFIG_HEADERS([config.h])
AM_INIT_AUTOMAKE([foreign subdir-objects no-define -Wall])
AM_SILENT_RULES([yes])

AC_PROG_CC
AC_USE_SYSTEM_EXTENSIONS
AC_SYS_LARGEFILE
AC_SEARCH_LIBS([log1p], [m], [], [AC_MSG_ERROR([the maths library is missing])])
AC_SEARCH_LIBS([pthread_create], [pthread], [], [AC_MSG_ERROR([POSIX threads are missing])])

# AC_SEARCH_LIBS includes no header. GNU libiconv's renames the functions to those of its library,
# which is then needed even if libc has an iconv of its own.
AC_MSG_CHECKING([for the library that goes with iconv.h])
saved_LIBS=$LIBS
for iconv_library in '' -liconv missing; do
  AS_IF([test "$iconv_library" = missing], [AC_MSG_ERROR([iconv is missing])])
  LIBS="$iconv_library $saved_LIBS"
  AC_LINK_IFELSE([AC_LANG_PROGRAM([[#include <iconv.h>]],
    [[return iconv_close(iconv_open("UTF-8", "UTF-16LE"));]])], [break])
done
AC_MSG_RESULT([${iconv_library:-none required}])

AC_ARG_ENABLE([other-formats],
  [AS_HELP_STRING([--disable-other-formats], [leave out idbl, nori, vercel and steakknife])])
AM_CONDITIONAL([OTHER_FORMATS], [test "$enable_other_formats" != no])
AM_COND_IF([OTHER_FORMATS], [AC_DEFINE([OTHER_FORMATS], [1], [Build the four other formats.])])

# NIXBLOOM_TRY_FLAG(VARIABLE, FLAG, [OTHERWISE]): appends FLAG if a program links with it.
AC_DEFUN([NIXBLOOM_TRY_FLAG], [
  AC_MSG_CHECKING([whether $CC takes $2])
  saved_CFLAGS=$CFLAGS
  CFLAGS="$CFLAGS -Werror $2"
  AC_LINK_IFELSE([AC_LANG_SOURCE([int main(void) { return 0; }])],
    [takes_flag=yes], [takes_flag=no])
  CFLAGS=$saved_CFLAGS
  AC_MSG_RESULT([$takes_flag])
  AS_IF([test $takes_flag = yes], [$1="$$1 $2"], [$3])])

# Strict C11 also keeps the sizing formula's rounding the same on every CPU.
NIXBLOOM_TRY_FLAG([AM_CFLAGS], [-std=c11])
NIXBLOOM_TRY_FLAG([AM_CFLAGS], [-Wall -Wextra])
# Each program then keeps only its own part of nixbloom.o.
NIXBLOOM_TRY_FLAG([AM_CFLAGS], [-ffunction-sections -fdata-sections])
# Apple's option comes second, since GNU ld takes it for "-d -e ad_strip", a wrong entry point.
NIXBLOOM_TRY_FLAG([AM_LDFLAGS], [-Wl,--gc-sections],
  [NIXBLOOM_TRY_FLAG([AM_LDFLAGS], [-Wl,-dead_strip])])
AC_SUBST([AM_CFLAGS])
AC_SUBST([AM_LDFLAGS])

# Calls beyond POSIX. Setting a cache variable to "no" builds the fallback.
AC_CHECK_DECLS([MADV_HUGEPAGE], [], [], [[#include <sys/mman.h>]])
AC_CHECK_DECLS([F_SETPIPE_SZ], [], [], [[#include <fcntl.h>]])
AC_CHECK_FUNCS([sched_getcpu], [AC_CHECK_FUNCS([pthread_setaffinity_np])])
AC_CHECK_HEADERS([pthread_np.h], [], [], [[#include <pthread.h>]])
# macOS has the nanoseconds of a file's times under other names.
AC_CHECK_MEMBERS([struct stat.st_mtim], [],
  [AC_CHECK_MEMBER([struct stat.st_mtimespec],
    [AC_DEFINE([HAVE_STRUCT_STAT_ST_MTIM], [1])
     AC_DEFINE([st_mtim], [st_mtimespec], [The name that macOS has for it.])
     AC_DEFINE([st_ctim], [st_ctimespec], [The name that macOS has for it.])])])

AC_CACHE_CHECK([for extended attributes as Linux has them], [nixbloom_cv_xattr],
  [AC_LINK_IFELSE([AC_LANG_PROGRAM([[#include <sys/xattr.h>]],
    [[return fsetxattr(0, "", "", 0, 0) + (int)listxattr("", 0, 0);]])],
    [nixbloom_cv_xattr=yes], [nixbloom_cv_xattr=no])])
AS_IF([test "$nixbloom_cv_xattr" = yes], [AC_DEFINE([HAVE_XATTR], [1], [Keep ACLs and attributes.])])

AC_CACHE_CHECK([for AVX2 in single functions], [nixbloom_cv_avx2],
  [AC_LINK_IFELSE([AC_LANG_SOURCE([[
    #include <immintrin.h>
    __attribute__((target("avx2,bmi,bmi2"))) int probe(const __m128i *p)
    { return _mm256_movemask_epi8(_mm256_loadu2_m128i(p, p)); }
    int main(void) { return __builtin_cpu_supports("avx2"); }]])],
    [nixbloom_cv_avx2=yes], [nixbloom_cv_avx2=no])])
AS_IF([test "$nixbloom_cv_avx2" = yes], [AC_DEFINE([HAVE_AVX2], [1], [Build the AVX2 kernel.])])

AC_CACHE_CHECK([for little-endian aarch64 NEON], [nixbloom_cv_neon],
  [AC_COMPILE_IFELSE([AC_LANG_SOURCE([[
    #include <arm_neon.h>
    #ifndef __AARCH64EL__
    #error
    #endif]])],
    [nixbloom_cv_neon=yes], [nixbloom_cv_neon=no])])
AS_IF([test "$nixbloom_cv_neon" = yes], [AC_DEFINE([HAVE_NEON], [1], [Build the NEON kernel.])])

# Automake adds LIBS to every link, and the partial link would copy them into nixbloom.o.
AC_SUBST([SYSTEM_LIBS], [$LIBS])
LIBS=

AC_CONFIG_FILES([Makefile])
AC_OUTPUT
