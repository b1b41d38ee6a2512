# What every kernel shares: the fused sample type, and the means to have its loops vectorised.

ctypedef fused real:
    float
    double

cdef extern from * nogil:
    """
    #include <math.h>
    #if !defined(__x86_64__) || !defined(__GLIBC__) || defined(TVCLI_NO_AVX2)
    #define TVCLI_VECTORISED void
    #elif __clang_major__ >= 19 || __GNUC__ >= 12
    #define TVCLI_VECTORISED __attribute__((target_clones("default", "arch=x86-64-v3"))) void
    #elif __clang_major__ >= 14
    #define TVCLI_VECTORISED __attribute__((target_clones("default", "avx2"))) void
    #else
    #define TVCLI_VECTORISED void
    #endif
    """
    # The return type of a row helper. It is `void`, compiled twice where the toolchain can choose
    # between the plain and the AVX2 version as the module loads.
    ctypedef void vectorised "TVCLI_VECTORISED"

    float sqrtf(float)
    double sqrt(double)
    float fabsf(float)
    double fabs(double)


# A literal such as 0.5 is a C double and widens the whole expression: write <real>0.5.

cdef inline real root(real x) noexcept nogil:
    if real is float:
        return sqrtf(x)
    else:
        return sqrt(x)


cdef inline real magnitude(real x) noexcept nogil:
    if real is float:
        return fabsf(x)
    else:
        return fabs(x)


# Unlike fmax and fmin, which must mind NaN, these become single instructions.

cdef inline real larger(real a, real b) noexcept nogil:
    return a if a > b else b


cdef inline real smaller(real a, real b) noexcept nogil:
    return a if a < b else b
