# Numerical ranks of small states. These are the matrices of ``nullities/spectra.py``, with one stacked matrix in each lane.

cdef enum:
    BLOCK = 32   # states whose flattenings are decomposed before their stacks are
    SHORT = 8    # the smaller side of a flattening is at most this
    SWEEPS = 60

cdef struct Number:
    double re, im

# The tables of ``Plan.tables``.
cdef struct Side:
    int32_t dimension, offsets, pivots

cdef struct Member:
    int32_t side, copies, place, row, copy

cdef struct Stack:
    int32_t columns, union_side, first, count, stride


cdef inline double squared(const Number *row, int count) noexcept nogil:
    cdef double total = 0
    cdef int j
    for j in range(count):
        total += row[j].re * row[j].re + row[j].im * row[j].im
    return total


cdef int orthogonalise(Number *rows, int count, int length) except -1 nogil:
    """Rotate rows until their first ``length`` entries are orthogonal (Jacobi). ``count`` more entries follow along."""
    cdef int sweep, a, b, j, stride = length + count
    cdef double first, second, re, im, overlap, difference, step, cosine
    cdef Number x, y
    cdef Number *u
    cdef Number *w
    cdef bint moved
    for sweep in range(SWEEPS):
        moved = False
        for a in range(count):
            for b in range(a):
                u, w, re, im = rows + a * stride, rows + b * stride, 0, 0
                first, second = squared(u, length), squared(w, length)
                for j in range(length):
                    re += u[j].re * w[j].re + u[j].im * w[j].im
                    im += u[j].im * w[j].re - u[j].re * w[j].im
                overlap = re * re + im * im
                if overlap <= 1e-30 * first * second or min(first, second) < 1e-36:
                    continue
                moved, difference = True, (first - second) / 2
                step = (1 if difference >= 0 else -1) / (fabs(difference) + sqrt(difference * difference + overlap))
                cosine = 1 / sqrt(1 + step * step * overlap)
                re, im = re * step * cosine, im * step * cosine
                for j in range(stride):
                    x, y = u[j], w[j]
                    u[j].re, u[j].im = cosine * x.re + re * y.re - im * y.im, cosine * x.im + re * y.im + im * y.re
                    w[j].re, w[j].im = cosine * y.re - re * x.re - im * x.im, cosine * y.im - re * x.im + im * x.re
        if not moved:
            return 0
    with gil:
        raise ArithmeticError("the singular values did not converge")


