# The header describes these functions.

cdef extern from "tvcli/solvers/pdhg/plane.h" nogil:
    bint has_avx2 "tvcli_has_avx2"()
    bint has_avx512 "tvcli_has_avx512"()
    void iterate_row "tvcli_iterate_row"(
        bint wide, bint dual, bint primal, const float *z, float *u, const float *below,
        float *p0, const float *above, float *p2, float w, float tau, float theta, float radius,
        Py_ssize_t n,
    )
