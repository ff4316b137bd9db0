# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Ranks modulo a prime below 2^60, for the matrices of a plan. ``_backend.refine`` is the same in Python.

A rank is found by keeping a basis of the solutions of the equations seen so far. An equation costs a
sparse dot product for each basis vector, and one that cuts the space costs one fraction-free
elimination. So nothing is inverted, no matrix is written out, and dependent equations are cheap.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.stdlib cimport calloc, free, malloc

from sage_entangle.limits import MAX_UNKNOWNS, check_unknowns

cdef extern from *:
    """
    typedef unsigned __int128 wide_t;

    /* t / 2^64 mod p, for t < p 2^64 (Montgomery). The factor scales whole vectors, so ranks keep. */
    static inline uint64_t shrink(wide_t t, uint64_t p, uint64_t inverse) {
        if (p == 2) return (uint64_t)t & 1;
        uint64_t high = t >> 64, correction = ((wide_t)((uint64_t)t * inverse) * p) >> 64;
        return high - correction + (high < correction ? p : 0);
    }
    /* Bring t < 2p 2^64 below p 2^64, keeping its residue. */
    static inline wide_t fold(wide_t t, uint64_t p) {
        return (uint64_t)(t >> 64) >= p ? t - ((wide_t)p << 64) : t;
    }
    """
    ctypedef unsigned long long wide_t
    uint64_t shrink(wide_t t, uint64_t p, uint64_t inverse) noexcept nogil
    wide_t fold(wide_t t, uint64_t p) noexcept nogil

cdef enum:
    TERMS_PER_FOLD = 15  # 15 p^2 < p 2^64
    WORK_PER_POLL = 20000000
    DROPPED = -1000000000  # the slot of an unknown that is fixed at zero

cdef struct Side:
    int32_t dimension, offsets, pivots

cdef struct Member:
    int32_t side, copies, place, row, copy

cdef struct Stack:
    int32_t columns, union_side, first, count, stride

cdef struct Solver:
    uint64_t p, inverse
    int capacity, nullity, rank, terms
    int64_t work
    void *check
    uint64_t *storage
    uint64_t **vector     # a solution's entries at the pivot unknowns
    uint64_t *diagonal    # its entry at its own free unknown
    int32_t *owner        # that unknown
    int32_t *slot         # for an unknown: its pivot number, or -1 less the number of its solution
    int32_t *pivot        # the pivot unknowns in order
    uint64_t *value       # the equation's coefficient at each free unknown, then each dot product
    int32_t *term_slot    # the equation's terms at pivot unknowns
    uint64_t *term_value

cdef struct Tables:
    const int32_t *pool
    const Side *sides
    const Member *members
    const Stack *stacks
    int splits, families
    uint64_t *state
    int32_t *slices       # for each side, the offsets of independent slices
    int32_t *first_slice  # for each side, the index of the first of them
    int32_t *split_rank   # modulo this prime


cdef int poll(Solver *s) except -1 nogil:
    s.work = 0
    with gil:
        PyErr_CheckSignals()
        if <object>s.check is not None:
            (<object>s.check)()
    return 0


cdef int reserve(Solver *s, int n) except -1 with gil:
    if n > MAX_UNKNOWNS:
        check_unknowns(n)
    free(s.storage)
    s.storage = <uint64_t *>malloc((<size_t>n * n + 6 * <size_t>n) * sizeof(uint64_t))
    if s.storage == NULL:
        raise MemoryError(f"no memory for a linear system in {n} unknowns")
    s.capacity = n
    s.diagonal = s.storage + <size_t>n * n
    s.value = s.diagonal + n
    s.term_value = s.value + n
    s.vector = <uint64_t **>(s.term_value + n)
    s.owner = <int32_t *>(s.term_value + 2 * n)
    s.slot = s.owner + n
    s.pivot = s.slot + n
    s.term_slot = s.pivot + n
    return 0


cdef inline int begin(Solver *s, int n) except -1 nogil:
    cdef int i
    if n > s.capacity:
        reserve(s, max(n, 32))
    s.nullity, s.rank, s.terms = n, 0, 0
    for i in range(n):
        s.vector[i] = s.storage + <size_t>i * n
        s.diagonal[i] = 1
        s.value[i] = 0
        s.owner[i] = i
        s.slot[i] = -1 - i
    return 0


cdef inline void add_term(Solver *s, int unknown, uint64_t coefficient) noexcept nogil:
    cdef int slot = s.slot[unknown]
    if slot < 0:
        if slot != DROPPED:
            s.value[-1 - slot] = coefficient
    else:
        s.term_slot[s.terms] = slot
        s.term_value[s.terms] = coefficient
        s.terms += coefficient != 0


