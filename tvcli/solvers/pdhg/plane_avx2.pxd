# The header describes these functions.

cdef extern from "tvcli/solvers/pdhg/plane_avx2.h" nogil:
    bint has_avx2 "tvcli_has_avx2"()
    void iterate_row "tvcli_iterate_row"(
        bint dual, bint primal, const float *z, float *u, const float *below, float *p0,
        const float *above, float *p2, float w, float tau, float theta, float radius,
        Py_ssize_t n,
    )
