/* Velocity Verlet, with a thermostat. The caps move as rigid bodies, and feel no bath. */
#include "state.h"

#include <math.h>
#include <string.h>

typedef int32_t Draws __attribute__((vector_size(16)));

enum { LAYERS = 16, RESCALE_EVERY = 3 };
static const float MAX_STEP_A2 = 4.0f; /* ten times a hot atom's step: the integration has failed */
static const Quad XYZ = {1, 1, 1, 0}, XY = {1, 1, 0, 0};

static Streams seeded(uint32_t seed) {
    Streams streams = {0};
    uint64_t mixed = seed;
    for (int lane = 0; lane < 4; lane++) {
        mixed = (mixed + 0x9E3779B97F4A7C15u) * 0xBF58476D1CE4E5B9u;
        mixed ^= mixed >> 31;
        streams[lane] = (uint32_t)mixed | 1;
    }
    return streams;
}

/* Uniform in ±2³¹, by Marsaglia's xorshift. Many weak kicks add up to a Gaussian one. */
static Quad noise(Streams *streams) {
    *streams ^= *streams << 13;
    *streams ^= *streams >> 17;
    *streams ^= *streams << 5;
    return __builtin_convertvector((Draws)*streams, Quad);
}

static double gaussian(Streams *streams) {
    const Quad drawn = noise(streams);
    const double share = (fabs((double)drawn[0]) + 0.5) / (0x1p31 + 1);
    return sqrt(-2 * log(share)) * cos(M_PI * (double)drawn[1] / 0x1p31);
}

static double height_A(const Core *core, int32_t atom) {
    return core->start_A[3 * atom + 2] + (double)core->moved_A[atom][2];
}

/* An atom of a cap has the cap's mean force, and so its mean mass. */
static float lightness_of(const Core *core, int32_t atom) {
    return atom < core->cap_ends[1] ? 1 : core->lightness[core->elements[atom]];
}

/* With the velocities of half a step ago, the two energies of a harmonic solid have equal means at
 * any time step. Their difference so has hardly any noise. */
static void sample(Core *core) {
    double xx = 0, yy = 0, zz = 0, xy = 0;
    for (int32_t atom = 0; atom < core->atoms; atom++) {
        const Quad velocity = core->velocity[atom], momentum = velocity / lightness_of(core, atom);
        const Quad squares = momentum * velocity;
        xx += (double)squares[0], yy += (double)squares[1], zz += (double)squares[2];
        xy += (double)(momentum[0] * velocity[1]);
    }
    const double to_eV = 1 / core->dynamics.step_A2_eV;
    double *sums = core->sums;
    sums[0]++;
    sums[1] += core->energy_eV - to_eV * (xx + yy + zz) / 2;
    double virial_eV[4] = {-to_eV * xx, -to_eV * yy, -to_eV * xy, 0};
    core->kernels->add_virial(core, virial_eV);
    sums[2] += virial_eV[0], sums[3] += virial_eV[1], sums[4] += virial_eV[2];
}

static Status find_free_forces(Core *core) {
    const Dynamics *dynamics = &core->dynamics;
    if (dynamics->tiering.far_every)
        return evaluate_in_tiers(core, &dynamics->tiering,
                                 core->step % dynamics->tiering.far_every == 0, ANNEALING);
    const Listing listing = {(float)dynamics->skin_A, (float)dynamics->slack_A};
    const bool sampled =
        core->step && dynamics->sample_every && core->step % dynamics->sample_every == 0;
    const Status status = evaluate(core, listing, sampled ? TOTAL_ENERGY : FORCES);
    if (!status && sampled)
        sample(core);
    if (status || !dynamics->drive.every || core->step % dynamics->drive.every)
        return status;
    const Status driven = core->kernels->add_drive(core);
    share_within_caps(core);
    return driven;
}

static Status find_forces(Core *core) {
    const Status status = find_free_forces(core);
    for (int32_t atom = 0; core->dynamics.clamped && atom < core->cap_ends[1]; atom++)
        core->force_eV_A[atom] *= XYZ - XY;
    return status;
}

static bool is_sound(const Core *core, const Dynamics *dynamics) {
    const Drive *drive = &dynamics->drive;
    const double cutoff_A = (double)core->tables.cutoff_A;
    const bool sound_drive = drive->every > 0 && drive->cutoff_A > 0 && drive->eta > 0 &&
                             drive->cutoff_A < cutoff_A + 1e-4 && drive->reflections > 0 &&
                             drive->reflections <= GBIRR_MOST_REFLECTIONS;
    return core->loaded && dynamics->skin_A >= 0 && dynamics->skin_A <= cutoff_A &&
           dynamics->tiering.far_every >= 0 && dynamics->step_A2_eV > 0 &&
           !(dynamics->sample_every && dynamics->tiering.far_every) &&
           (!drive->every || (sound_drive && !dynamics->tiering.far_every));
}

