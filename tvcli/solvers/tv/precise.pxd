# The type of a picture. Rounding in a flat region counts as variation, so the picture needs float64
# long before its differences and the dual field do.

ctypedef fused precise:
    float
    double