cdef inline void retire(Solver *s, int solution, int slot) noexcept nogil:
    """Remove a solution from the basis, and give its free unknown another slot."""
    cdef int last = s.nullity - 1
    s.slot[s.owner[last]] = -1 - solution
    s.slot[s.owner[solution]] = slot
    s.vector[solution], s.owner[solution], s.diagonal[solution] = s.vector[last], s.owner[last], s.diagonal[last]
    s.nullity = last


cdef int impose(Solver *s) except -1 nogil:
    """Impose the equation that ``add_term`` built; return whether it was independent."""
    cdef uint64_t p = s.p, inverse = s.inverse, a, b
    cdef int nullity = s.nullity, rank = s.rank, terms = s.terms, chosen = -1, i, j, stop
    cdef uint64_t *value = s.value
    cdef uint64_t *diagonal = s.diagonal
    cdef const uint64_t *term_value = s.term_value
    cdef const int32_t *term_slot = s.term_slot
    cdef uint64_t *row
    cdef const uint64_t *top
    cdef wide_t total

    s.work += <int64_t>nullity * (terms + 1) + 16
    if s.work > WORK_PER_POLL:
        poll(s)
    s.terms = 0
    for i in range(nullity):
        if terms == 0 and value[i] == 0:
            continue
        row = s.vector[i]
        total = <wide_t>value[i] * diagonal[i]
        j = 0
        while True:
            stop = min(terms, j + TERMS_PER_FOLD)
            while j < stop:
                total += <wide_t>term_value[j] * row[term_slot[j]]
                j += 1
            if j == terms:
                break
            total = fold(total, p)
        value[i] = shrink(fold(total, p), p, inverse)
        if value[i]:
            chosen = i
    if chosen < 0:
        return 0

    a, top = value[chosen], s.vector[chosen]
    value[chosen] = 0
    for i in range(nullity):
        row = s.vector[i]
        if value[i] == 0:
            row[rank] = 0
            continue
        b = p - value[i]
        value[i] = 0
        for j in range(rank):
            row[j] = shrink(<wide_t>a * row[j] + <wide_t>b * top[j], p, inverse)
        row[rank] = shrink(<wide_t>b * diagonal[chosen], p, inverse)
        diagonal[i] = shrink(<wide_t>a * diagonal[i], p, inverse)
    s.work += <int64_t>nullity * rank

    s.pivot[rank] = s.owner[chosen]
    retire(s, chosen, rank)
    s.rank = rank + 1
    return 1


cdef int split_rank(Solver *s, Tables *t, int split) except -1 nogil:
    """The rank of a flattening; records independent slices for both of its sides."""
    cdef const Side *small = t.sides + 2 * split
    cdef const Side *large = small + 1
    cdef const int32_t *rows = t.pool + small.offsets
    cdef const int32_t *columns = t.pool + large.offsets
    cdef int a, c
    begin(s, small.dimension)
    for c in range(large.dimension):
        for a in range(small.dimension):
            add_term(s, a, t.state[rows[a] + columns[c]])
        if impose(s):
            t.slices[small.pivots + s.rank - 1] = columns[c]
            t.slices[large.pivots + s.rank - 1] = rows[s.pivot[s.rank - 1]]
            if s.rank == 1:
                t.first_slice[2 * split], t.first_slice[2 * split + 1] = c, s.pivot[0]
            if s.nullity == 0:
                break
    return s.rank


cdef inline int64_t stack_rows(Tables *t, const Stack *q, const int32_t *ranks) noexcept nogil:
    cdef int64_t rows = 0
    cdef int i
    for i in range(q.first, q.first + q.count):
        rows += <int64_t>ranks[t.members[i].side >> 1] * t.members[i].copies
    return rows


cdef inline int rank_bound(Tables *t, const Stack *q, const int32_t *ranks) noexcept nogil:
    """See ``Plan.rank_bound``."""
    cdef int64_t shared = ranks[0] > 0 if q.union_side < 0 else ranks[q.union_side >> 1]
    return <int>min(<int64_t>q.columns, stack_rows(t, q, ranks) - (q.count - 1) * shared)


