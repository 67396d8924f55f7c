/* The inner loops. This file is compiled once for each vector path. */
#include "vectors.h"

#include <math.h>

enum { BATCH = 32 }; /* blocks: few enough to stay in the first cache */

/* From a coordinate to the nearest part of the index-th slice of this width. */
INLINE float gap_A(float at_A, int32_t index, float width_A) {
    const float below_A = (float)index * width_A - at_A, above_A = -below_A - width_A;
    const float outside_A = below_A > above_A ? below_A : above_A;
    return outside_A > 0 ? outside_A : 0;
}

/* Lists the sites in [from, to) that are within reach, and whose owners are in the range or not. */
INLINE size_t list_run(const Sites *sites, Quad centre_A, int32_t from, int32_t to,
                       const int32_t owners[2], bool wanted, uint32_t *listed, size_t end) {
    const Floats reach_A2 = splat(sites->reach_A * sites->reach_A);
    for (int32_t first = from; first < to; first += WIDTH) {
        const Floats dx = load(sites->x_A + first) - centre_A[0];
        const Floats dy = load(sites->y_A + first) - centre_A[1];
        const Floats dz = load(sites->z_A + first) - centre_A[2];
        const Ints site = first + lane_numbers(), owner = (Ints)load(sites->owner + first);
        const Ints in_range = (owner >= owners[0]) & (owner < owners[1]);
        const Ints eligible = (site < to) & (wanted ? in_range : ~in_range);
        const unsigned lanes =
            lanes_below(dx * dx + dy * dy + dz * dz, (Floats)((Ints)reach_A2 & eligible));
        store_packed(listed + end, (Floats)((Bits)site * (uint32_t)sizeof(Quad)), lanes);
        end += lane_count(lanes);
    }
    return end;
}

/* An atom takes the sites that come after its own in the sorted order. That order is the same in
 * every periodic image, so each pair is taken once. */
INLINE bool list_pairs_that_are(Core *core, bool inside_caps) {
    const Sites sites = core->sites;
    const float columns_per_A = 1 / sites.column_A, reach_A2 = sites.reach_A * sites.reach_A;
    const Pairs pairs = core->pairs;
    size_t end = 0;
    for (int32_t atom = 0; atom < core->atoms; atom++) {
        const Home *home = core->homes + atom;
        const size_t start = end;
        const int32_t *ends = core->cap_ends;
        int32_t own_cap[2] = {0, 0};
        if (atom < ends[1]) {
            own_cap[0] = atom < ends[0] ? 0 : ends[0];
            own_cap[1] = atom < ends[0] ? ends[0] : ends[1];
        }
        const Quad centre_A = {sites.x_A[home->site], sites.y_A[home->site], sites.z_A[home->site]};
        const float column = centre_A[0] * columns_per_A + (float)sites.margin_columns;
        for (int32_t up = 0; up <= sites.reach_layers; up++) {
            const int32_t layer = home->layer + up;
            const float dz_A = gap_A(centre_A[2], layer, sites.layer_A);
            for (int32_t side = up ? -sites.margin_rows : 0; side <= sites.margin_rows; side++) {
                const int32_t row = home->row + side;
                const float dy_A = gap_A(centre_A[1], row - sites.margin_rows, sites.row_A);
                const float left_A2 = reach_A2 - dy_A * dy_A - dz_A * dz_A;
                const float half = sqrtf(left_A2 > 0 ? left_A2 : 0) * columns_per_A;
                const int32_t *pencil =
                    sites.first_site + (layer * sites.rows + row) * sites.columns;
                const int32_t from = up || side ? pencil[(int32_t)(column - half)] : home->site + 1;
                const int32_t to = pencil[(int32_t)(column + half) + 1];
                if (to > from && end + (size_t)(to - from) + 2 * WIDTH > pairs.capacity)
                    return false;
                end = list_run(&sites, centre_A, from, to, own_cap, inside_caps, pairs.site_offsets,
                               end);
            }
        }
        /* Spare sites, far from everything, fill the last block. */
        store(pairs.site_offsets + end,
              (Floats)((Bits)(sites.count + lane_numbers()) * (uint32_t)sizeof(Quad)));
        end = (end + WIDTH - 1) / WIDTH * WIDTH;
        for (size_t block = start / WIDTH; block < end / WIDTH; block++)
            pairs.centres[block] = (Centre){atom, home->site};
    }
    for (size_t pair = 0; pair < end; pair++)
        pairs.atoms[pair] = (uint32_t)sites.owner[pairs.site_offsets[pair] / sizeof(Quad)];
    core->pairs.blocks = end / WIDTH;
    return true;
}

