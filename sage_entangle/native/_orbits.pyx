# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The least word of each orbit of a monomial group. ``_backend.least_words`` is the same in Python."""

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int32_t, int64_t


def least_words(const int32_t[:, ::1] source, const int32_t[:, ::1] scalar, const int32_t[:, ::1] product,
                prefix, check=None):
    """See ``_backend.least_words``."""
    cdef Py_ssize_t order = source.shape[0], size = source.shape[1], fixed = len(prefix)
    cdef Py_ssize_t g, j, k, depth, step, found = 0, recent = 0
    cdef int32_t letters = product.shape[1], image = 0
    cdef int64_t stabiliser, work = 0
    cdef int32_t[::1] word = np.array([*prefix] + [0] * (size - fixed), dtype=np.int32)
    cdef int32_t[:, ::1] words = np.empty((64, size), dtype=np.int32)
    cdef int64_t[::1] sizes = np.empty(64, dtype=np.int64)

    with nogil:
        while True:
            stabiliser, depth, g = 0, size - 1, recent
            for step in range(order):
                for j in range(size):
                    image = product[scalar[g, j], word[source[g, j]]]
                    if image != word[j]:
                        break
                else:
                    stabiliser += 1
                    j = -1
                work += 1
                if j >= 0 and image < word[j]:
                    # The same element lowers every word that agrees on the letters just read.
                    depth, recent, stabiliser = j, g, 0
                    for k in range(j + 1):
                        depth = max(depth, source[g, k])
                    break
                g = g + 1 if g + 1 < order else 0
            if stabiliser:
                if found == sizes.shape[0]:
                    with gil:
                        words, sizes = np.concatenate([words, words]), np.concatenate([sizes, sizes])
                for k in range(size):
                    words[found, k] = word[k]
                sizes[found] = order // stabiliser
                found += 1
            if work > 5000000:
                work = 0
                with gil:
                    PyErr_CheckSignals()
                    if check is not None:
                        check()
            while depth >= fixed and word[depth] == letters - 1:
                depth -= 1
            if depth < fixed:
                break
            word[depth] += 1
            for k in range(depth + 1, size):
                word[k] = 0
    return np.asarray(words)[:found], np.asarray(sizes)[:found]
