# The same loops, compiled for AVX2.
include "lanes.pyx"
