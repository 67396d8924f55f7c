/* The inner loops of tiers.c, as a part of kernels.c. Each lane of a vector is one mobile atom. */

/* Of a pair. The slopes are for a row of the table. In an `alloy`, the density that the atom gives
 * back is another than that which it takes. */
typedef struct {
    Floats density, density_slope, pair_slope, pair_eV, back_density, back_slope;
} Terms;

typedef struct {
    Floats x, y, z;
} Vectors;

/* What the first pass over the near tier leaves for the second. */
typedef struct {
    Vectors apart_A;
    Floats density_slope, pair_slope, back_slope;
} NearPair;

typedef struct {
    Floats density;
    Vectors force;
} FarSums;

/* Where a pair is in the table. Short loops pass these on, as in kernels.c. */
typedef struct {
    uint32_t offsets[WIDTH], back_offsets[WIDTH];
    Floats fraction;
} Rows;

/* A rough lookup takes the nearest row, which is good to some 0.005 eV/Å. */
typedef enum { ROUGH, SMOOTH, WITH_ENERGY } Lookup;

INLINE Bits elements_of(Floats slopes) { return ((Bits)slopes & ELEMENT_BITS) >> ELEMENT_SHIFT; }

INLINE void find_rows(const Tables *tables, Floats distance_A2, Floats own_slopes,
                      Floats other_slopes, Lookup lookup, bool alloy, Rows *rows) {
    const Floats place = at_most(distance_A2 * tables->rows_per_A2 + (lookup == ROUGH ? 0.5f : 0),
                                 splat((float)tables->pair_intervals));
    const Ints row = __builtin_convertvector(place, Ints);
    Bits offsets = (Bits)row * (uint32_t)sizeof(Quad);
    if (alloy) {
        const uint32_t table = (uint32_t)(tables->pair_intervals + 1) * (uint32_t)sizeof(Quad);
        const uint32_t tables_each = (uint32_t)tables->elements * table;
        const Bits own = elements_of(own_slopes), other = elements_of(other_slopes);
        store(rows->back_offsets, (Floats)(offsets + own * table + other * tables_each));
        offsets += own * tables_each + other * table;
    }
    store(rows->offsets, (Floats)offsets);
    if (lookup != ROUGH)
        rows->fraction = place - __builtin_convertvector(row, Floats);
}

INLINE Terms one_way(const Tables *tables, const uint32_t *offsets, const Rows *rows,
                     Lookup lookup) {
    const Columns entry = fetch(tables->pair_rows, offsets);
    if (lookup == ROUGH)
        return (Terms){entry.x, entry.y, entry.z, {0}, {0}, {0}};
    const Floats t = rows->fraction, density_bend = t * (Floats)((Bits)entry.w & 0xFFFF0000u);
    const Floats pair_bend = t * (Floats)((Bits)entry.w << 16);
    Floats starts_eV = {0};
    if (lookup == WITH_ENERGY)
        EACH_LANE (k)
            starts_eV[k] = tables->pair_energies_eV[offsets[k] / sizeof(Quad)];
    return (Terms){entry.x + t * (entry.y + 0.5f * density_bend),
                   entry.y + density_bend,
                   entry.z + pair_bend,
                   starts_eV + t * (entry.z + 0.5f * pair_bend),
                   {0},
                   {0}};
}

INLINE Terms terms_at(const Tables *tables, const Rows *rows, Lookup lookup, bool alloy) {
    Terms own = one_way(tables, rows->offsets, rows, lookup);
    const Terms back = alloy ? one_way(tables, rows->back_offsets, rows, lookup) : own;
    own.back_density = back.density, own.back_slope = back.density_slope;
    return own;
}

INLINE Floats pull_of(Floats own, Floats other, Floats slope, Floats back_slope, Floats pair,
                      bool alloy) {
    return alloy ? own * slope + (other * back_slope + pair) : (own + other) * slope + pair;
}

INLINE Vectors between(Columns from, Columns to) {
    return (Vectors){to.x - from.x, to.y - from.y, to.z - from.z};
}

