/* The energy-conserving orientational force: Ulomek et al., MSMSE 23 (2015) 025007.
 *
 * The slab's edges are translations of both grains, so all images of an atom share its phase in a
 * reflection. Each atom therefore needs its sines once, and no pair needs any.
 * This is a part of kernels.c, and each lane of a vector is one reflection.
 */
enum { MOST_VECTORS = GBIRR_MOST_REFLECTIONS / WIDTH };

/* A spare lane has no share. */
typedef struct {
    int vectors;
    Floats per_A[MOST_VECTORS][3], share[MOST_VECTORS];
} Reflections;

/* What one atom has for a vector of reflections. */
typedef struct {
    Floats phase_re, phase_im;
    Floats sum_re, sum_im; /* ψ; once χ is known, the energy's slope along ψ */
    Floats twist;          /* the force along each reflection */
} Wave;

typedef struct {
    int32_t first, second;
    Quad apart_A;
    float inside; /* 1 − (r/cutoff)², whose square is the pair's weight */
} Bond;

static const Quad XYZ = {1, 1, 1, 0};

INLINE Reflections in_vectors(const Drive *drive, int vectors) {
    Reflections made = {.vectors = vectors};
    for (int k = 0; k < drive->reflections; k++) {
        made.share[k / WIDTH][k % WIDTH] = (float)drive->shares[k];
        for (int axis = 0; axis < 3; axis++)
            made.per_A[k / WIDTH][axis][k % WIDTH] = (float)drive->reflections_A[k][axis];
    }
    return made;
}

/* Series for an eighth of the angle, which is then doubled three times. */
INLINE void unit_circle(Floats turns, Floats *re, Floats *im) {
    const Floats whole = __builtin_convertvector(__builtin_convertvector(turns, Ints), Floats);
    const Floats x = (turns - whole) * (float)(M_PI / 4), x2 = x * x;
    Floats s = x * (1 - x2 * (1.f / 6 - x2 * (1.f / 120 - x2 * (1.f / 5040))));
    Floats c = 1 - x2 * (0.5f - x2 * (1.f / 24 - x2 * (1.f / 720 - x2 * (1.f / 40320))));
    for (int doubling = 0; doubling < 3; doubling++) {
        const Floats twice = 2 * s * c;
        c = c * c - s * s, s = twice;
    }
    *re = c, *im = s;
}

static Quad position_A(const Core *core, int32_t atom) {
    return core->sites.at_A[core->homes[atom].site];
}

/* Marks the band's atoms and all that can be their neighbours, and gives them their phases. */
INLINE void start_waves(const Core *core, const Reflections *all, Wave *waves, bool *near) {
    const Drive *drive = &core->dynamics.drive;
    float low_A = INFINITY, high_A = -INFINITY;
    for (int32_t atom = 0; atom < core->atoms; atom++) {
        const float z_A = position_A(core, atom)[2];
        low_A = core->in_band[atom] && z_A < low_A ? z_A : low_A;
        high_A = core->in_band[atom] && z_A > high_A ? z_A : high_A;
    }
    low_A -= (float)drive->cutoff_A, high_A += (float)drive->cutoff_A;
    for (int32_t atom = 0; atom < core->atoms; atom++) {
        const Quad at_A = position_A(core, atom);
        near[atom] = at_A[2] >= low_A && at_A[2] <= high_A;
        Wave *own = memset(waves + atom * all->vectors, 0, (size_t)all->vectors * sizeof(Wave));
        for (int q = 0; near[atom] && q < all->vectors; q++) {
            const Floats *k = all->per_A[q];
            unit_circle(k[0] * at_A[0] + k[1] * at_A[1] + k[2] * at_A[2], &own[q].phase_re,
                        &own[q].phase_im);
        }
    }
}

static inline Bond bond_of(const Core *core, uint32_t pair, float per_A2) {
    const Pairs *pairs = &core->pairs;
    const Centre centre = pairs->centres[pair / WIDTH];
    const Quad *at_A = core->sites.at_A;
    const Quad apart_A = (at_A[pairs->site_offsets[pair] / sizeof(Quad)] - at_A[centre.site]) * XYZ;
    return (Bond){centre.atom, (int32_t)pairs->atoms[pair], apart_A,
                  1 - length_squared(apart_A) * per_A2};
}

static inline void gather(Wave *own, const Wave *other, float weight) {
    own->sum_re += weight * other->phase_re;
    own->sum_im += weight * other->phase_im;
}

