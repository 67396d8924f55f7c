/* Atoms of other elements. The vector code takes every atom for the host, and this adds the rest.
 * So one element pays nothing, and a few solutes next to nothing. */
#include "state.h"

typedef struct {
    double density, density_slope, pair_eV, pair_slope; /* the slopes are for a row */
} Change;

/* Hermite's cubic through two rows, each of which is a value and its slope. */
static void interpolate(const double *from, double row_A2, double t, double *value, double *slope) {
    const double first = from[1] * row_A2, last = from[5] * row_A2, rise = from[4] - from[0];
    const double a = first + last - 2 * rise, b = 3 * rise - 2 * first - last;
    *value = ((a * t + b) * t + first) * t + from[0];
    *slope = (3 * a * t + 2 * b) * t + first;
}

/* What an atom of one element gets from an atom of another, beyond what hosts would. */
static Change change_at(const Tables *tables, int32_t own, int32_t other, float distance_A2) {
    Change change = {0};
    const double place = (double)distance_A2 * (double)tables->rows_per_A2;
    if (!(place < tables->pair_intervals))
        return change;
    const size_t table = (size_t)(own * tables->elements + other), row = (size_t)place;
    const double *from =
        tables->change_rows + 4 * (table * ((size_t)tables->pair_intervals + 1) + row);
    const double row_A2 = 1 / (double)tables->rows_per_A2, t = place - (double)row;
    interpolate(from, row_A2, t, &change.density, &change.density_slope);
    interpolate(from + 2, row_A2, t, &change.pair_eV, &change.pair_slope);
    return change;
}

bool make_change_tables(Core *core, const Eam *eam) {
    const size_t each = 4 * ((size_t)eam->pair_intervals + 1);
    const size_t count = (size_t)(eam->elements * eam->elements) * each;
    if (!arena_reset(&core->change_memory, count * sizeof(double)))
        return false;
    core->tables.change_rows = arena_take(&core->change_memory, count * sizeof(double));
    for (size_t i = 0; i < count; i++)
        core->tables.change_rows[i] = eam->pair_rows[i] - eam->pair_rows[i % each];
    return true;
}

/* Counts the listed pairs that hold a solute, and notes them if there is an array for it. */
static size_t visit_mixed(const Core *core, MixedPair *mixed) {
    const Pairs pairs = core->pairs;
    const int bits = core->kernels->width_bits;
    const int32_t *elements = core->elements;
    size_t count = 0;
    for (size_t pair = 0; pair < pairs.blocks << bits; pair++) {
        const Centre centre = pairs.centres[pair >> bits];
        const int32_t other = (int32_t)pairs.atoms[pair];
        if (!(elements[centre.atom] | elements[other]) || other >= core->atoms)
            continue;
        if (mixed)
            mixed[count] = (MixedPair){
                .atoms = {centre.atom, other},
                .sites = {centre.site, (int32_t)(pairs.site_offsets[pair] / sizeof(Quad))},
            };
        count++;
    }
    return count;
}

Status list_mixed_pairs(Core *core) {
    core->mixed_count = 0;
    if (!core->has_solutes || core->pairs.skin_A < 0)
        return GBIRR_OK;
    const size_t bytes = visit_mixed(core, NULL) * sizeof(MixedPair);
    if (!arena_reset(&core->mixed_memory, bytes))
        return GBIRR_NO_MEMORY;
    core->mixed = arena_take(&core->mixed_memory, bytes);
    core->mixed_count = visit_mixed(core, core->mixed);
    return GBIRR_OK;
}

static Quad separation_A(const Core *core, const MixedPair *pair) {
    const Quad *at_A = core->sites.at_A;
    return (at_A[pair->sites[1]] - at_A[pair->sites[0]]) * (Quad){1, 1, 1, 0};
}

double add_mixed_densities(Core *core, Wanted wanted) {
    double energy_eV = 0;
    for (size_t i = 0; i < core->mixed_count; i++) {
        MixedPair *pair = core->mixed + i;
        const float distance_A2 = length_squared(separation_A(core, pair));
        for (int end = 0; end < 2; end++) {
            const int32_t atom = pair->atoms[end], other = pair->atoms[1 - end];
            const Change change =
                change_at(&core->tables, core->elements[atom], core->elements[other], distance_A2);
            core->density[atom] += (float)change.density;
            pair->density_slopes[end] = (float)change.density_slope;
            pair->pair_slope = (float)change.pair_slope;
            energy_eV += change.pair_eV / 2;
            if (wanted == ATOM_ENERGIES)
                core->bonds_eV[atom] += (float)change.pair_eV;
        }
    }
    return energy_eV;
}

/* Like the vector code's, they lack the factor dt/(r dr). */
void add_mixed_forces(Core *core) {
    for (size_t i = 0; i < core->mixed_count; i++) {
        const MixedPair *pair = core->mixed + i;
        float pull = pair->pair_slope;
        for (int end = 0; end < 2; end++)
            pull += core->embedding_slope[pair->atoms[end]] * pair->density_slopes[end];
        const Quad force = pull * separation_A(core, pair);
        core->force_eV_A[pair->atoms[0]] += force;
        core->force_eV_A[pair->atoms[1]] -= force;
    }
}

Status gbirr_substitute(Core *core, int32_t atom, int32_t element) {
    if (!core->loaded || atom < core->cap_ends[1] || atom >= core->atoms || element < 0 ||
        element >= core->tables.elements)
        return GBIRR_BAD_ARGUMENT;
    core->elements[atom] = element;
    core->has_solutes |= element > 0;
    return list_mixed_pairs(core);
}