Status gbirr_launch(Core *core, const Dynamics *dynamics, const double *velocities) {
    if (!is_sound(core, dynamics))
        return GBIRR_BAD_ARGUMENT;
    core->dynamics = *dynamics, core->streams = seeded(dynamics->seed);
    core->step = 0, core->order = 0, core->kicks = (Quad){0};
    memset(core->sums, 0, sizeof core->sums);
    for (int element = 0; element < GBIRR_MOST_ELEMENTS; element++) {
        const double mass = dynamics->masses[element];
        core->lightness[element] = mass > 0 ? (float)(1 / mass) : 1;
        core->quickness[element] = sqrtf(core->lightness[element]);
    }
    const double *band_A = dynamics->drive.band_A, *walls_A = dynamics->walls_A;
    for (int32_t atom = core->cap_ends[1]; atom < core->atoms; atom++)
        core->in_band[atom] =
            height_A(core, atom) >= band_A[0] && height_A(core, atom) <= band_A[1];
    if (walls_A[1] > walls_A[0]) {
        core->bottom_A = fmin(core->bottom_A, walls_A[0] - HEADROOM_A);
        core->top_A = fmax(core->top_A, walls_A[1] + HEADROOM_A);
    }
    const Status status = find_forces(core);
    for (int32_t atom = 0; !status && atom < core->atoms; atom++) {
        const double *given = velocities + 3 * atom;
        core->velocity[atom] =
            (Quad){(float)given[0], (float)given[1], (float)given[2], 0} -
            (float)dynamics->step_A2_eV / 2 * lightness_of(core, atom) * core->force_eV_A[atom];
    }
    core->launched = !status;
    return status;
}

/* The stored velocities are half a kick behind. */
static Quad velocity_now(const Core *core, int32_t atom) {
    return core->velocity[atom] +
           (float)core->dynamics.step_A2_eV / 2 * lightness_of(core, atom) * core->force_eV_A[atom];
}

/* The sliding of the grains is no heat, so each layer's mean motion in the plane is set apart. */
typedef struct {
    double bottom_A, layers_per_A, kT_eV, freedoms;
    Quad sliding[LAYERS];
} Heat;

static int layer_of(const Core *core, const Heat *heat, int32_t atom) {
    const double place = (height_A(core, atom) - heat->bottom_A) * heat->layers_per_A;
    return place > 0 ? (place < LAYERS ? (int)place : LAYERS - 1) : 0;
}

static Heat measure_heat(const Core *core) {
    const double *walls_A = core->dynamics.walls_A;
    const bool walled = walls_A[1] > walls_A[0];
    Heat heat = {.bottom_A = walled ? walls_A[0] : core->bottom_A};
    heat.layers_per_A = LAYERS / ((walled ? walls_A[1] : core->top_A) - heat.bottom_A);
    int32_t counts[LAYERS] = {0};
    float masses[LAYERS] = {0};
    double squares = 0;
    for (int32_t atom = core->cap_ends[1]; atom < core->atoms; atom++) {
        const Quad velocity = velocity_now(core, atom);
        const int layer = layer_of(core, &heat, atom);
        const float mass = 1 / lightness_of(core, atom);
        heat.sliding[layer] += mass * XY * velocity, masses[layer] += mass, counts[layer]++;
        squares += (double)(mass * length_squared(velocity));
    }
    heat.freedoms = -1; /* the momentum along z */
    for (int layer = 0; layer < LAYERS; layer++) {
        if (!counts[layer])
            continue;
        heat.sliding[layer] /= masses[layer];
        squares -= (double)masses[layer] * (double)length_squared(heat.sliding[layer]);
        heat.freedoms += 3.0 * counts[layer] - 2;
    }
    heat.kT_eV = heat.freedoms > 0 ? squares / heat.freedoms / core->dynamics.step_A2_eV : 0;
    return heat;
}

/* Bussi, Donadio and Parrinello, J. Chem. Phys. 126 (2007) 014101, with Wilson and Hilferty's
 * sum of squared Gaussians. It samples the canonical ensemble, and hardly disturbs any motion. */