static bool list_pairs(Core *core, bool inside_caps) {
    return inside_caps ? list_pairs_that_are(core, true) : list_pairs_that_are(core, false);
}

/* The first pass takes a batch of blocks through three short loops. In one long loop the processor
 * would wait on a chain of dependent instructions. The density is the first atom's, and in an
 * `alloy` the second gets another one back. */
typedef struct {
    size_t first, count;
    uint32_t offsets[BATCH * WIDTH], back_offsets[BATCH * WIDTH]; /* of table rows, in bytes */
    Floats fraction[BATCH], density[BATCH], back_density[BATCH], energy_eV[BATCH];
    bool unlike[BATCH]; /* whether any pair of the block has two elements */
} Batch;

/* From a block's first atom to its second ones, as four stacks of quads. */
INLINE void separations(const Pairs *pairs, size_t block, const Quad *sites, Quad centre,
                        Floats apart[4]) {
    const uint32_t *offsets = pairs->site_offsets + block * WIDTH;
    EACH_QUARTER (k)
        apart[k] = stacked(sites, offsets + k) - repeated(centre);
}

/* In an alloy, the spare lane of a site holds its owner's element. */
INLINE void measure_pairs(const Core *core, Batch *batch, bool alloy) {
    const Pairs pairs = core->pairs;
    const Quad *sites_A = core->sites.at_A;
    const float rows_per_A2 = core->tables.rows_per_A2;
    const float rows = (float)core->tables.pair_intervals + 1;
    const float elements = (float)core->tables.elements;
    for (size_t i = 0, block = batch->first; i < batch->count; i++, block++) {
        const Quad centre_A = sites_A[pairs.centres[block].site];
        Floats apart_A[4];
        separations(&pairs, block, sites_A, centre_A, apart_A);
        const Columns d = transposed(apart_A[0], apart_A[1], apart_A[2], apart_A[3]);
        /* The last row is all zeros. It also takes a distance that is not a number. */
        const Floats place =
            at_most((d.x * d.x + d.y * d.y + d.z * d.z) * rows_per_A2, splat(rows - 1));
        const Floats row = __builtin_convertvector(__builtin_convertvector(place, Ints), Floats);
        batch->fraction[i] = place - row;
        Ints own = __builtin_convertvector(place, Ints);
        if (alloy) {
            const Floats like = row + centre_A[3] * (elements + 1) * rows;
            const Ints back = __builtin_convertvector(like + d.w * (elements * rows), Ints);
            own = __builtin_convertvector(like + d.w * rows, Ints);
            store(batch->back_offsets + i * WIDTH, (Floats)((Bits)back * (uint32_t)sizeof(Quad)));
            batch->unlike[i] = lanes_below(splat(0), d.w * d.w);
        }
        store(batch->offsets + i * WIDTH, (Floats)((Bits)own * (uint32_t)sizeof(Quad)));
    }
}

INLINE Floats density_of(Columns entry, Floats t, float *slopes) {
    const Floats bend = t * (Floats)((Bits)entry.w & 0xFFFF0000u);
    store(slopes, entry.y + bend);
    return entry.x + t * (entry.y + 0.5f * bend);
}

