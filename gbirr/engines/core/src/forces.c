/* The potential's tables, and one evaluation of the forces. */
#include "state.h"

#include <math.h>
#include <string.h>

/* Of the usual skin. Most pieces hardly move, and the others get new lists. */
static const float PIECE_SKIN = 0.4f;
static const double TOUCHING = 0.8; /* of the near tier's reach: no closer pair stays far */

/* The high half of a float, rounded. A slope needs no more: it is a small correction. */
static uint32_t high_half(double value) {
    const float single = (float)value;
    uint32_t bits;
    memcpy(&bits, &single, sizeof bits);
    return (bits + 0x8000u) >> 16;
}

static void make_slope_rows(Tables *tables, const Eam *eam) {
    for (int32_t row = 0; row < eam->elements * eam->embedding_intervals; row++) {
        const double *c = eam->embedding_rows + 4 * row;
        tables->slope_rows[row] =
            (Quad){(float)(3 * c[0]), (float)(2 * c[1]), (float)c[2], 0} / (float)eam->density_step;
    }
    for (int32_t each = 0; each < eam->elements && each < GBIRR_MOST_IN_TIERS; each++) {
        const double place = fmax(0, eam->crystal_densities[each] / eam->density_step);
        const int32_t row = (int32_t)fmin(place, eam->embedding_intervals - 1);
        const float t = (float)fmin(place - row, 1);
        const Quad c = tables->slope_rows[each * eam->embedding_intervals + row];
        tables->crystal_slopes[each] = (c[0] * t + c[1]) * t + c[2];
    }
}

static void make_pair_table(const double *given, size_t rows, double row_A2, Quad *table,
                            float *energies_eV) {
    for (size_t row = 0; row + 1 < rows; row++) {
        /* Each parabola meets the function at both ends, so the energy is continuous. */
        const double *from = given + 4 * row, *to = from + 4;
        const double density_bend = (to[1] - from[1]) * row_A2,
                     bend_eV = (to[3] - from[3]) * row_A2;
        float entry[4] = {(float)from[0], (float)(to[0] - from[0] - density_bend / 2),
                          (float)(to[2] - from[2] - bend_eV / 2)};
        const uint32_t bends = high_half(density_bend) << 16 | high_half(bend_eV);
        memcpy(entry + 3, &bends, sizeof bends);
        memcpy(table + row, entry, sizeof entry);
        energies_eV[row] = (float)from[2];
    }
    table[rows - 1] = (Quad){0};
    energies_eV[rows - 1] = 0;
}

bool make_tables(Core *core, const Eam *eam) {
    Tables *tables = &core->tables;
    Arena *arena = &core->table_memory;
    const size_t rows_each = (size_t)eam->pair_intervals + 1;
    const size_t rows = (size_t)(eam->elements * eam->elements) * rows_each;
    const size_t embedding_bytes =
        (size_t)eam->elements * (size_t)eam->embedding_intervals * 4 * sizeof(double);
    const size_t slope_bytes =
        (size_t)eam->elements * (size_t)eam->embedding_intervals * sizeof(Quad);
    if (!arena_reset(arena, rows * (sizeof(Quad) + sizeof(float)) + embedding_bytes + slope_bytes))
        return false;
    const double row_A2 = eam->cutoff_A * eam->cutoff_A / eam->pair_intervals;
    *tables = (Tables){
        .cutoff_A = (float)eam->cutoff_A,
        .cutoff_A2 = (float)(eam->cutoff_A * eam->cutoff_A),
        .rows_per_A2 = (float)(1 / row_A2),
        .elements = eam->elements,
        .pair_intervals = eam->pair_intervals,
        .embedding_intervals = eam->embedding_intervals,
        .rows_per_density = 1 / eam->density_step,
        .near_A2 = (float)(eam->near_A * eam->near_A),
        .touching_A2 = (float)(TOUCHING * TOUCHING * eam->near_A * eam->near_A),
        .near_count = eam->near_count,
    };
    tables->pair_rows = arena_take(arena, rows * sizeof(Quad));
    tables->pair_energies_eV = arena_take(arena, rows * sizeof(float));
    tables->embedding_rows = arena_take(arena, embedding_bytes);
    memcpy(tables->embedding_rows, eam->embedding_rows, embedding_bytes);
    tables->slope_rows = arena_take(arena, slope_bytes);
    make_slope_rows(tables, eam);
    for (size_t first = 0; first < rows; first += rows_each)
        make_pair_table(eam->pair_rows + 4 * first, rows_each, row_A2, tables->pair_rows + first,
                        tables->pair_energies_eV + first);
    return true;
}

