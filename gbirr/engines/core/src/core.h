/* gbirr's compiled core: EAM forces, minimisation, dynamics and the driving force, for one slab.
 *
 * The slab is periodic in x and y. Its first atoms form two rigid caps, each of which floats as one
 * body. Lengths are in Å and energies in eV. The caller owns every array that it passes, and none
 * is used after the call returns. One thread at a time may use a core.
 */
#ifndef GBIRR_CORE_H
#define GBIRR_CORE_H

#include <stdint.h>

#define GBIRR_API __attribute__((visibility("default")))

typedef struct Core Core;

typedef enum {
    GBIRR_OK = 0,
    GBIRR_BLOWN_UP = 1, /* the slab is lost, but the core can load another */
    GBIRR_NO_MEMORY = 2,
    GBIRR_BAD_ARGUMENT = 3,
} Status;

/* A float must count the rows of all elements' tables exactly. */
enum { GBIRR_MOST_NEAR = 32, GBIRR_MOST_ELEMENTS = 16, GBIRR_MOST_IN_TIERS = 4 };

typedef struct {
    double cutoff_A;
    double skin_A;    /* how far beyond the cutoff the neighbour lists reach */
    int32_t elements; /* tiers take only the first GBIRR_MOST_IN_TIERS */
    /* A table for each element and, within that, for each element of its neighbour. It has
     * pair_intervals + 1 rows, at equal steps of s = r² from 0 to the cutoff's square.
     * A row is the density ρ, dρ/ds, the pair energy φ and dφ/ds. */
    int32_t pair_intervals;
    const double *pair_rows;
    /* For each element, a row for each step of the density from 0: a cubic in the fraction of that
     * step, highest power first. Beyond the last row the embedding energy goes on in a straight
     * line. */
    int32_t embedding_intervals;
    double density_step;
    const double *embedding_rows;
    /* For forces in tiers: the density at each element in the crystal, and a distance between two
     * of its shells with the number of neighbours inside it, which form the near tier. */
    double crystal_densities[GBIRR_MOST_IN_TIERS], near_A;
    int32_t near_count;
} Eam;

/* The far tier is summed once in so many steps. Its lists go as far as reach_A, and are rebuilt
 * once two atoms may have closed in by slack_A. A lone cap stays where it is. */
typedef struct {
    int32_t far_every;
    double reach_A, slack_A;
} Tiering;

enum { GBIRR_MOST_REFLECTIONS = 24 };

/* The orientational driving force, from the mobile atoms that start a run between two heights. χ is
 * the sum over the reflections of share · |ψ|², so one grain's shares are positive and the other's
 * negative. With three reflections for each, this is the force of LAMMPS's fix orient/eco. */
typedef struct {
    int32_t reflections;
    double reflections_A[GBIRR_MOST_REFLECTIONS][3]; /* reciprocal vectors without the 2π */
    double shares[GBIRR_MOST_REFLECTIONS];
    double cutoff_A, eta, u0_eV;
    double band_A[2];
    int32_t every; /* it acts once in so many steps, and so many times as hard; 0 for never */
} Drive;

/* Langevin's bath acts on each atom. Rescaling keeps momentum, and does not brake sliding grains.
 */
typedef enum { GBIRR_LANGEVIN = 0, GBIRR_RESCALING = 1 } Thermostat;

typedef struct {
    double step_A2_eV; /* the time step squared, over the mass */
    int32_t thermostat;
    double friction; /* the time step over the thermostat's time; 0 conserves energy */
    uint32_t seed;
    double walls_A[2]; /* heights at which mobile atoms turn back; none if they are equal */
    /* With far_every at 0 there are no tiers. Lists then reach skin_A beyond the cutoff, and are
     * rebuilt before a pair that is not in them can come more than slack_A inside it. */
    Tiering tiering;
    double skin_A, slack_A;
    Drive drive;          /* only without tiers */
    int32_t clamped;      /* the caps then move only along z */
    int32_t sample_every; /* steps, for Motion.sums; 0 for never. Only without tiers */
    /* Each element's mass over that in step_A2_eV, which must be their mean; 0 stands for 1. */
    double masses[GBIRR_MOST_ELEMENTS];
} Dynamics;

/* What is summed over the samples since the launch: 1; the potential less the kinetic energy; and
 * the free energy's slopes with the strains xx, yy and xy. The bonds within a cap are left out. */
enum { GBIRR_SUMS = 5 };

/* The mobile atoms' heat, and the band's summed order parameter when the drive last acted. */
typedef struct {
    double kT_eV, order, sums[GBIRR_SUMS];
} Motion;

/* The rules of a sweep. The last element must be one that no atom feels, which stands for an empty
 * place. An atom may turn into any element that takes part and is of its kind: in lattice sites, or
 * between them. So many more and fewer of each are allowed, and the sweep counts those down. */
