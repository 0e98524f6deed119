/* The kernels for x86 processors with AVX2 and FMA. No compiler flag is needed to build them. */
#include "web.h"

#if defined(__x86_64__) || (defined(_M_X64) && !defined(_M_ARM64EC))
#include <immintrin.h>

#if defined(_MSC_VER) && !defined(__clang__)
#include <intrin.h>
#define TARGET

static int supported(void) {
    const int fma_and_saved_registers = 1 << 12 | 1 << 27, avx2 = 1 << 5;
    int basic[4], extended[4];
    __cpuid(basic, 1);
    __cpuidex(extended, 7, 0);
    return (basic[2] & fma_and_saved_registers) == fma_and_saved_registers &&
           (_xgetbv(0) & 6) == 6 && (extended[1] & avx2);
}
#else
#define TARGET __attribute__((target("avx2,fma")))

static int supported(void) {
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
}
#endif

#define INLINE ALWAYS_INLINE TARGET
#define KERNEL static TARGET

#include "lanes_avx2.h"

#include "kernels.h"

const Kernels *avx2_kernels(void) { return supported() ? &KERNELS : NULL; }
#else
const Kernels *avx2_kernels(void) { return NULL; }
#endif
