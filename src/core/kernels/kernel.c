/* The choice of a kernel. */
#include "kernels.h"

/* The best comes first. */
static const struct kernel *const kernels[] = {
#ifdef HAVE_AVX2
    &avx2_kernel,
#endif
#ifdef HAVE_NEON
    &neon_kernel,
#endif
    &portable_kernel,
};

const struct kernel *kernel = &portable_kernel;

bool kernel_choose(const char *name)
{
    const bool any = name == NULL || *name == '\0';

    for (size_t i = 0; i < COUNT_OF(kernels); i++) {
        if ((any || strcmp(name, kernels[i]->name) == 0) && kernels[i]->start()) {
            kernel = kernels[i];
            return true;
        }
    }
    return fail("NIXBLOOM_KERNEL: this CPU or build has no kernel %s; unset it, or use 'portable'",
                error_quote_string(any ? "" : name).text);
}