cdef int stack_rank(Solver *s, Tables *t, const Stack *q) except -1 nogil:
    cdef const Member *m
    cdef const Side *side
    cdef const int32_t *offsets
    cdef const int32_t *place
    cdef const uint64_t *entries
    cdef int i, k, a, b, x = 0, first, bound
    cdef int64_t rows

    for i in range(q.first, q.first + q.count):
        if t.split_rank[t.members[i].side >> 1] == t.sides[t.members[i].side].dimension:
            return q.columns
    bound = rank_bound(t, q, t.split_rank)
    if q.count == 1 or bound == 0:
        return bound

    rows = stack_rows(t, q, t.split_rank)
    if (bound if q.union_side < 0 else rows) < q.columns:
        # Solve for relations among the rows. The stride visits independent columns early.
        begin(s, <int>rows)
        if q.union_side < 0:
            # Each block spans the state, whose coefficient is 1 on the first slice in its own place.
            # So after the first block that row is redundant.
            first = 0
            for i in range(q.first, q.first + q.count):
                m = t.members + i
                if first:
                    retire(s, -1 - s.slot[first + t.first_slice[m.side]], DROPPED)
                first += t.split_rank[m.side >> 1] * m.copies
        for b in range(q.columns):
            first = 0
            for i in range(q.first, q.first + q.count):
                m = t.members + i
                side = t.sides + m.side
                entries = t.state + t.pool[side.offsets + t.pool[m.row + x]]
                for k in range(t.split_rank[m.side >> 1]):
                    add_term(s, first + t.pool[m.copy + x], entries[t.slices[side.pivots + k]])
                    first += m.copies
            if impose(s) and s.rank == bound:
                break
            x += q.stride
            if x >= q.columns:
                x -= q.columns
        return s.rank

    begin(s, q.columns)
    for i in range(q.first, q.first + q.count):
        m = t.members + i
        side = t.sides + m.side
        offsets = t.pool + side.offsets
        for b in range(m.copies):
            place = t.pool + m.place + b * side.dimension
            for k in range(t.split_rank[m.side >> 1]):
                entries = t.state + t.slices[side.pivots + k]
                for a in range(side.dimension):
                    add_term(s, place[a], entries[offsets[a]])
                if impose(s) and s.rank == bound:
                    return bound
    return s.rank


cdef int refine_state(Solver *s, Tables *t, int32_t *ranks, uint8_t *unsure, double covered) except -1 nogil:
    cdef int i, k
    cdef bint splits_sure = True, left = False
    cdef const Stack *q
    for k in range(t.splits):
        t.split_rank[k] = split_rank(s, t, k)
        ranks[k] = max(ranks[k], t.split_rank[k])
        if ranks[k] == t.sides[2 * k].dimension or ranks[k] + 1 <= covered:
            unsure[k] = False
        if unsure[k]:
            splits_sure = False
    for i in range(t.families):
        k, q = t.splits + i, t.stacks + i
        if unsure[k]:
            ranks[k] = max(ranks[k], stack_rank(s, t, q))
            if ranks[k] == q.columns or ranks[k] + 1 <= covered or (splits_sure and ranks[k] == rank_bound(t, q, ranks)):
                unsure[k] = False
            else:
                left = True
    return left


def refine(plan, const int64_t[:, ::1] states, int64_t p, int32_t[:, ::1] ranks, uint8_t[:, ::1] unsure,
           const double[::1] covered, check=None):
    """See ``_backend.refine``."""
    cdef const int32_t[::1] pool, sides, members, stacks
    pool, sides, members, stacks = plan.tables
    cdef Py_ssize_t count = states.shape[0], size = plan.size, n, k, left = 0
    cdef int width = plan.width
    if not (2 <= p < 2**60 and states.shape[1] == size and ranks.shape[1] == unsure.shape[1] == width > 0
            and ranks.shape[0] == unsure.shape[0] == covered.shape[0] == count):
        raise ValueError("the arrays or the modulus do not fit the plan")

    cdef Solver s
    s.p, s.inverse, s.capacity, s.work, s.storage, s.check = p, p, 0, 0, NULL, <void *>check
    for k in range(5):  # Newton's iteration for 1/p mod 2^64
        s.inverse *= 2 - s.p * s.inverse
    cdef Tables t
    t.pool, t.sides = &pool[0], <const Side *>&sides[0]
    t.members, t.stacks = <const Member *>&members[0], <const Stack *>&stacks[0]
    t.splits, t.families = sides.shape[0] // 6, stacks.shape[0] // 5
    cdef const Side *last = t.sides + 2 * t.splits - 1
    t.state = <uint64_t *>calloc(size, sizeof(uint64_t))
    t.slices = <int32_t *>calloc(last.pivots + last.dimension, sizeof(int32_t))
    t.split_rank = <int32_t *>calloc(3 * t.splits, sizeof(int32_t))
    t.first_slice = t.split_rank + t.splits
    cdef int64_t x
    try:
        if t.state == NULL or t.slices == NULL or t.split_rank == NULL:
            raise MemoryError
        with nogil:
            for n in range(count):
                for k in range(t.splits, width):
                    if unsure[n, k]:
                        break
                else:
                    continue
                for k in range(size):
                    x = states[n, k]
                    if x >= p or x <= -p:
                        x %= p
                    t.state[k] = x + (p if x < 0 else 0)
                left += refine_state(&s, &t, &ranks[n, 0], &unsure[n, 0], covered[n])
    finally:
        free(s.storage)
        free(t.state)
        free(t.slices)
        free(t.split_rank)
    return left