typedef struct {
    double kT_eV, potentials_eV[GBIRR_MOST_ELEMENTS];
    double room_A; /* no place between the sites is tried that is nearer to an atom in one */
    int32_t takes_part[GBIRR_MOST_ELEMENTS], between[GBIRR_MOST_ELEMENTS];
    int32_t more[GBIRR_MOST_ELEMENTS], fewer[GBIRR_MOST_ELEMENTS];
} Exchange;

/* The name of the index-th vector path that this processor can run, fastest first; then NULL. */
GBIRR_API const char *gbirr_path(int32_t index);

/* NULL if there is no such path, or no memory. Free it with gbirr_destroy. */
GBIRR_API Core *gbirr_create(const Eam *eam, int32_t path_index);
GBIRR_API void gbirr_destroy(Core *core);

/* positions_A is atoms × 3: the lower cap, the upper cap, then the mobile atoms. Either cap may be
 * empty. elements count from 0. cell_A is lx, xy and ly, for the edges (lx, 0) and (xy, ly). */
GBIRR_API Status gbirr_load(Core *core, int32_t atoms, int32_t lower_cap, int32_t upper_cap,
                            const double *positions_A, const int32_t *elements,
                            const double cell_A[3]);

/* Loads a piece of a larger structure, in which its atoms have the given densities. Its first
 * atoms form one rigid shell, which need only be as thick as the cutoff. Their own energies then
 * lack their bonds with each other. The piece must fit into the cell without meeting its images. */
GBIRR_API Status gbirr_load_piece(Core *core, int32_t atoms, int32_t shell,
                                  const double *positions_A, const int32_t *elements,
                                  const double cell_A[3], const double *densities);

/* Gives a mobile atom another element. */
GBIRR_API Status gbirr_substitute(Core *core, int32_t atom, int32_t element);

/* Moves the last `count` atoms, all mobile, to these offsets from where they were loaded. */
GBIRR_API Status gbirr_displace(Core *core, int32_t count, const double *offsets_A);

/* Stops once no component of a force is above max_force_eV_A, or the evaluations are spent. */
GBIRR_API Status gbirr_minimise(Core *core, double max_force_eV_A, int32_t max_evaluations);

/* The same with forces in tiers: several times quicker, and close to the true minimum. */
GBIRR_API Status gbirr_settle(Core *core, const Tiering *tiering, double max_force_eV_A,
                              int32_t max_evaluations);

/* Begins dynamics. velocities is atoms × 3, in Å per step, and must be uniform within each cap. */
GBIRR_API Status gbirr_launch(Core *core, const Dynamics *dynamics, const double *velocities);

/* Takes them further, while the bath goes linearly from one temperature to the other. They end with
 * any call that evaluates the forces for another purpose. */
GBIRR_API Status gbirr_integrate(Core *core, int32_t steps, double start_kT_eV, double end_kT_eV);

/* Also fills atoms × 3 displacements from where they were loaded, and velocities. */
GBIRR_API Status gbirr_read_motion(const Core *core, Motion *motion, double *moved_A,
                                   double *velocities);

/* One trial after another: of a mobile atom, or of a point if its number is negative. Each has a
 * draw from 0 to 1. It fills what each became, and trials × elements of what the energy would have
 * gained, or infinity. The slab lacks the atoms at points. It must be two cutoffs wide. */
GBIRR_API Status gbirr_exchange(Core *core, Exchange *rules, int32_t trials, const int32_t *atoms,
                                const double *points_A, const double *draws, int32_t *chosen,
                                double *changes_eV);

/* Fills atoms × 3 positions and forces, and an energy for each atom. Positions are not wrapped
 * into the cell. An atom of a cap has the cap's mean force. With a tiering, the forces are those
 * that settling left, and the caps' atoms share an energy that lacks a constant for each. */
GBIRR_API Status gbirr_read(Core *core, const Tiering *tiering, double *positions_A,
                            double *forces_eV_A, double *energies_eV);

/* The energy's slope with a strain along all axes. It lacks the bonds within each cap. */
GBIRR_API Status gbirr_read_virial(Core *core, double *trace_eV);

/* These evaluate nothing. They give the state of the last minimisation, reading or loaded piece.
 * The energy lacks the bonds within each cap. */
GBIRR_API double gbirr_energy(const Core *core);
GBIRR_API Status gbirr_read_densities(const Core *core, int32_t atoms, double *densities);
/* Of the last `count` atoms, from where they were loaded, as seen from the first atom. */
GBIRR_API Status gbirr_read_offsets(const Core *core, int32_t count, double *offsets_A);

/* χ of each atom when the drive last acted; 0 outside the band. */
GBIRR_API Status gbirr_read_chi(const Core *core, int32_t atoms, double *chi);

/* Force evaluations since the core was created. */
GBIRR_API int64_t gbirr_evaluations(const Core *core);

#endif
