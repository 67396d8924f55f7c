/* Periodic images, the grid that sorts them, and when to list the pairs again. */
#include "state.h"

#include <math.h>
#include <string.h>

static const double COLUMN_A = 1.5, PENCIL_OVER_REACH = 1.0;
static const double MAX_CELLS = 1e9, MAX_SITES = 2e8; /* a site's byte offset has 32 bits */
static const float FAR_A = 1e9f;
/* No solid comes near this many atoms in a Å³. A potential with a soft core may collapse to it. */
static const double MAX_DENSITY_A3 = 1.0;

/* Where an atom is in the rectangle lx × ly, which tiles the plane as the cell does. */
typedef struct {
    double x_A, y_A, z_A;
    int32_t row, layer;
} Place;

static int32_t slice_of(double at_A, double width_A, int32_t slices) {
    const int32_t slice = (int32_t)(at_A / width_A);
    return slice < 0 ? 0 : slice < slices ? slice : slices - 1;
}

static double wrapped(double x_A, double period_A) {
    return x_A - floor(x_A / period_A) * period_A;
}

static Status lay_out_grid(Core *core, double reach_A) {
    Sites *sites = &core->sites;
    const double pencil_A = PENCIL_OVER_REACH * reach_A;
    const double columns = ceil(core->lx_A / COLUMN_A),
                 rows = fmax(1, floor(core->ly_A / pencil_A));
    /* One column more, so that rounding cannot take a list's window off the grid. */
    const double margin_columns = ceil(reach_A * columns / core->lx_A) + 1;
    const double margin_rows = ceil(reach_A * rows / core->ly_A);
    const double reach_layers = ceil(1 / PENCIL_OVER_REACH);
    const double layers = ceil((core->top_A - core->bottom_A) / pencil_A) + reach_layers;
    const double cells = (columns + 2 * margin_columns) * (rows + 2 * margin_rows) * layers;
    const double images = (1 + 2 * margin_columns / columns) * (1 + 2 * margin_rows / rows);
    if (cells > MAX_CELLS || images * core->atoms > MAX_SITES)
        return GBIRR_NO_MEMORY;

    sites->reach_A = (float)reach_A;
    sites->column_A = (float)(core->lx_A / columns);
    sites->row_A = (float)(core->ly_A / rows);
    sites->layer_A = (float)pencil_A;
    sites->margin_columns = (int32_t)margin_columns;
    sites->margin_rows = (int32_t)margin_rows;
    sites->reach_layers = (int32_t)reach_layers;
    sites->columns = (int32_t)(columns + 2 * margin_columns);
    sites->rows = (int32_t)(rows + 2 * margin_rows);
    sites->layers = (int32_t)layers;
    return GBIRR_OK;
}

static Status place_atoms(const Core *core, Place *places) {
    const Sites *sites = &core->sites;
    for (int32_t atom = 0; atom < core->atoms; atom++) {
        const double *start_A = core->start_A + 3 * atom;
        const Quad moved_A = core->moved_A[atom];
        const double y_A = start_A[1] + (double)moved_A[1], z_A = start_A[2] + (double)moved_A[2];
        if (!(z_A > core->bottom_A && z_A < core->top_A && length_squared(moved_A) < 1e8f))
            return GBIRR_BLOWN_UP;
        const double turns = floor(y_A / core->ly_A);
        Place *place = places + atom;
        place->x_A = wrapped(start_A[0] + (double)moved_A[0] - turns * core->xy_A, core->lx_A);
        place->y_A = y_A - turns * core->ly_A;
        place->z_A = z_A - core->bottom_A;
        place->row = slice_of(place->y_A, sites->row_A, sites->rows - 2 * sites->margin_rows);
        place->layer = slice_of(place->z_A, sites->layer_A, sites->layers - sites->reach_layers);
    }
    return GBIRR_OK;
}

/* Visits every site: first to count those of each cell, then to fill the cells. Within a cell the
 * sites follow their owners' order, so they are ordered alike in every image. */
static inline void visit_sites(Core *core, const Place *places, bool fill) {
    Sites *sites = &core->sites;
    const int32_t columns = sites->columns - 2 * sites->margin_columns;
    const int32_t rows = sites->rows - 2 * sites->margin_rows;
    const int32_t most_turns = (sites->margin_rows + rows - 1) / rows;
    const int32_t most_shifts = (sites->margin_columns + columns - 1) / columns;
    int32_t *counts = sites->first_site + (fill ? 1 : 2);
    for (int32_t turns = -most_turns; turns <= most_turns; turns++) {
        const double slide_A = wrapped(turns * core->xy_A, core->lx_A);
        for (int32_t atom = 0; atom < core->atoms; atom++) {
            const Place place = places[atom];
            const int32_t row = place.row + turns * rows + sites->margin_rows;
            const double y_A = place.y_A + turns * core->ly_A;
            if (row < 0 || row >= sites->rows ||
                fabs(y_A - core->ly_A / 2) > core->ly_A / 2 + (double)sites->reach_A)
                continue;
            const double x_A =
                place.x_A + slide_A - (place.x_A + slide_A >= core->lx_A) * core->lx_A;
            const int32_t home = slice_of(x_A, sites->column_A, columns) + sites->margin_columns;
            int32_t *pencil = counts + (place.layer * sites->rows + row) * sites->columns;
            for (int32_t shifts = -most_shifts; shifts <= most_shifts; shifts++) {
                const int32_t column = home + shifts * columns;
                if (column < 0 || column >= sites->columns)
                    continue;
                const int32_t site = pencil[column]++;
                if (!fill)
                    continue;
                const Quad at_A = {(float)(x_A + shifts * core->lx_A), (float)y_A, (float)place.z_A,
                                   0};
                sites->owner[site] = atom;
                sites->base_A[site] = at_A - core->moved_A[atom];
                sites->x_A[site] = at_A[0], sites->y_A[site] = at_A[1], sites->z_A[site] = at_A[2];
                if (!turns && !shifts)
                    core->homes[atom] = (Home){site, row, place.layer};
            }
        }
    }
}

