/* Monte Carlo in the elements. A trial costs only the neighbours of one site. */
#include "state.h"

#include <math.h>

enum { MOST_NEIGHBOURS = 1024, MOST_ADDED = 512 };

typedef struct {
    int32_t element, row;
    float fraction, *density;
} Neighbour;

/* An atom that this sweep has put between the others. The grid does not know it. */
typedef struct {
    Quad at_A;
    int32_t element;
    float density;
} Added;

typedef struct {
    Core *core;
    const Exchange *rules;
    Neighbour around[MOST_NEIGHBOURS];
    Added added[MOST_ADDED];
    int32_t count, added_count;
} Sweep;

static void note(Sweep *sweep, int32_t element, float *density, float distance_A2) {
    const float place = distance_A2 * sweep->core->tables.rows_per_A2;
    const int32_t row = (int32_t)place;
    if (row < sweep->core->tables.pair_intervals && sweep->count < MOST_NEIGHBOURS)
        sweep->around[sweep->count++] = (Neighbour){element, row, place - (float)row, density};
}

static int32_t clamped(float index, int32_t count) {
    return index < 0 ? 0 : index < (float)count ? (int32_t)index : count - 1;
}

/* Lists the atoms within a reach, unless it only asks whether any of them is in a lattice site. */
static inline bool visit_near(Sweep *sweep, Quad at_A, float reach_A, int32_t self, bool listing) {
    Core *core = sweep->core;
    const Sites *sites = &core->sites;
    int32_t ends[3][2];
    const float steps_A[3] = {sites->column_A, sites->row_A, sites->layer_A};
    const int32_t margins[3] = {sites->margin_columns, sites->margin_rows, 0};
    const int32_t counts[3] = {sites->columns, sites->rows, sites->layers};
    for (int axis = 0; axis < 3; axis++)
        for (int end = 0; end < 2; end++) {
            const float edge_A = at_A[axis] + (end ? reach_A : -reach_A);
            ends[axis][end] = clamped(edge_A / steps_A[axis] + (float)margins[axis], counts[axis]);
        }
    for (int32_t layer = ends[2][0]; layer <= ends[2][1]; layer++)
        for (int32_t row = ends[1][0]; row <= ends[1][1]; row++) {
            const int32_t *pencil =
                sites->first_site + (layer * sites->rows + row) * sites->columns;
            for (int32_t site = pencil[ends[0][0]]; site < pencil[ends[0][1] + 1]; site++) {
                const float distance_A2 = length_squared(sites->at_A[site] - at_A);
                if (distance_A2 >= reach_A * reach_A)
                    continue;
                const int32_t atom = sites->owner[site], element = core->elements[atom];
                if (listing && atom != self)
                    note(sweep, element, core->density + atom, distance_A2);
                if (!listing && !sweep->rules->between[element])
                    return true;
            }
        }
    return false;
}

static void list_neighbours(Sweep *sweep, Quad at_A, int32_t self) {
    const Core *core = sweep->core;
    const Quad first_A = {(float)core->lx_A}, second_A = {(float)core->xy_A, (float)core->ly_A};
    sweep->count = 0;
    visit_near(sweep, at_A, core->tables.cutoff_A, self, true);
    for (Added *each = sweep->added; each < sweep->added + sweep->added_count; each++) {
        Quad apart_A = each->at_A - at_A;
        apart_A -= rintf(apart_A[1] / second_A[1]) * second_A;
        apart_A -= rintf(apart_A[0] / first_A[0]) * first_A;
        note(sweep, each->element, &each->density, length_squared(apart_A));
    }
}

/* The place of a pair's row among all tables. */
static size_t row_of(const Tables *tables, int32_t own, int32_t other, int32_t row) {
    return (size_t)((own * tables->elements + other) * (tables->pair_intervals + 1) + row);
}

/* As in the kernels. The high half of the last lane bends the density, and the low half the bond.
 */
static float density_at(const Tables *tables, size_t row, float t) {
    const Quad entry = tables->pair_rows[row], bend = (Quad)((Streams)entry & 0xFFFF0000u);
    return entry[0] + t * (entry[1] + 0.5f * t * bend[3]);
}

static float bond_eV_at(const Tables *tables, size_t row, float t) {
    const Quad entry = tables->pair_rows[row], bend = (Quad)((Streams)entry << 16);
    return tables->pair_energies_eV[row] + t * (entry[2] + 0.5f * t * bend[3]);
}

