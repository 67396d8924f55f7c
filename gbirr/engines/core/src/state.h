/* What the core's files share. */
#ifndef GBIRR_STATE_H
#define GBIRR_STATE_H

#include "core.h"

#include <stdbool.h>
#include <stddef.h>

enum { MAX_WIDTH = 8 }; /* the most lanes of any vector path; arrays have this much slack */

/* x, y, z and one spare lane. Every processor fetches one in a single load. */
typedef float Quad __attribute__((vector_size(16)));

typedef uint32_t Streams __attribute__((vector_size(16))); /* of random numbers */

static const double HEADROOM_A = 12.0; /* an atom that gets this far out of the slab is lost */

typedef struct {
    float cutoff_A, cutoff_A2, rows_per_A2;
    int32_t elements, pair_intervals, embedding_intervals;
    /* The tables follow each other as in Eam.pair_rows. With t the fraction of a row: ρ, dρ/dt,
     * dφ/dt, and the slopes of the last two as the high and the low half of one float. One fetch so
     * gives all that a force needs. */
    Quad *pair_rows;
    float *pair_energies_eV;
    double *embedding_rows, rows_per_density;
    Quad *slope_rows; /* the parabolas of each element's embedding slope */
    float crystal_slopes[GBIRR_MOST_IN_TIERS], near_A2, touching_A2;
    int32_t near_count;
} Tables;

/* A site is an atom or one of its periodic images. Sites are sorted into pencils along x, so that
 * the candidates for a list are a few runs of consecutive sites. */
typedef struct {
    int32_t columns, rows, layers; /* of the grid, with its margins */
    int32_t margin_columns, margin_rows, reach_layers;
    float column_A, row_A, layer_A, reach_A;
    int32_t *first_site; /* of each cell of the grid */
    int32_t count;
    int32_t *owner;
    Quad *base_A, *at_A;    /* without and with the owner's displacement */
    float *x_A, *y_A, *z_A; /* when they were sorted */
} Sites;

/* Where an atom itself is among the sites. */
typedef struct {
    int32_t site, row, layer;
} Home;

typedef struct {
    int32_t atom, site;
} Centre;

/* Each pair is listed once. A block is one vector of pairs that share their first atom. */
typedef struct {
    size_t blocks, capacity;
    float skin_A; /* that they were listed with; negative if there is no list */
    Centre *centres;
    uint32_t *site_offsets, *atoms; /* of the second atom; the offset is into at_A, in bytes */
    /* What the first pass leaves for the second. In an alloy, the density that the first atom gives
     * back has a slope of its own. */
    float *density_slope, *back_slope, *pair_slope;
} Pairs;

typedef struct {
    int32_t site, owner;
} Follower;

/* A site's spare lane holds its owner's embedding slope, whose last bits tell a cap's. In an
 * alloy, the two bits before those hold its element. */
enum { CAP_BIT = 1, UPPER_CAP_BIT = 2, CAP_BITS = 3, ELEMENT_SHIFT = 2, ELEMENT_BITS = 12 };

static const float LEAST_SLOPE = 1e-12f;

/* Every neighbour of each mobile atom. A group has an atom for each lane of a vector, and a slot
 * has one neighbour of each. A group's first slots are its near tier. */
typedef struct {
    bool listed;
    int32_t groups, longest_list;
    size_t capacity, slots_each, *first_slot;
    uint32_t *slots, *centres; /* offsets into Sites.at_A, in bytes */
    void *near_pairs, *far_sums;
    Quad far_from_upper;
    float *slopes; /* of the mobile atoms' embedding energies */
    Follower *followers;
    int32_t mobile_sites, moving_sites;
    uint32_t *scratch;
    float *squares_A2;
} Tiers;

typedef enum { SETTLING, ANNEALING } Purpose;

typedef enum { ALL_LISTED, TOO_LITTLE_ROOM, TOO_DENSE } Listed;

/* New lists reach skin_A beyond the cutoff. They may miss pairs that are up to slack_A inside it.
 */
typedef struct {
    float skin_A, slack_A;
} Listing;

typedef enum { FORCES, TOTAL_ENERGY, ATOM_ENERGIES } Wanted;

