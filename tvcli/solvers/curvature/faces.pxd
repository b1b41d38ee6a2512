# The model at one face, where a is the difference of u across it and g = |∇u|_β.

from tvcli.solvers.simd cimport larger, real, root, smaller


cdef inline real tangent(real here, real there) noexcept nogil:
    """t: the min-mod of the two cells' differences along the face, each taken over two pixels."""
    cdef real zero = 0
    return <real>0.5 * larger(smaller(here, there), smaller(larger(here, there), zero))


cdef inline real length(real a, real t, real beta) noexcept nogil:
    """g."""
    return root(a * a + t * t + beta)