/* All that depends on the site's element, if it had the `wanted` one. A change is `made` so. */
static inline double energy_as(Sweep *sweep, int32_t now, int32_t wanted, float *density,
                               bool made) {
    const Tables *tables = &sweep->core->tables;
    double sum_eV = 0, slope;
    *density = 0;
    for (const Neighbour *each = sweep->around; each < sweep->around + sweep->count; each++) {
        const size_t row = row_of(tables, wanted, each->element, each->row);
        const float t = each->fraction;
        float theirs = *each->density;
        if (wanted != now)
            theirs += density_at(tables, row_of(tables, each->element, wanted, each->row), t) -
                      density_at(tables, row_of(tables, each->element, now, each->row), t);
        *density += density_at(tables, row, t);
        sum_eV += (double)bond_eV_at(tables, row, t);
        sum_eV += embedding_eV_at(tables, each->element, theirs, &slope);
        if (made)
            *each->density = theirs;
    }
    return sum_eV + embedding_eV_at(tables, wanted, *density, &slope);
}

/* By the heat bath: each allowed element has its Boltzmann weight. */
static int32_t choose(Sweep *sweep, int32_t now, double draw, double *changes_eV) {
    const Exchange *rules = sweep->rules;
    const int32_t elements = sweep->core->tables.elements;
    double gains_eV[GBIRR_MOST_ELEMENTS], weights[GBIRR_MOST_ELEMENTS], best_eV = 0, sum = 0;
    float density;
    const double now_eV = energy_as(sweep, now, now, &density, false);
    for (int32_t each = 0; each < elements; each++) {
        const bool fits = rules->between[each] == rules->between[now] && rules->takes_part[each];
        if (fits && each != now)
            changes_eV[each] = energy_as(sweep, now, each, &density, false) - now_eV;
        const bool allowed =
            each == now || (fits && rules->more[each] > 0 && rules->fewer[now] > 0);
        gains_eV[each] = rules->potentials_eV[each] - rules->potentials_eV[now] - changes_eV[each];
        gains_eV[each] = allowed ? gains_eV[each] : -HUGE_VAL;
        best_eV = fmax(best_eV, gains_eV[each]);
    }
    for (int32_t each = 0; each < elements; each++)
        sum += weights[each] = exp((gains_eV[each] - best_eV) / rules->kT_eV);
    for (int32_t each = 0; each < elements; each++)
        if ((draw -= weights[each] / sum) < 0)
            return each;
    return now;
}

static Quad in_the_grid(const Core *core, const double *point_A) {
    const double turns = floor(point_A[1] / core->ly_A), x_A = point_A[0] - turns * core->xy_A;
    return (Quad){(float)(x_A - floor(x_A / core->lx_A) * core->lx_A),
                  (float)(point_A[1] - turns * core->ly_A), (float)(point_A[2] - core->bottom_A)};
}

Status gbirr_exchange(Core *core, Exchange *rules, int32_t trials, const int32_t *atoms,
                      const double *points_A, const double *draws, int32_t *chosen,
                      double *changes_eV) {
    const double across_A = 2 * (double)core->tables.cutoff_A;
    if (!core->loaded || core->lx_A < across_A || core->ly_A < across_A || !(rules->kT_eV > 0))
        return GBIRR_BAD_ARGUMENT;
    core->pairs.skin_A = -1; /* the grid must be that of the present positions */
    const Status status = evaluate(core, core->exact, FORCES);
    if (status || !arena_reset(&core->work_memory, sizeof(Sweep)))
        return status ? status : GBIRR_NO_MEMORY;
    Sweep *sweep = arena_take(&core->work_memory, sizeof(Sweep));
    sweep->core = core, sweep->rules = rules, sweep->added_count = 0;
    const int32_t elements = core->tables.elements, nothing = elements - 1;
    for (int32_t trial = 0; trial < trials; trial++) {
        const int32_t atom = atoms[trial];
        if (atom >= core->atoms || (atom >= 0 && atom < core->cap_ends[1]))
            return GBIRR_BAD_ARGUMENT;
        const int32_t now = atom < 0 ? nothing : core->elements[atom];
        const Quad at_A = atom < 0 ? in_the_grid(core, points_A + 3 * trial)
                                   : core->sites.at_A[core->homes[atom].site];
        chosen[trial] = now;
        const bool crowded =
            rules->between[now] && visit_near(sweep, at_A, (float)rules->room_A, atom, false);
        double *own_eV = changes_eV + (size_t)trial * (size_t)elements;
        for (int32_t each = 0; each < elements; each++)
            own_eV[each] = each == now ? 0 : HUGE_VAL;
        if (crowded || (atom < 0 && sweep->added_count == MOST_ADDED))
            continue;
        list_neighbours(sweep, at_A, atom);
        const int32_t wanted = chosen[trial] = choose(sweep, now, draws[trial], own_eV);
        if (wanted == now)
            continue;
        float density;
        energy_as(sweep, now, wanted, &density, true);
        rules->more[wanted]--, rules->fewer[wanted]++, rules->more[now]++, rules->fewer[now]--;
        if (atom < 0)
            sweep->added[sweep->added_count++] = (Added){at_A, wanted, density};
        else
            core->elements[atom] = wanted, core->density[atom] = density, core->is_alloy = true;
    }
    return GBIRR_OK;
}
