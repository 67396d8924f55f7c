/* Langevin dynamics, split as BAOAB: Leimkuhler and Matthews, AMRX 2013 (2013) 34. */
#include "state.h"

#include <math.h>

typedef uint32_t Streams __attribute__((vector_size(16)));
typedef int32_t Draws __attribute__((vector_size(16)));

static const float MAX_STEP_A2 = 4.0f; /* ten times a hot atom's step: the integration has failed */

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

static Status evaluate_at(Core *core, const Tiering *tiering, int32_t step) {
    if (!tiering->far_every)
        return evaluate(core, core->exact, FORCES);
    return evaluate_in_tiers(core, tiering, step % tiering->far_every == 0, ANNEALING);
}

Status gbirr_anneal(Core *core, const Dynamics *dynamics, double *velocities) {
    const Tiering *tiering = &dynamics->tiering;
    if (tiering->far_every < 0)
        return GBIRR_BAD_ARGUMENT;
    Status status = evaluate_at(core, tiering, 0);
    if (status)
        return status;
    const int32_t atoms = core->atoms, caps = core->cap_ends[1];
    if (!arena_reset(&core->work_memory, (size_t)atoms * sizeof(Quad)))
        return GBIRR_NO_MEMORY;
    Quad *velocity = arena_take(&core->work_memory, (size_t)atoms * sizeof(Quad));
    Quad *moved_A = core->moved_A;
    const Quad *force_eV_A = core->force_eV_A;
    const float kick = (float)dynamics->step_A2_eV;
    const double kept = exp(-dynamics->friction);
    Streams streams = seeded(dynamics->seed);
    Quad kicks = {0};
    const bool caps_are_held = tiering->far_every && !caps_float(core);

    /* Inside the loop the velocities are half a kick behind. */
    for (int32_t atom = 0; atom < atoms; atom++) {
        const double *given = velocities + 3 * atom;
        velocity[atom] = (Quad){(float)given[0], (float)given[1], (float)given[2], 0};
        velocity[atom] -= kick / 2 * force_eV_A[atom];
    }
    for (int32_t step = 0; step < dynamics->steps; step++) {
        const double part = (step + 0.5) / dynamics->steps;
        const double kT_eV = (1 - part) * dynamics->start_kT_eV + part * dynamics->end_kT_eV;
        const double variance = (1 - kept * kept) * kT_eV * dynamics->step_A2_eV;
        const Quad spread = (float)(sqrt(3 * variance) / 0x1p31) * (Quad){1, 1, 1, 0};
        /* Taking back the last step's mean kick keeps a small slab from drifting away. */
        const Quad recoil = kicks / (float)(atoms > caps ? atoms - caps : 1);
        kicks = (Quad){0};
        for (int32_t atom = caps_are_held ? caps : 0; atom < caps; atom++) {
            velocity[atom] += kick * force_eV_A[atom];
            moved_A[atom] += velocity[atom];
        }
        Draws fast = {0};
        for (int32_t atom = caps; atom < atoms; atom++) {
            const Quad before = velocity[atom] + kick * force_eV_A[atom];
            const Quad random = spread * noise(&streams);
            const Quad after = (float)kept * before + random - recoil;
            kicks += random;
            moved_A[atom] += (before + after) / 2;
            velocity[atom] = after;
            fast |= after * after > MAX_STEP_A2;
        }
        const bool too_fast = fast[0] | fast[1] | fast[2];
        if (too_fast) {
            core->loaded = false;
            return GBIRR_BLOWN_UP;
        }
        if ((status = evaluate_at(core, tiering, step + 1)))
            return status;
    }
    for (int32_t atom = 0; atom < atoms; atom++)
        for (int axis = 0; axis < 3; axis++)
            velocities[3 * atom + axis] = velocity[atom][axis] + kick / 2 * force_eV_A[atom][axis];
    return GBIRR_OK;
}