cdef class FloatRanks:
    """The scratch space for the numerical ranks of one plan, for one thread."""

    cdef const Routines *routines
    cdef const int32_t *pool
    cdef const Side *sides
    cdef const Member *members
    cdef const Stack *stacks
    cdef int lanes, size, splits, families
    cdef bint imaginary
    cdef double tol
    cdef Buffer slice_memory, rank_memory, matrix_memory
    cdef Number *slices   # by state and side: the singular vectors that are kept, times their values
    cdef int32_t *ranks   # by state and split
    cdef double *matrix
    cdef int used, rows, columns  # of the stacked matrices that wait in the lanes
    cdef int64_t *nullity[MAX_LANES]
    cdef double *margin[MAX_LANES]
    cdef bint counts[SUBSETS]     # whether a split is that of a member; a mere union does not enter the margin
    cdef object tables

    def __cinit__(self, plan, int lanes):
        cdef const int32_t[::1] pool, sides, members, stacks
        cdef int k, most = 1
        if plan.size > SUBSETS or len(plan.splits) > SUBSETS:
            raise ValueError("the plan is too large for lanes")
        pool, sides, members, stacks = self.tables = plan.tables
        self.routines, self.lanes, self.size = routines(lanes), lanes, plan.size
        self.pool, self.sides = &pool[0], <const Side *>&sides[0]
        self.members, self.stacks = <const Member *>&members[0], <const Stack *>&stacks[0]
        self.splits, self.families = sides.shape[0] // 6, stacks.shape[0] // 5
        for k in range(members.shape[0] // 5):
            self.counts[self.members[k].side >> 1] = True
        for k in range(self.families):
            most = max(most, self.stacks[k].count * self.stacks[k].columns * self.stacks[k].columns)
        self.matrix = <double *>allotted(&self.matrix_memory, most * lanes * sizeof(Number))

    def __dealloc__(self):
        free(self.slice_memory.start)
        free(self.rank_memory.start)
        free(self.matrix_memory.start)

    cdef int decompose(self, const Number *state, int n, int split, double *margin) except -1 nogil:
        cdef const Side *small = self.sides + 2 * split
        cdef int count = small.dimension, length = small[1].dimension, rank = 0, a, j
        cdef Number rows[SUBSETS + SHORT * SHORT]
        cdef Number *row
        cdef Number *slices = self.slices + (n * self.splits + split) * 2 * self.size
        cdef double value
        for a in range(count):
            row = rows + a * (length + count)
            for j in range(length):
                row[j] = state[self.pool[small.offsets + a] + self.pool[small[1].offsets + j]]
            for j in range(count):
                row[length + j].re, row[length + j].im = j == a, 0
        orthogonalise(rows, count, length)
        for a in range(count):
            row = rows + a * (length + count)
            value = sqrt(squared(row, length))
            if value <= self.tol:
                margin[1] = max(margin[1], value)
                continue
            margin[0] = min(margin[0], value)
            for j in range(count):
                slices[rank * count + j].re = value * row[length + j].re
                slices[rank * count + j].im = -value * row[length + j].im
            for j in range(length):
                slices[self.size + rank * length + j] = row[j]
            rank += 1
        self.ranks[n * self.splits + split] = rank
        return 0

    cdef inline void extend(self, int rows) noexcept nogil:
        cdef int doubles = 2 * self.lanes * self.columns
        if rows > self.rows:
            memset(self.matrix + self.rows * doubles, 0, (rows - self.rows) * doubles * sizeof(double))
            self.rows = rows

    cdef void flush(self) noexcept nogil:
        cdef Gap gap
        cdef int lane
        if self.used:
            self.extend(self.columns)
            self.routines.singular_gap(self.matrix, self.rows, self.columns, self.imaginary, self.tol, &gap)
        for lane in range(self.used):
            self.nullity[lane][0] = self.columns - <int>gap.rank[lane]
            self.margin[lane][0] = min(self.margin[lane][0], gap.kept[lane])
            self.margin[lane][1] = max(self.margin[lane][1], gap.dropped[lane])
        self.used = self.rows = 0

    cdef void stack(self, int n, const Stack *q, int64_t *nullity, double *margin) noexcept nogil:
        """Find the nullity from the flattenings, or else put the stacked matrix in the next lane."""
        cdef const int32_t *ranks = self.ranks + n * self.splits
        cdef const Member *m
        cdef const Number *vector
        cdef double *entry
        cdef int i, k, a, b, dimension, row = 0
        for i in range(q.first, q.first + q.count):
            m = self.members + i
            nullity[0] = self.sides[m.side].dimension - ranks[m.side >> 1]
            if q.count == 1 or nullity[0] == 0:
                return
        if q.columns != self.columns:
            self.flush()
            self.columns = q.columns
        for i in range(q.first, q.first + q.count):
            m = self.members + i
            dimension = self.sides[m.side].dimension
            self.extend(row + m.copies * ranks[m.side >> 1])
            for k in range(ranks[m.side >> 1]):
                vector = self.slices + (2 * n * self.splits + m.side) * self.size + k * dimension
                for b in range(m.copies):
                    for a in range(dimension):
                        entry = self.matrix + 2 * self.lanes * (row * q.columns + self.pool[m.place + b * dimension + a])
                        entry[self.used], entry[self.lanes + self.used] = vector[a].re, vector[a].im
                    row += 1
        self.nullity[self.used], self.margin[self.used] = nullity, margin
        self.used += 1
        if self.used == self.lanes:
            self.flush()

    def measure(self, const double[:, ::1] states, bint imaginary, double tol, int64_t[:, ::1] nullities,
                double[:, ::1] margins, check):
        """Write the nullities and the margins (kept, dropped) of states of norm 1, whose amplitudes are pairs of doubles."""
        cdef Py_ssize_t count = states.shape[0], first
        cdef int n, k, block = min(count, BLOCK)
        if not (states.shape[1] == 2 * self.size and nullities.shape[0] == margins.shape[0] == count
                and nullities.shape[1] == self.families and margins.shape[1] == 2):
            raise ValueError("the arrays do not fit the plan")
        self.imaginary, self.tol, self.used, self.rows = imaginary, tol, 0, 0
        self.slices = <Number *>allotted(&self.slice_memory, block * 2 * self.splits * self.size * sizeof(Number))
        self.ranks = <int32_t *>allotted(&self.rank_memory, block * self.splits * sizeof(int32_t))
        for first in range(0, count, BLOCK):
            block = min(count - first, BLOCK)
            with nogil:
                for n in range(block):
                    margins[first + n, 0], margins[first + n, 1] = INFINITY, 0
                    for k in range(self.splits):
                        if self.counts[k]:
                            self.decompose(<const Number *>&states[first + n, 0], n, k, &margins[first + n, 0])
                for k in range(self.families):
                    for n in range(block):
                        self.stack(n, self.stacks + k, &nullities[first + n, k], &margins[first + n, 0])
                    if k % 32 == 31:
                        with gil:
                            PyErr_CheckSignals()
                            check()
                self.flush()
            PyErr_CheckSignals()
            check()