INLINE Floats squared(Vectors v) { return v.x * v.x + v.y * v.y + v.z * v.z; }

INLINE void add_along(Vectors *sum, Floats size, Vectors along) {
    sum->x += size * along.x, sum->y += size * along.y, sum->z += size * along.z;
}

INLINE Quad summed(Vectors v) { return (Quad){total(v.x), total(v.y), total(v.z), 0}; }

INLINE Floats in_cap(Floats slopes, int32_t bit, Floats value) {
    return (Floats)((Ints)value & (((Ints)slopes & bit) == bit));
}

/* All sites within reach of an atom, but its own. Returns their count, or -1 without room. */
INLINE int32_t list_around(const Core *core, int32_t atom, uint32_t *offsets, float *squares_A2) {
    const Sites *sites = &core->sites;
    const Home home = core->homes[atom];
    const float columns_per_A = 1 / sites->column_A, reach_A2 = sites->reach_A * sites->reach_A;
    const float x_A = sites->x_A[home.site], y_A = sites->y_A[home.site];
    const float z_A = sites->z_A[home.site];
    const float column = x_A * columns_per_A + (float)sites->margin_columns;
    const int32_t lowest = home.layer > sites->reach_layers ? home.layer - sites->reach_layers : 0;
    int32_t count = 0;
    for (int32_t layer = lowest; layer <= home.layer + sites->reach_layers; layer++) {
        const float dz_A = gap_A(z_A, layer, sites->layer_A);
        for (int32_t row = home.row - sites->margin_rows; row <= home.row + sites->margin_rows;
             row++) {
            const float dy_A = gap_A(y_A, row - sites->margin_rows, sites->row_A);
            const float left_A2 = reach_A2 - dy_A * dy_A - dz_A * dz_A;
            if (left_A2 <= 0)
                continue;
            const float half = sqrtf(left_A2) * columns_per_A;
            const int32_t *pencil =
                sites->first_site + (layer * sites->rows + row) * sites->columns;
            const int32_t to = pencil[(int32_t)(column + half) + 1];
            for (int32_t first = pencil[(int32_t)(column - half)]; first < to; first += WIDTH) {
                if (count + 2 * WIDTH > core->tiers.longest_list)
                    return -1;
                const Floats square_A2 = squared((Vectors){load(sites->x_A + first) - x_A,
                                                           load(sites->y_A + first) - y_A,
                                                           load(sites->z_A + first) - z_A});
                const Ints site = first + lane_numbers();
                const Ints eligible = (site < to) & (site != home.site);
                const unsigned lanes =
                    lanes_below(square_A2, (Floats)((Ints)splat(reach_A2) & eligible));
                store_packed(offsets + count, (Floats)((Bits)site * (uint32_t)sizeof(Quad)), lanes);
                store_packed(squares_A2 + count, square_A2, lanes);
                count += (int32_t)lane_count(lanes);
            }
        }
    }
    store(squares_A2 + count, splat(INFINITY));
    return count;
}

/* Roughly nearest first: those that touch, the rest of the near tier, and then the others. */
INLINE void order_by_distance(const Core *core, int32_t count, const uint32_t *offsets,
                              const float *squares_A2, uint32_t *ordered) {
    const float limits_A2[] = {-1, core->tables.touching_A2, core->tables.near_A2, INFINITY};
    for (int range = 0; range < 3; range++)
        for (int32_t first = 0; first < count; first += WIDTH) {
            const Floats square_A2 = load(squares_A2 + first);
            const unsigned lanes = lanes_below(square_A2, splat(limits_A2[range + 1])) &
                                   ~lanes_below(square_A2, splat(limits_A2[range]));
            store_packed(ordered, load(offsets + first), lanes);
            ordered += lane_count(lanes);
        }
}

