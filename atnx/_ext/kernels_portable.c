/* The kernels for every processor. */
#include "web.h"

#define INLINE ALWAYS_INLINE
#define KERNEL static

#include "lanes_portable.h"

#include "kernels.h"

const Kernels *portable_kernels(void) { return &KERNELS; }
