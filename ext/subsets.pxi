# Choosing among shifts under a quadratic model of the deviance, b'Ab - 2u'b, by the sweep operator.

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t

import numpy as np


@cython.final
cdef class Subsets:
    """The best fit of the quadratic model on a subset of the shifts, changed one shift at a time.

    Each shift has its own `price`.
    `group` is each shift's class and `room` the most shifts that each class may have.
    A non-zero `sign` keeps out shifts that would have the other sign.
    """

    cdef double[:, ::1] table  # symmetric, so only its lower triangle is kept up
    cdef double[::1] pivot_row
    cdef unsigned char[::1] chosen
    cdef const int32_t[::1] group
    cdef int32_t[::1] room
    cdef int size, sign
    cdef const double[::1] price

    def __init__(self, a, u, const int32_t[::1] group, room, const double[::1] price, int sign):
        self.size = len(u)
        if a.shape != (self.size, self.size) or not len(group) == len(price) == self.size:
            raise ValueError("the matrix, the vector, the groups and the prices must have one size")
        width = (self.size + LINE) // LINE * LINE
        table = np.asarray(aligned_zeros((self.size + 1) * width)).reshape(-1, width)
        table[:self.size, :self.size] = a
        table[self.size, :self.size] = u
        self.table = table
        self.pivot_row = aligned_zeros(width)
        self.chosen = np.zeros(self.size, np.uint8)
        self.group, self.room, self.price, self.sign = group, np.array(room, np.int32), price, sign

    cdef void toggle(self, int s) noexcept nogil:
        cdef int a, n = self.size + 1
        cdef double inverse = 1.0 / self.table[s, s]
        cdef double scale = -inverse if self.chosen[s] else inverse
        cdef double *pivot_row = &self.pivot_row[0]
        for a in range(n):
            pivot_row[a] = self.table[max(s, a), min(s, a)]
        loops.downdate(&self.table[0, 0], self.table.shape[1], pivot_row, inverse, n)
        for a in range(n):
            self.table[max(s, a), min(s, a)] = pivot_row[a] * scale
        self.table[s, s] = -inverse
        self.room[self.group[s]] += 1 if self.chosen[s] else -1
        self.chosen[s] = not self.chosen[s]

    cdef inline double change(self, int s) noexcept nogil:
        """What toggling shift s adds to the criterion: its Wald or score statistic, and price."""
        cdef double estimate = self.table[self.size, s], pivot = self.table[s, s]
        if self.chosen[s]:
            if estimate * self.sign < 0.0:
                return -self.price[s]
            return -estimate * estimate / pivot - self.price[s]
        if self.room[self.group[s]] <= 0 or estimate * self.sign < 0.0 or pivot <= 0.0:
            return INFINITY
        return self.price[s] - estimate * estimate / pivot

    def choose(self, const unsigned char[::1] chosen):
        """Move to this subset, and return its criterion."""
        cdef int s, dropping
        with nogil:
            for dropping in range(1, -1, -1):
                for s in range(min(self.size, <int> chosen.shape[0])):
                    if self.chosen[s] == dropping and chosen[s] != dropping:
                        self.toggle(s)
        return self.criterion()

    def descend(self):
        """Make the best single change while one helps. Return the subset and its criterion."""
        cdef int s, best, _
        cdef double lowest, change
        with nogil:
            for _ in range(4 * self.size):
                best, lowest = -1, -1e-9
                for s in range(self.size):
                    change = self.change(s)
                    if change < lowest:
                        best, lowest = s, change
                if best < 0:
                    break
                self.toggle(best)
        return np.array(self.chosen, bool), self.criterion()

    def changes(self):
        """What each single change would add to the criterion."""
        cdef double[::1] out = np.empty(self.size)
        cdef int s
        for s in range(self.size):
            out[s] = self.change(s)
        return np.asarray(out)

    cdef double criterion(self):
        cdef double total = self.table[self.size, self.size]
        cdef int s
        for s in range(self.size):
            total += self.chosen[s] * self.price[s]
        return total
