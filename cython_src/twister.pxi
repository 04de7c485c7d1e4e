# The Mersenne Twister (Matsumoto and Nishimura 1998), with R's seeding and R's scaling to (0, 1).

cdef enum:
    WORDS = 624
    LAG = 397

cdef struct Twister:
    uint32_t[WORDS] state, tempered
    int position


cdef void seed_twister(Twister* twister, uint32_t seed) noexcept:
    # R fills the state from a congruential generator, after discarding 51 of its values.
    cdef int i
    for i in range(-51, WORDS):
        seed = 69069U * seed + 1U
        if i >= 0:
            twister.state[i] = seed
    twister.position = WORDS


cdef inline uint32_t twisted(uint32_t word, uint32_t following, uint32_t lagged) noexcept:
    cdef uint32_t joined = (word & 0x80000000U) | (following & 0x7FFFFFFFU)
    return lagged ^ (joined >> 1) ^ ((0U - (joined & 1U)) & 0x9908B0DFU)


cdef void refill(Twister* twister) noexcept:
    cdef uint32_t* state = twister.state
    cdef uint32_t word
    cdef Py_ssize_t i
    for i in range(WORDS - LAG):
        state[i] = twisted(state[i], state[i + 1], state[i + LAG])
    for i in range(WORDS - LAG, WORDS - 1):
        state[i] = twisted(state[i], state[i + 1], state[i + LAG - WORDS])
    state[WORDS - 1] = twisted(state[WORDS - 1], state[0], state[LAG - 1])
    for i in range(WORDS):
        word = state[i] ^ (state[i] >> 11)
        word ^= (word << 7) & 0x9D2C5680U
        word ^= (word << 15) & 0xEFC60000U
        twister.tempered[i] = word ^ (word >> 18)
    twister.position = 0


cdef inline uint32_t next_word(Twister* twister) noexcept:
    if twister.position == WORDS:
        refill(twister)
    twister.position += 1
    return twister.tempered[twister.position - 1]


cdef inline double uniform(Twister* twister) noexcept:
    # As in R, 0 becomes half of the least step, so that its log is finite.
    cdef uint32_t word = next_word(twister)
    return word / 4294967296.0 if word else 0.5 / 4294967295.0
