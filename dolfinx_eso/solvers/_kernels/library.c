/* All the kernels, as one unit. */

#include <math.h>
#include <stdint.h>
#include <string.h>

#include "kernels.h"

#include "cells.c"
#include "elimination.c"
#include "tree.c"

enum { AHEAD = 1024 }; /* entries; short columns defeat the processor's own prefetching */

static inline void prefetch(const double *first, int64_t offset, int count)
{
    for (int i = 0; i < count; i += 8)
        __builtin_prefetch((const void *)((uintptr_t)first + (offset + i) * sizeof(double)));
}

#define PRAGMA(text) _Pragma(#text)
#define Row double
#define NAMED(name) name##_1
#define SIMD(...) PRAGMA(omp simd __VA_ARGS__)
#include "substitution.c"
#undef Row
#undef NAMED
#undef SIMD

typedef double Row __attribute__((vector_size(4 * sizeof(double)), aligned(8), may_alias));
#define NAMED(name) name##_4
#define SIMD(...)
#include "substitution.c"