static Listed list_tiers(Core *core) {
    Tiers *tiers = &core->tiers;
    const uint32_t spare = (uint32_t)core->sites.count * (uint32_t)sizeof(Quad);
    uint32_t *found = tiers->scratch, *ordered = found + tiers->longest_list;
    size_t first = 0;
    for (int32_t group = 0; group < tiers->groups; group++) {
        uint32_t *slots = tiers->slots + first * WIDTH;
        int32_t filled = 0;
        for (int32_t lane = 0; lane < WIDTH; lane++) {
            const int32_t atom = core->cap_ends[1] + group * WIDTH + lane;
            const bool real = atom < core->atoms;
            const int32_t count = real ? list_around(core, atom, found, tiers->squares_A2) : 0;
            if (count < 0)
                return TOO_DENSE;
            const int32_t needed =
                count > core->tables.near_count ? count : core->tables.near_count;
            if (first + (size_t)needed > tiers->capacity)
                return TOO_LITTLE_ROOM;
            for (; filled < needed; filled++)
                store(slots + filled * WIDTH, (Floats)(spare - (Bits){0}));
            order_by_distance(core, count, found, tiers->squares_A2, ordered);
            for (int32_t slot = 0; slot < count; slot++)
                slots[slot * WIDTH + lane] = ordered[slot];
            tiers->centres[group * WIDTH + lane] =
                (uint32_t)core->homes[real ? atom : 0].site * (uint32_t)sizeof(Quad);
        }
        tiers->first_slot[group] = first;
        first += (size_t)filled;
    }
    tiers->first_slot[tiers->groups] = first;
    return ALL_LISTED;
}

/* A far neighbour that has come close takes the place of the furthest near one. */
static void promote(const Core *core, const uint32_t *centres, uint32_t *near, uint32_t *far,
                    unsigned lanes) {
    const Quad *sites_A = core->sites.at_A;
    for (int lane = 0; lane < WIDTH; lane++) {
        if (!(lanes >> lane & 1))
            continue;
        const Quad centre_A = quad_at(sites_A, centres[lane]);
        uint32_t *furthest = far + lane;
        float furthest_A2 = length_squared(quad_at(sites_A, *furthest) - centre_A);
        for (int32_t slot = 0; slot < core->tables.near_count; slot++) {
            uint32_t *own = near + slot * WIDTH + lane;
            const float square_A2 = length_squared(quad_at(sites_A, *own) - centre_A);
            if (square_A2 > furthest_A2)
                furthest = own, furthest_A2 = square_A2;
        }
        const uint32_t demoted = *furthest;
        *furthest = far[lane], far[lane] = demoted;
    }
}

INLINE void sum_far_tier_by(Core *core, Lookup lookup, bool alloy) {
    const Tiers tiers = core->tiers;
    const Tables tables = core->tables;
    const Quad *sites = core->sites.at_A;
    Vectors from_upper = {{0}, {0}, {0}};
    Rows rows[BATCH];
    Columns others[BATCH]; /* how far away they are, and their slopes */
    for (int32_t group = 0; group < tiers.groups; group++) {
        const uint32_t *centres = tiers.centres + group * WIDTH;
        const Columns centre = fetch(sites, centres);
        uint32_t *near = tiers.slots + tiers.first_slot[group] * WIDTH;
        const uint32_t *end = tiers.slots + tiers.first_slot[group + 1] * WIDTH;
        FarSums sums = {{0}, {{0}, {0}, {0}}};
        for (uint32_t *slot = near + tables.near_count * WIDTH; slot < end;) {
            int count = 0;
            for (; count < BATCH && slot < end; count++, slot += WIDTH) {
                Columns other = fetch(sites, slot);
                const unsigned close =
                    lanes_below(squared(between(centre, other)), splat(tables.touching_A2));
                if (__builtin_expect(close, 0)) {
                    promote(core, centres, near, slot, close);
                    other = fetch(sites, slot);
                }
                const Vectors apart_A = between(centre, other);
                others[count] = (Columns){apart_A.x, apart_A.y, apart_A.z, other.w};
                find_rows(&tables, squared(apart_A), centre.w, other.w, lookup, alloy,
                          rows + count);
            }
            for (int i = 0; i < count; i++) {
                const Terms terms = terms_at(&tables, rows + i, lookup, alloy);
                const Vectors apart_A = {others[i].x, others[i].y, others[i].z};
                const Floats pull = pull_of(centre.w, others[i].w, terms.density_slope,
                                            terms.back_slope, terms.pair_slope, alloy);
                sums.density += terms.density;
                add_along(&sums.force, pull, apart_A);
                add_along(&from_upper, in_cap(others[i].w, UPPER_CAP_BIT, pull), apart_A);
            }
        }
        ((FarSums *)tiers.far_sums)[group] = sums;
    }
    core->tiers.far_from_upper = summed(from_upper);
}