INLINE void look_up(const Core *core, Batch *batch, bool alloy, bool with_energy) {
    const Pairs pairs = core->pairs;
    const Tables tables = core->tables;
    for (size_t i = 0, block = batch->first; i < batch->count; i++, block++) {
        const uint32_t *offsets = batch->offsets + i * WIDTH;
        Columns entry = fetch(tables.pair_rows, offsets);
        const Floats t = batch->fraction[i], pair_bend = t * (Floats)((Bits)entry.w << 16);
        if (with_energy) {
            Floats starts_eV = {0};
            EACH_LANE (k)
                starts_eV[k] = tables.pair_energies_eV[offsets[k] / sizeof(Quad)];
            batch->energy_eV[i] = starts_eV + t * (entry.z + 0.5f * pair_bend);
        }
        store(pairs.pair_slope + block * WIDTH, entry.z + pair_bend);
        batch->density[i] = density_of(entry, t, pairs.density_slope + block * WIDTH);
        if (!alloy)
            continue;
        if (batch->unlike[i])
            entry = fetch(tables.pair_rows, batch->back_offsets + i * WIDTH);
        batch->back_density[i] = density_of(entry, t, pairs.back_slope + block * WIDTH);
    }
}

/* Adds each pair's values to its two atoms. */
INLINE void share_out(const Core *core, const Batch *batch, const Floats *to_first,
                      const Floats *to_second, float *sums) {
    const Pairs pairs = core->pairs;
    for (size_t i = 0, block = batch->first; i < batch->count; i++, block++) {
        EACH_LANE (k)
            sums[pairs.atoms[block * WIDTH + k]] += ((const float *)to_second)[i * WIDTH + k];
        sums[pairs.centres[block].atom] += total(to_first[i]);
    }
}

INLINE double add_densities_in(Core *core, bool alloy, Wanted wanted) {
    double energy_eV = 0;
    Batch batch;
    for (batch.first = 0; batch.first < core->pairs.blocks; batch.first += BATCH) {
        const size_t left = core->pairs.blocks - batch.first;
        batch.count = left < BATCH ? left : BATCH;
        measure_pairs(core, &batch, alloy);
        if (wanted == FORCES) {
            look_up(core, &batch, alloy, false);
        } else {
            look_up(core, &batch, alloy, true);
            Floats sum_eV = {0};
            for (size_t i = 0; i < batch.count; i++)
                sum_eV += batch.energy_eV[i];
            energy_eV += (double)total(sum_eV);
        }
        share_out(core, &batch, batch.density, alloy ? batch.back_density : batch.density,
                  core->density);
        if (wanted == ATOM_ENERGIES)
            share_out(core, &batch, batch.energy_eV, batch.energy_eV, core->bonds_eV);
    }
    return energy_eV;
}

static double add_densities(Core *core, Wanted wanted) {
    return core->is_alloy ? add_densities_in(core, true, wanted)
                          : add_densities_in(core, false, wanted);
}

/* Each pair's force over its separation, without the factor dt/(r dr). The spare lane of a site now
 * holds its owner's embedding slope, so one fetch gives both. */
INLINE Floats pulls_of(const Pairs *pairs, size_t block, const Quad *sites, bool alloy,
                       Floats apart[4]) {
    const Quad centre = sites[pairs->centres[block].site];
    separations(pairs, block, sites, centre * (Quad){1, 1, 1, alloy ? 0 : -1}, apart);
    const Floats slopes = transposed(apart[0], apart[1], apart[2], apart[3]).w;
    const Floats own = load(pairs->density_slope + block * WIDTH);
    const Floats pair = load(pairs->pair_slope + block * WIDTH);
    return alloy ? slopes * load(pairs->back_slope + block * WIDTH) + (centre[3] * own + pair)
                 : slopes * own + pair;
}