/* Returns the band's summed order parameter, and marks the atoms whose χ gives a force. */
INLINE double weigh_orders(Core *core, const Reflections *all, Wave *waves, bool *pulls) {
    const Drive *drive = &core->dynamics.drive;
    const float u0_eV = (float)(drive->every * drive->u0_eV);
    const float to_angle = (float)(M_PI / 2 / drive->eta);
    double order = 0;
    for (int32_t atom = 0; atom < core->atoms; atom++) {
        Wave *own = waves + atom * all->vectors;
        float slope_eV = 0;
        if (core->in_band[atom]) {
            Floats parts = {0};
            for (int q = 0; q < all->vectors; q++)
                parts +=
                    all->share[q] * (own[q].sum_re * own[q].sum_re + own[q].sum_im * own[q].sum_im);
            const float chi = core->chi[atom] = total(parts);
            const bool saturated = fabsf(chi) >= (float)drive->eta;
            order += (double)(saturated ? copysignf(1, chi) : sinf(to_angle * chi));
            slope_eV = saturated ? 0 : u0_eV * to_angle * cosf(to_angle * chi);
        }
        pulls[atom] = slope_eV != 0;
        for (int q = 0; q < all->vectors; q++)
            own[q].sum_re *= slope_eV * all->share[q], own[q].sum_im *= slope_eV * all->share[q];
    }
    return order;
}

/* What `own` feels through its share in the other's χ. Returns the energy's slope in the weight. */
static inline Floats pull_on(Wave *own, const Wave *other, float weight) {
    own->twist += weight * (other->sum_re * own->phase_im - other->sum_im * own->phase_re);
    return other->sum_re * own->phase_re + other->sum_im * own->phase_im;
}

INLINE void add_twists(Core *core, const Reflections *all, const Wave *waves, const bool *near) {
    for (int32_t atom = 0; atom < core->atoms; atom++)
        for (int q = 0; near[atom] && q < all->vectors; q++) {
            const Floats *k = all->per_A[q];
            const Floats twist = (float)(2 * M_PI) * waves[atom * all->vectors + q].twist;
            core->force_eV_A[atom] +=
                (Quad){total(twist * k[0]), total(twist * k[1]), total(twist * k[2]), 0};
        }
}

INLINE Status add_drive_in(Core *core, int vectors) {
    const Drive *drive = &core->dynamics.drive;
    const Reflections all = in_vectors(drive, vectors);
    Arena *arena = &core->work_memory;
    const size_t atoms = (size_t)core->atoms,
                 wave_bytes = atoms * (size_t)all.vectors * sizeof(Wave);
    const size_t pair_bytes = (core->pairs.capacity + MAX_WIDTH) * sizeof(uint32_t);
    if (!arena_reset(arena, wave_bytes + 2 * atoms * sizeof(bool) + pair_bytes))
        return GBIRR_NO_MEMORY;
    Wave *waves = arena_take(arena, wave_bytes);
    bool *near = arena_take(arena, atoms * sizeof(bool));
    bool *pulls = arena_take(arena, atoms * sizeof(bool));
    uint32_t *close = arena_take(arena, pair_bytes);
    const float cutoff_A2 = (float)(drive->cutoff_A * drive->cutoff_A), per_A2 = 1 / cutoff_A2;

    start_waves(core, &all, waves, near);
    const size_t count = find_close(core, near, cutoff_A2, close);
    for (size_t i = 0; i < count; i++) {
        const Bond bond = bond_of(core, close[i], per_A2);
        Wave *first = waves + bond.first * all.vectors, *second = waves + bond.second * all.vectors;
        for (int q = 0; q < all.vectors; q++) {
            gather(first + q, second + q, bond.inside * bond.inside);
            gather(second + q, first + q, bond.inside * bond.inside);
        }
    }
    core->order = weigh_orders(core, &all, waves, pulls);
    for (size_t i = 0; i < count; i++) {
        const Bond bond = bond_of(core, close[i], per_A2);
        if (!pulls[bond.first] && !pulls[bond.second])
            continue;
        Wave *first = waves + bond.first * all.vectors, *second = waves + bond.second * all.vectors;
        const float weight = bond.inside * bond.inside;
        Floats slope_eV = {0};
        for (int q = 0; q < all.vectors; q++) {
            slope_eV += pull_on(first + q, second + q, weight);
            slope_eV += pull_on(second + q, first + q, weight);
        }
        const Quad push = 4 * total(slope_eV) * bond.inside * per_A2 * bond.apart_A;
        core->force_eV_A[bond.second] += push;
        core->force_eV_A[bond.first] -= push;
    }
    add_twists(core, &all, waves, near);
    return GBIRR_OK;
}

/* The loops are far quicker for a count that the compiler knows. */
static Status add_drive(Core *core) {
    const int vectors = (core->dynamics.drive.reflections + WIDTH - 1) / WIDTH;
    return vectors == 1   ? add_drive_in(core, 1)
           : vectors == 2 ? add_drive_in(core, 2)
                          : add_drive_in(core, vectors);
}