static void sum_far_tier(Core *core, bool rough) {
    if (core->is_alloy)
        rough ? sum_far_tier_by(core, ROUGH, true) : sum_far_tier_by(core, SMOOTH, true);
    else
        rough ? sum_far_tier_by(core, ROUGH, false) : sum_far_tier_by(core, SMOOTH, false);
}

/* Beyond the table the slope stays as it is. */
INLINE Floats embedding_slopes(const Tables *tables, Floats density, Bits elements) {
    const float rows = (float)tables->embedding_intervals;
    const Floats below = at_most(density * (float)tables->rows_per_density, splat(rows));
    const Floats place = -at_most(-below, splat(0));
    const Ints row = __builtin_convertvector(at_most(place, splat(rows - 1)), Ints);
    const Floats t = place - __builtin_convertvector(row, Floats);
    uint32_t offsets[WIDTH];
    const Bits first = elements * (uint32_t)tables->embedding_intervals;
    store(offsets, (Floats)((first + (Bits)row) * (uint32_t)sizeof(Quad)));
    const Columns c = fetch(tables->slope_rows, offsets);
    return (c.x * t + c.y) * t + c.z;
}

INLINE void embed_tiers_by(Core *core, Lookup lookup, bool alloy) {
    const Tiers tiers = core->tiers;
    const Tables tables = core->tables;
    const Quad *sites = core->sites.at_A;
    NearPair *pair = tiers.near_pairs;
    for (int32_t group = 0; group < tiers.groups; group++) {
        const Columns centre = fetch(sites, tiers.centres + group * WIDTH);
        const uint32_t *near = tiers.slots + tiers.first_slot[group] * WIDTH;
        Floats density = ((const FarSums *)tiers.far_sums)[group].density;
        Rows rows[GBIRR_MOST_NEAR];
        for (int32_t slot = 0; slot < tables.near_count; slot++) {
            const Columns other = fetch(sites, near + slot * WIDTH);
            pair[slot].apart_A = between(centre, other);
            find_rows(&tables, squared(pair[slot].apart_A), centre.w, other.w, lookup, alloy,
                      rows + slot);
        }
        for (int32_t slot = 0; slot < tables.near_count; slot++, pair++) {
            const Terms terms = terms_at(&tables, rows + slot, lookup, alloy);
            density += terms.density;
            pair->density_slope = terms.density_slope, pair->pair_slope = terms.pair_slope;
            if (alloy)
                pair->back_slope = terms.back_slope;
        }
        const Bits elements = alloy ? elements_of(centre.w) : (Bits){0};
        const Floats slopes = embedding_slopes(&tables, density, elements) + LEAST_SLOPE;
        const uint32_t marks = CAP_BITS | (alloy ? ELEMENT_BITS : 0);
        store(tiers.slopes + group * WIDTH,
              (Floats)(((Bits)slopes & ~marks) | elements << ELEMENT_SHIFT));
    }
}

static void embed_tiers(Core *core, bool rough) {
    if (core->is_alloy)
        rough ? embed_tiers_by(core, ROUGH, true) : embed_tiers_by(core, SMOOTH, true);
    else
        rough ? embed_tiers_by(core, ROUGH, false) : embed_tiers_by(core, SMOOTH, false);
}