/* The forces come out with rubbish in their spare lanes. */
INLINE void add_forces_in(Core *core, bool alloy) {
    const Pairs pairs = core->pairs;
    const Quad *sites = core->sites.at_A;
    Quad *force = core->force_eV_A;
    for (size_t block = 0; block < pairs.blocks; block++) {
        Floats apart[4];
        const Floats pull = pulls_of(&pairs, block, sites, alloy, apart);
        const Floats pulls[4] = {SPREAD(pull, 0) * apart[0], SPREAD(pull, 1) * apart[1],
                                 SPREAD(pull, 2) * apart[2], SPREAD(pull, 3) * apart[3]};
        Quad each[WIDTH];
        EACH_QUARTER (k)
            unstack(pulls[k], each + k);
        EACH_LANE (k)
            force[pairs.atoms[block * WIDTH + k]] -= each[k];
        force[pairs.centres[block].atom] += folded((pulls[0] + pulls[1]) + (pulls[2] + pulls[3]));
    }
}

static void add_forces(Core *core) {
    core->is_alloy ? add_forces_in(core, true) : add_forces_in(core, false);
}

static void add_virial(const Core *core, double sums_eV[4]) {
    const Pairs pairs = core->pairs;
    const double to_eV = 2 * (double)core->tables.rows_per_A2;
    for (size_t first = 0; first < pairs.blocks; first += BATCH) {
        Floats xx = {0}, yy = {0}, xy = {0}, zz = {0};
        for (size_t block = first; block < first + BATCH && block < pairs.blocks; block++) {
            Floats apart[4];
            const Floats pull = pulls_of(&pairs, block, core->sites.at_A, core->is_alloy, apart);
            const Columns d = transposed(apart[0], apart[1], apart[2], apart[3]);
            xx += pull * d.x * d.x, yy += pull * d.y * d.y, xy += pull * d.x * d.y;
            zz += pull * d.z * d.z;
        }
        sums_eV[0] += to_eV * (double)total(xx);
        sums_eV[1] += to_eV * (double)total(yy);
        sums_eV[2] += to_eV * (double)total(xy);
        sums_eV[3] += to_eV * (double)total(zz);
    }
}

/* Lists the pairs within a distance whose first atoms are `near`, and returns their count. */
static size_t find_close(const Core *core, const bool *near, float within_A2, uint32_t *close) {
    const Pairs pairs = core->pairs;
    const Quad *sites_A = core->sites.at_A;
    size_t count = 0;
    for (size_t block = 0; block < pairs.blocks; block++) {
        const Centre centre = pairs.centres[block];
        if (!near[centre.atom])
            continue;
        Floats apart_A[4];
        separations(&pairs, block, sites_A, sites_A[centre.site], apart_A);
        const Columns d = transposed(apart_A[0], apart_A[1], apart_A[2], apart_A[3]);
        const unsigned lanes = lanes_below(d.x * d.x + d.y * d.y + d.z * d.z, splat(within_A2));
        store_packed(close + count, (Floats)((Bits)lane_numbers() + (uint32_t)(block * WIDTH)),
                     lanes);
        count += lane_count(lanes);
    }
    return count;
}

/* Both need a whole number of vectors, of four times WIDTH floats. */
static float dot(const Quad *a, const Quad *b, int32_t count) {
    Floats sums[4] = {{0}};
    for (int32_t i = 0; i < count; i += WIDTH)
        for (int32_t part = 0; part < 4; part++)
            sums[part] += load(a + i + part * WIDTH / 4) * load(b + i + part * WIDTH / 4);
    return total((sums[0] + sums[1]) + (sums[2] + sums[3]));
}

static void add_scaled(Quad *sum, float factor, const Quad *term, int32_t count) {
    for (int32_t i = 0; i < count; i += WIDTH / 4)
        store(sum + i, load(sum + i) + factor * load(term + i));
}

#include "drive_kernels.h"
#include "tier_kernels.h"

#define EXPORT_AS(path)                                                                            \
    extern const Kernels path##_kernels;                                                           \
    const Kernels path##_kernels = {                                                               \
        #path,           WIDTH == 8 ? 3 : 2, list_pairs,   add_densities,                          \
        add_forces,      add_drive,          add_virial,   dot,                                    \
        add_scaled,      list_tiers,         sum_far_tier, embed_tiers,                            \
        add_tier_forces, sum_tier_bonds};
#define EXPORT(path) EXPORT_AS(path)
EXPORT(PATH)