static void rescale(Core *core, double kT_eV) {
    const Heat heat = measure_heat(core);
    if (!(heat.kT_eV > 0 && heat.freedoms > 1))
        return;
    const double kept = exp(-RESCALE_EVERY * core->dynamics.friction);
    const double share = (1 - kept) * kT_eV / (heat.kT_eV * heat.freedoms);
    const double ninth = 2 / (9 * (heat.freedoms - 1));
    const double root = fmax(0, 1 - ninth + gaussian(&core->streams) * sqrt(ninth));
    const double along = sqrt(kept) + gaussian(&core->streams) * sqrt(share);
    const float gain =
        (float)(sqrt(along * along + share * (heat.freedoms - 1) * pow(root, 3)) - 1);
    for (int32_t atom = core->cap_ends[1]; atom < core->atoms; atom++)
        core->velocity[atom] +=
            gain * (velocity_now(core, atom) - heat.sliding[layer_of(core, &heat, atom)]);
}

static void reflect(Core *core) {
    const double *walls_A = core->dynamics.walls_A;
    for (int32_t atom = core->cap_ends[1]; walls_A[1] > walls_A[0] && atom < core->atoms; atom++) {
        const double z_A = height_A(core, atom);
        if (z_A < walls_A[0] || z_A > walls_A[1])
            core->velocity[atom][2] = copysignf(core->velocity[atom][2], (float)(walls_A[0] - z_A));
    }
}

/* Langevin's bath is split as BAOAB: Leimkuhler and Matthews, AMRX 2013 (2013) 34.
 * Returns false if an atom is far too fast. */
static bool move_atoms(Core *core, double kT_eV) {
    const Dynamics *dynamics = &core->dynamics;
    const int32_t atoms = core->atoms, caps = core->cap_ends[1];
    const bool caps_are_held = dynamics->tiering.far_every && !caps_float(core);
    const float kick = (float)dynamics->step_A2_eV;
    const double kept = dynamics->thermostat == GBIRR_LANGEVIN ? exp(-dynamics->friction) : 1;
    const double variance = (1 - kept * kept) * kT_eV * dynamics->step_A2_eV;
    const Quad spread = (float)(sqrt(3 * variance) / 0x1p31) * XYZ;
    /* Taking back the last step's mean kick keeps a small slab from drifting away. */
    const Quad recoil = core->kicks / (float)(atoms > caps ? atoms - caps : 1);
    const Quad *force_eV_A = core->force_eV_A;
    Quad *velocity = core->velocity, *moved_A = core->moved_A, kicks = {0};
    Streams streams = core->streams;
    Draws fast = {0};
    for (int32_t atom = caps_are_held ? caps : 0; atom < caps; atom++) {
        velocity[atom] += kick * force_eV_A[atom];
        moved_A[atom] += velocity[atom];
    }
    for (int32_t atom = caps; atom < atoms; atom++) {
        const float lightness = core->lightness[core->elements[atom]];
        const float quickness = core->quickness[core->elements[atom]];
        const Quad before = velocity[atom] + kick * lightness * force_eV_A[atom];
        const Quad random = quickness * spread * noise(&streams);
        const Quad after = (float)kept * before + random - recoil;
        kicks += random / lightness;
        moved_A[atom] += (before + after) / 2;
        velocity[atom] = after;
        fast |= after * after > MAX_STEP_A2;
    }
    core->streams = streams, core->kicks = kicks;
    return !(fast[0] | fast[1] | fast[2]);
}

Status gbirr_integrate(Core *core, int32_t steps, double start_kT_eV, double end_kT_eV) {
    Status status = core->loaded && core->launched ? GBIRR_OK : GBIRR_BAD_ARGUMENT;
    for (int32_t done = 0; !status && done < steps; done++) {
        const double part = (done + 0.5) / steps;
        const double kT_eV = (1 - part) * start_kT_eV + part * end_kT_eV;
        if (core->step++ % RESCALE_EVERY == 0) {
            reflect(core);
            if (core->dynamics.thermostat == GBIRR_RESCALING)
                rescale(core, kT_eV);
        }
        status = move_atoms(core, kT_eV) ? find_forces(core) : GBIRR_BLOWN_UP;
        core->loaded = core->launched = !status;
    }
    return status;
}

Status gbirr_read_motion(const Core *core, Motion *motion, double *moved_A, double *velocities) {
    if (!core->loaded || !core->launched)
        return GBIRR_BAD_ARGUMENT;
    *motion = (Motion){.kT_eV = measure_heat(core).kT_eV, .order = core->order};
    memcpy(motion->sums, core->sums, sizeof core->sums);
    for (int32_t atom = 0; atom < core->atoms; atom++) {
        const Quad velocity = velocity_now(core, atom);
        for (int axis = 0; axis < 3; axis++) {
            moved_A[3 * atom + axis] = core->moved_A[atom][axis];
            velocities[3 * atom + axis] = velocity[axis];
        }
    }
    return GBIRR_OK;
}