static double add_pairs(Core *core, Wanted wanted) {
    const Sites sites = core->sites;
    const Quad *moved_A = core->moved_A;
    for (int32_t site = 0; site < sites.count; site++)
        sites.at_A[site] = sites.base_A[site] + moved_A[sites.owner[site]];
    const int32_t *elements = core->elements;
    for (int32_t site = 0, count = core->is_alloy ? sites.count : 0; site < count; site++)
        ((float *)(sites.at_A + site))[3] = (float)elements[sites.owner[site]];
    const size_t bytes = ((size_t)core->atoms + MAX_WIDTH) * sizeof(float);
    memcpy(core->density, core->cap_density, bytes);
    if (wanted == ATOM_ENERGIES)
        memcpy(core->bonds_eV, core->cap_bonds_eV, bytes);
    return core->kernels->add_densities(core, wanted);
}

double embed(Core *core, int32_t first_atom, Wanted wanted) {
    const Tables tables = core->tables;
    double sum_eV = 0, slope_eV;
    for (int32_t atom = first_atom; atom < core->atoms; atom++) {
        const double energy_eV =
            embedding_eV_at(&tables, core->elements[atom], core->density[atom], &slope_eV);
        core->embedding_slope[atom] = (float)slope_eV;
        if (wanted == FORCES)
            continue;
        sum_eV += energy_eV;
        if (wanted == ATOM_ENERGIES)
            core->embedding_eV[atom] = (float)energy_eV;
    }
    return sum_eV;
}

static void share_force(Quad *forces, int32_t count) {
    Quad sum = {0};
    for (int32_t atom = 0; atom < count; atom++)
        sum += forces[atom];
    for (int32_t atom = 0; atom < count; atom++)
        forces[atom] = sum / (float)count;
}

void share_within_caps(Core *core) {
    share_force(core->force_eV_A, core->cap_ends[0]);
    share_force(core->force_eV_A + core->cap_ends[0], core->cap_ends[1] - core->cap_ends[0]);
}

static void sum_forces(Core *core) {
    const Sites sites = core->sites;
    const float *embedding_slope = core->embedding_slope;
    for (int32_t site = 0; site < sites.count; site++)
        ((float *)(sites.at_A + site))[3] = embedding_slope[sites.owner[site]];
    Quad *force_eV_A = core->force_eV_A;
    const int32_t atoms = core->atoms;
    memset(force_eV_A, 0, ((size_t)atoms + MAX_WIDTH) * sizeof(Quad));
    core->kernels->add_forces(core);
    const Quad to_force = 2 * core->tables.rows_per_A2 * (Quad){1, 1, 1, 0};
    for (int32_t atom = 0; atom < atoms + MAX_WIDTH; atom++)
        force_eV_A[atom] *= to_force;
    share_within_caps(core);
}

static Status sum_caps(Core *core) {
    if (core->caps_summed || !core->cap_ends[1])
        return GBIRR_OK;
    core->caps_summed = true;
    const Status status = build_lists(core, 0, true);
    if (status)
        return status;
    add_pairs(core, ATOM_ENERGIES);
    memcpy(core->cap_density, core->density, (size_t)core->atoms * sizeof(float));
    memcpy(core->cap_bonds_eV, core->bonds_eV, (size_t)core->atoms * sizeof(float));
    core->pairs.skin_A = -1;
    return GBIRR_OK;
}

Status sum_outside(Core *core, const double *densities) {
    const Status status = build_lists(core, PIECE_SKIN * core->exact.skin_A, false);
    if (status)
        return status;
    core->evaluations++;
    core->caps_summed = true;
    core->energy_eV = add_pairs(core, TOTAL_ENERGY);
    for (int32_t atom = 0; atom < core->cap_ends[0]; atom++) {
        core->cap_density[atom] = (float)densities[atom] - core->density[atom];
        core->density[atom] += core->cap_density[atom];
    }
    core->energy_eV += embed(core, 0, TOTAL_ENERGY);
    return isfinite(core->energy_eV) ? GBIRR_OK : GBIRR_BLOWN_UP;
}

Status evaluate(Core *core, Listing listing, Wanted wanted) {
    core->launched = false; /* the integrator sets it again */
    Status status = core->loaded ? sum_caps(core) : GBIRR_BAD_ARGUMENT;
    status = status ? status : refresh_lists(core, listing);
    if (!status) {
        core->evaluations++;
        core->energy_eV = add_pairs(core, wanted);
        core->energy_eV += embed(core, 0, wanted);
        sum_forces(core);
        status = isfinite(core->energy_eV) ? GBIRR_OK : GBIRR_BLOWN_UP;
    }
    core->loaded = !status;
    return status;
}