static bool allocate_sites(Core *core, int32_t count) {
    Sites *sites = &core->sites;
    Arena *arena = &core->site_memory;
    const size_t slots = (size_t)count + MAX_WIDTH;
    if (!arena_reset(arena, slots * (2 * sizeof(Quad) + 4 * sizeof(float))))
        return false;
    sites->count = count;
    sites->base_A = arena_take(arena, slots * sizeof(Quad));
    sites->at_A = arena_take(arena, slots * sizeof(Quad));
    sites->owner = arena_take(arena, slots * sizeof(int32_t));
    sites->x_A = arena_take(arena, slots * sizeof(float));
    sites->y_A = arena_take(arena, slots * sizeof(float));
    sites->z_A = arena_take(arena, slots * sizeof(float));
    for (size_t spare = (size_t)count; spare < slots; spare++) {
        sites->at_A[spare] = (Quad){FAR_A, FAR_A, FAR_A, 0};
        sites->owner[spare] = core->atoms + (int32_t)spare - count;
        sites->x_A[spare] = sites->y_A[spare] = sites->z_A[spare] = FAR_A;
    }
    return true;
}

static bool allocate_pairs(Core *core, size_t capacity) {
    Arena *arena = &core->pair_memory;
    const size_t bytes = (capacity + 2 * MAX_WIDTH) * sizeof(float);
    Pairs *pairs = &core->pairs;
    pairs->capacity = 0;
    if (!arena_reset(arena, 6 * bytes))
        return false;
    pairs->capacity = capacity;
    pairs->centres = arena_take(arena, bytes);
    pairs->site_offsets = arena_take(arena, bytes);
    pairs->atoms = arena_take(arena, bytes);
    pairs->density_slope = arena_take(arena, bytes);
    pairs->pair_slope = arena_take(arena, bytes);
    pairs->back_slope = arena_take(arena, bytes);
    return true;
}

Status sort_sites(Core *core, float reach_A) {
    Sites *sites = &core->sites;
    core->pairs.skin_A = -1, core->tiers.listed = false;
    Status status = lay_out_grid(core, (double)reach_A);
    if (status)
        return status;
    const size_t cells = (size_t)sites->columns * (size_t)sites->rows * (size_t)sites->layers;
    const size_t grid_bytes = (cells + 2) * sizeof(int32_t);
    const size_t place_bytes = (size_t)core->atoms * sizeof(Place);
    if (!arena_reset(&core->grid_memory, grid_bytes + place_bytes))
        return GBIRR_NO_MEMORY;
    sites->first_site = memset(arena_take(&core->grid_memory, grid_bytes), 0, grid_bytes);
    Place *places = arena_take(&core->grid_memory, place_bytes);
    if ((status = place_atoms(core, places)))
        return status;
    visit_sites(core, places, false);
    for (size_t cell = 2; cell < cells + 2; cell++)
        sites->first_site[cell] += sites->first_site[cell - 1];
    if (!allocate_sites(core, sites->first_site[cells + 1]))
        return GBIRR_NO_MEMORY;
    visit_sites(core, places, true);
    memcpy(core->moved_when_listed_A, core->moved_A, (size_t)core->atoms * sizeof(Quad));
    return GBIRR_OK;
}

double most_pairs_each(const Core *core) {
    return MAX_DENSITY_A3 * 2.1 * pow((double)core->sites.reach_A, 3) + MAX_WIDTH;
}

Status build_lists(Core *core, float skin_A, bool inside_caps) {
    const Status status = sort_sites(core, core->tables.cutoff_A + skin_A);
    if (status)
        return status;
    const double most = most_pairs_each(core) * core->atoms + 1e4;
    while (!core->pairs.capacity || !core->kernels->list_pairs(core, inside_caps)) {
        if ((double)core->pairs.capacity > most)
            return GBIRR_BLOWN_UP;
        if (!allocate_pairs(core, core->pairs.capacity * 5 / 4 + 32 * (size_t)core->atoms + 1024))
            return GBIRR_NO_MEMORY;
    }
    core->pairs.skin_A = skin_A;
    return GBIRR_OK;
}

float closed_in_A(const Core *core) {
    float longest_A2 = 0, second_A2 = 0;
    for (int32_t atom = 0; atom < core->atoms; atom++) {
        const float step_A2 = length_squared(core->moved_A[atom] - core->moved_when_listed_A[atom]);
        if (step_A2 <= second_A2)
            continue;
        if (!isfinite(step_A2))
            return step_A2;
        second_A2 = step_A2 < longest_A2 ? step_A2 : longest_A2;
        longest_A2 = step_A2 < longest_A2 ? longest_A2 : step_A2;
    }
    return sqrtf(longest_A2) + sqrtf(second_A2);
}

Status refresh_lists(Core *core, Listing listing) {
    const float closer_A = closed_in_A(core);
    if (!isfinite(closer_A))
        return GBIRR_BLOWN_UP;
    const bool good = core->pairs.skin_A >= 0 && closer_A <= core->pairs.skin_A + listing.slack_A;
    return good ? GBIRR_OK : build_lists(core, listing.skin_A, false);
}
