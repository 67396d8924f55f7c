/* L-BFGS (Nocedal, Math. Comp. 35 (1980) 773), which takes about one evaluation a step. */
#include "state.h"

#include <math.h>
#include <string.h>

enum { MEMORY = 6, MAX_RETREATS = 6 };
static const float MAX_STEP_A = 0.2f, FIRST_COMPLIANCE_A2_EV = 0.05f;
static const double NOISE_EV = 4e-6; /* of the energy in single precision, for each √atom */

/* The last steps, and how much the force fell over each. */
typedef struct {
    Quad *step_A[MEMORY], *drop_eV_A[MEMORY];
    float curvature_eV[MEMORY], compliance_A2_eV;
    int known, next;
} History;

static float largest_component(const Quad *vectors, int32_t count) {
    typedef int32_t Magnitudes __attribute__((vector_size(16)));
    Magnitudes most = {0}; /* the bits of positive floats are ordered as the floats are */
    for (int32_t i = 0; i < count; i++) {
        const Magnitudes size = (Magnitudes)vectors[i] & INT32_MAX, larger = size > most;
        most = (size & larger) | (most & ~larger);
    }
    const Quad sizes = (Quad)most;
    return fmaxf(sizes[0], fmaxf(sizes[1], sizes[2]));
}

static float allowed_part(const Quad *step_A, int32_t count) {
    const float longest_A = largest_component(step_A, count);
    return longest_A > MAX_STEP_A ? MAX_STEP_A / longest_A : 1;
}

static int32_t padded_atoms(const Core *core) {
    return (core->atoms + MAX_WIDTH - 1) / MAX_WIDTH * MAX_WIDTH;
}

static Status begin(Core *core, History *history) {
    const size_t bytes = (size_t)padded_atoms(core) * sizeof(Quad);
    if (!arena_reset(&core->work_memory, 2 * MEMORY * bytes))
        return GBIRR_NO_MEMORY;
    *history = (History){.compliance_A2_eV = FIRST_COMPLIANCE_A2_EV};
    for (int k = 0; k < MEMORY; k++) {
        history->step_A[k] = arena_take(&core->work_memory, bytes);
        history->drop_eV_A[k] = arena_take(&core->work_memory, bytes);
    }
    return GBIRR_OK;
}

/* Returns the next step, and notes the force that it starts from. */
static Quad *propose(const Core *core, const History *history, int32_t count) {
    Quad *step_A = history->step_A[history->next];
    memcpy(history->drop_eV_A[history->next], core->force_eV_A, (size_t)count * sizeof(Quad));
    const Kernels *vector = core->kernels;
    float shares[MEMORY];
    memcpy(step_A, core->force_eV_A, (size_t)count * sizeof(Quad));
    for (int age = 1; age <= history->known; age++) {
        const int k = (history->next + MEMORY - age) % MEMORY;
        shares[k] = vector->dot(history->step_A[k], step_A, count) / history->curvature_eV[k];
        vector->add_scaled(step_A, -shares[k], history->drop_eV_A[k], count);
    }
    for (int32_t i = 0; i < count; i++)
        step_A[i] *= history->compliance_A2_eV;
    for (int age = history->known; age >= 1; age--) {
        const int k = (history->next + MEMORY - age) % MEMORY;
        const float back = vector->dot(history->drop_eV_A[k], step_A, count);
        vector->add_scaled(step_A, shares[k] - back / history->curvature_eV[k], history->step_A[k],
                           count);
    }
    return step_A;
}

/* Takes the step, or the part of it that goes downhill. Leaves `taken` at 0 if none does. */
static Status descend(Core *core, const Quad *step_A, int32_t count, float *taken) {
    const double ceiling_eV = core->energy_eV + NOISE_EV * sqrt(core->atoms);
    float part = allowed_part(step_A, count);
    *taken = 0;
    for (int retreats = 0;; retreats++) {
        core->kernels->add_scaled(core->moved_A, part - *taken, step_A, count);
        *taken = part;
        const Status status = evaluate(core, core->exact, TOTAL_ENERGY);
        if (status || core->energy_eV <= ceiling_eV || part == 0)
            return status;
        part = retreats < MAX_RETREATS ? 0.3f * part : 0;
    }
}

/* From the step under way, of which a part was `taken`. */
static void learn(const Core *core, History *history, float taken, int32_t count) {
    Quad *step_A = history->step_A[history->next], *drop_eV_A = history->drop_eV_A[history->next];
    if (taken != 1)
        core->kernels->add_scaled(step_A, taken - 1, step_A, count);
    core->kernels->add_scaled(drop_eV_A, -1, core->force_eV_A, count);
    const float curvature_eV = core->kernels->dot(step_A, drop_eV_A, count);
    const float drop_squared = core->kernels->dot(drop_eV_A, drop_eV_A, count);
    if (curvature_eV > 0 && drop_squared > 0) {
        history->curvature_eV[history->next] = curvature_eV;
        history->compliance_A2_eV = curvature_eV / drop_squared;
        history->next = (history->next + 1) % MEMORY;
        history->known += history->known < MEMORY - 1; /* one slot is for the step under way */
    } else if (taken == 0) {
        history->known = 0;
        history->compliance_A2_eV = FIRST_COMPLIANCE_A2_EV;
    } else { /* past a saddle the surface curves down, and longer steps pay */
        history->known = 0;
        history->compliance_A2_eV = fminf(2 * history->compliance_A2_eV, 10);
    }
}

Status gbirr_minimise(Core *core, double max_force_eV_A, int32_t max_evaluations) {
    const int64_t stop = core->evaluations + max_evaluations;
    const int32_t count = padded_atoms(core);
    History history;
    Status status = evaluate(core, core->exact, TOTAL_ENERGY);
    if (status || (status = begin(core, &history)))
        return status;
    while (core->evaluations < stop &&
           (double)largest_component(core->force_eV_A, count) > max_force_eV_A) {
        float taken;
        if ((status = descend(core, propose(core, &history, count), count, &taken)))
            return status;
        if (taken == 0 && !history.known)
            break; /* not even the force leads downhill: this is as low as floats can tell */
        learn(core, &history, taken, count);
    }
    return GBIRR_OK;
}

/* Tiers give no energy, so the steps rely on their limit and on the curvature alone. */
Status gbirr_settle(Core *core, const Tiering *tiering, double max_force_eV_A,
                    int32_t max_evaluations) {
    if (tiering->far_every < 2)
        return GBIRR_BAD_ARGUMENT;
    const int32_t count = padded_atoms(core);
    History history;
    Status status = evaluate_in_tiers(core, tiering, true, SETTLING);
    if (status || (status = begin(core, &history)))
        return status;
    for (int32_t done = 1, held = 0; !status && done < max_evaluations; done++) {
        const bool settled = (double)largest_component(core->force_eV_A, count) <= max_force_eV_A;
        if (settled && !held)
            break;
        const Quad *step_A = propose(core, &history, count);
        const float part = allowed_part(step_A, count);
        core->kernels->add_scaled(core->moved_A, part, step_A, count);
        held = settled ? 0 : (held + 1) % tiering->far_every;
        status = evaluate_in_tiers(core, tiering, !held, SETTLING);
        if (held) /* the far tier's jump is no curvature of this step */
            learn(core, &history, part, count);
    }
    return status;
}
