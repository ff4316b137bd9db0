"""The nullities of a tensor: families, and their ranks over each kind of field.

A lane is one place in a vector register. The compiled kernel has 8 with AVX-512, 4 with AVX2 and otherwise 2, and chooses
when it is loaded; the NumPy fallback has none. The method depends on the state:

- Exact, up to 64 amplitudes, or up to 1,024 with five or six parties: a prime, or a state of a batch, in each lane. The
  families share their eliminations.
- The same sizes with parameters: the same at a grid of points, up to 65,536 pairs of a point and a prime.
- Larger, over QQ or a number field: one prime if that settles it; else a kernel lifted from one elimination, for up to
  4,096 unknowns.
- Floats, up to 64 amplitudes: a stacked matrix in each lane.
- Larger floats: LAPACK, on the Gram matrix if the stacked matrix is wide. Small singular values come from the matrix itself.
"""