/* Gives each mobile atom its force. Returns their sum, and what the upper cap gives to that. */
INLINE void add_tier_forces_in(Core *core, bool alloy, float far_weight, Quad *all_eV_A,
                               Quad *from_upper_eV_A) {
    const Tiers tiers = core->tiers;
    const Quad *sites = core->sites.at_A;
    const int32_t near_count = core->tables.near_count;
    const float to_force = 2 * core->tables.rows_per_A2;
    const NearPair *pair = tiers.near_pairs;
    Vectors all = {{0}, {0}, {0}}, from_upper = all;
    for (int32_t group = 0; group < tiers.groups; group++) {
        const uint32_t *near = tiers.slots + tiers.first_slot[group] * WIDTH;
        const Floats own = load(tiers.slopes + group * WIDTH);
        Vectors force = {{0}, {0}, {0}};
        add_along(&force, splat(far_weight), ((const FarSums *)tiers.far_sums)[group].force);
        for (int32_t slot = 0; slot < near_count; slot++, pair++) {
            const Floats other = spare_lanes(sites, near + slot * WIDTH);
            const Floats pull = pull_of(own, other, pair->density_slope,
                                        alloy ? pair->back_slope : own, pair->pair_slope, alloy);
            add_along(&force, pull, pair->apart_A);
            add_along(&from_upper, in_cap(other, UPPER_CAP_BIT, pull), pair->apart_A);
        }
        add_along(&all, splat(to_force), force);
        const Columns quads =
            transposed(to_force * force.x, to_force * force.y, to_force * force.z, splat(0));
        Quad *out = core->force_eV_A + core->cap_ends[1] + group * WIDTH;
        unstack(quads.x, out), unstack(quads.y, out + 1);
        unstack(quads.z, out + 2), unstack(quads.w, out + 3);
    }
    *all_eV_A = summed(all);
    *from_upper_eV_A = to_force * (summed(from_upper) + far_weight * tiers.far_from_upper);
}

static void add_tier_forces(Core *core, float far_weight, Quad *all_eV_A, Quad *from_upper_eV_A) {
    core->is_alloy ? add_tier_forces_in(core, true, far_weight, all_eV_A, from_upper_eV_A)
                   : add_tier_forces_in(core, false, far_weight, all_eV_A, from_upper_eV_A);
}

/* Fills each mobile atom's density and bonds. Returns the caps' share of the bonds with them. */
INLINE double sum_tier_bonds_in(Core *core, bool alloy) {
    const Tiers tiers = core->tiers;
    const Tables tables = core->tables;
    const Quad *sites = core->sites.at_A;
    double caps_eV = 0;
    for (int32_t group = 0; group < tiers.groups; group++) {
        const Columns centre = fetch(sites, tiers.centres + group * WIDTH);
        Floats density = {0}, bonds_eV = {0}, of_caps_eV = {0};
        for (size_t slot = tiers.first_slot[group]; slot < tiers.first_slot[group + 1]; slot++) {
            const Columns other = fetch(sites, tiers.slots + slot * WIDTH);
            Rows rows;
            find_rows(&tables, squared(between(centre, other)), centre.w, other.w, WITH_ENERGY,
                      alloy, &rows);
            const Terms terms = terms_at(&tables, &rows, WITH_ENERGY, alloy);
            density += terms.density, bonds_eV += terms.pair_eV;
            of_caps_eV +=
                in_cap(other.w, CAP_BIT, 0.5f * terms.pair_eV + other.w * terms.back_density);
        }
        store(core->density + core->cap_ends[1] + group * WIDTH, density);
        store(core->bonds_eV + core->cap_ends[1] + group * WIDTH, bonds_eV);
        caps_eV += (double)total(of_caps_eV);
    }
    return caps_eV;
}

static double sum_tier_bonds(Core *core) {
    return core->is_alloy ? sum_tier_bonds_in(core, true) : sum_tier_bonds_in(core, false);
}
