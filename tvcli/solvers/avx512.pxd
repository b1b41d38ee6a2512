# The `vectorised` of simd.pxd with a third version, for AVX-512. It suits helpers on long rows.

cdef extern from * nogil:
    """
    #if defined(__x86_64__) && defined(__GLIBC__) && !defined(TVCLI_NO_AVX2) \\
        && (__clang_major__ >= 19 || __GNUC__ >= 12)
    #define TVCLI_WIDE \\
        __attribute__((target_clones("default", "arch=x86-64-v3", "arch=x86-64-v4"))) void
    #else
    #define TVCLI_WIDE TVCLI_VECTORISED
    #endif
    """
    ctypedef void vectorised "TVCLI_WIDE"