/* The vector code, once for each path. */
typedef struct {
    const char *name;
    int width_bits;                                     /* a block has 2 to this power of pairs */
    bool (*list_pairs)(Core *core, bool inside_caps);   /* false if there is too little room */
    double (*add_densities)(Core *core, Wanted wanted); /* returns the pairs' energy */
    void (*add_forces)(Core *core);
    Status (*add_drive)(Core *core); /* to the forces of the last evaluation */
    void (*add_virial)(const Core *core, double sums_eV[4]); /* of that too: xx, yy, xy, zz */
    float (*dot)(const Quad *a, const Quad *b, int32_t count);
    void (*add_scaled)(Quad *sum, float factor, const Quad *term, int32_t count);
    Listed (*list_tiers)(Core *core);
    void (*sum_far_tier)(Core *core, bool rough);
    void (*embed_tiers)(Core *core, bool rough);
    void (*add_tier_forces)(Core *core, float far_weight, Quad *all_eV_A, Quad *from_upper_eV_A);
    double (*sum_tier_bonds)(Core *core);
} Kernels;

/* Memory that only grows, and whose contents are lost when it does. */
typedef struct {
    char *bytes;
    size_t size, used;
} Arena;

struct Core {
    const Kernels *kernels;
    Tables tables;
    Listing exact;
    int64_t evaluations;
    Arena table_memory, atom_memory, grid_memory, site_memory, pair_memory, work_memory;
    Arena tier_memory;

    bool loaded, caps_summed;
    int32_t atoms, cap_ends[2];
    double lx_A, xy_A, ly_A, bottom_A, top_A;
    /* Single-precision displacements from double-precision starts keep the caps exactly rigid. */
    double *start_A;
    Quad *moved_A, *moved_when_listed_A, *force_eV_A;
    float *density, *embedding_slope, *embedding_eV, *bonds_eV; /* an atom owns half of its bonds */
    float *cap_density, *cap_bonds_eV; /* from pairs within one cap, which never change */
    double energy_eV;                  /* without those pairs' own */

    Sites sites;
    Home *homes;
    Pairs pairs;
    Tiers tiers;

    int32_t *elements;
    bool is_alloy; /* or every atom is of the first element, and the kernels are quicker */

    bool launched;
    Dynamics dynamics;
    int64_t step;
    Streams streams;
    Quad *velocity, kicks;
    double order, sums[GBIRR_SUMS];
    bool *in_band;
    float *chi;
    float lightness[GBIRR_MOST_ELEMENTS], quickness[GBIRR_MOST_ELEMENTS]; /* 1/mass and its root */
};

/* Empties the arena, with room for `size` bytes in up to 16 pieces. */
bool arena_reset(Arena *arena, size_t size);
void *arena_take(Arena *arena, size_t size);

bool make_tables(Core *core, const Eam *eam);
Status sort_sites(Core *core, float reach_A); /* which ends the lists of both kinds */
double most_pairs_each(const Core *core);
float closed_in_A(const Core *core); /* the most by which two atoms can have, since the sorting */
Status build_lists(Core *core, float skin_A, bool inside_caps);
Status refresh_lists(Core *core, Listing listing);
Status sum_outside(Core *core, const double *densities);
void share_within_caps(Core *core); /* each of their atoms gets the mean force */
Status evaluate(Core *core, Listing listing, Wanted wanted);
Status evaluate_in_tiers(Core *core, const Tiering *tiering, bool with_far, Purpose purpose);
Status sum_energies_in_tiers(Core *core, const Tiering *tiering);
double embed(Core *core, int32_t first_atom, Wanted wanted); /* returns their embedding energy */

/* Also gives its slope with the density. */
static inline double embedding_eV_at(const Tables *tables, int32_t element, float density,
                                     double *slope_eV) {
    const double place = (double)density * tables->rows_per_density;
    const double last = tables->embedding_intervals - 1;
    const int32_t row = place > 0 ? (int32_t)(place < last ? place : last) : 0;
    const size_t first = (size_t)element * (size_t)tables->embedding_intervals;
    const double *c = tables->embedding_rows + 4 * (first + (size_t)row);
    const double past = place - row, t = past < 1 ? past : 1;
    const double slope = (3 * c[0] * t + 2 * c[1]) * t + c[2];
    *slope_eV = slope * tables->rows_per_density;
    return ((c[0] * t + c[1]) * t + c[2]) * t + c[3] + slope * (past - t);
}

static inline bool caps_float(const Core *core) { return core->cap_ends[1] > core->cap_ends[0]; }

static inline float length_squared(Quad v) {
    const Quad squares = v * v;
    return squares[0] + squares[1] + squares[2];
}

#endif
