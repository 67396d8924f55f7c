/* Forces for another program's integrator. */
#include "state.h"

#include <string.h>

Status gbirr_couple(Core *core, const Coupling *coupling) {
    const Drive *drive = &coupling->drive;
    const bool sound_drive = drive->cutoff_A > 0 && drive->eta > 0 && drive->reflections > 0 &&
                             drive->reflections <= GBIRR_MOST_REFLECTIONS &&
                             drive->cutoff_A < (double)core->tables.cutoff_A + 1e-4;
    const bool sound = coupling->skin_A >= 0 && coupling->skin_A <= (double)core->tables.cutoff_A &&
                       (drive->every == 0 || (drive->every > 0 && sound_drive && coupling->report));
    core->coupling = *coupling;
    core->loaded = false;
    return core->coupled = sound ? GBIRR_OK : GBIRR_BAD_ARGUMENT;
}

Status gbirr_coupled(const Core *core) { return core->coupled; }

static Status start_run(Core *core, int32_t atoms, const double *positions_A) {
    const double *band_A = core->coupling.drive.band_A;
    const Status status = gbirr_load(core, atoms, 0, 0, positions_A, core->coupling.cell_A);
    for (int32_t atom = 0; !status && atom < atoms; atom++) {
        const double z_A = positions_A[3 * atom + 2];
        core->in_band[atom] = z_A >= band_A[0] && z_A <= band_A[1];
    }
    /* The other program has walls of its own. */
    const double *walls_A = core->coupling.walls_A;
    core->bottom_A = walls_A[0] < core->bottom_A ? walls_A[0] : core->bottom_A;
    core->top_A = walls_A[1] > core->top_A ? walls_A[1] : core->top_A;
    return status;
}

static Status follow(Core *core, int64_t step, int32_t atoms, const double *positions_A) {
    const Coupling *coupling = &core->coupling;
    Status status = GBIRR_OK;
    if (!core->loaded || atoms != core->atoms || step != core->step + 1)
        status = start_run(core, atoms, positions_A);
    if (status)
        return status;
    core->step = step;
    for (int32_t atom = 0; atom < atoms; atom++) {
        const double *now_A = positions_A + 3 * atom, *start_A = core->start_A + 3 * atom;
        core->moved_A[atom] = (Quad){(float)(now_A[0] - start_A[0]), (float)(now_A[1] - start_A[1]),
                                     (float)(now_A[2] - start_A[2]), 0};
    }
    status = evaluate(core, (Listing){(float)coupling->skin_A, (float)coupling->slack_A}, FORCES);
    if (status || !coupling->drive.every || step % coupling->drive.every)
        return status;
    double order = 0;
    status = add_drive(core, &order);
    coupling->report(coupling->listener, GBIRR_FIX, 1, order);
    return status;
}

void gbirr_supply(void *handle, int64_t step, int atoms, void *ids, double **positions_A,
                  double **forces_eV_A) {
    (void)ids;
    Core *core = handle;
    if (atoms < 1)
        return;
    if (!core->coupled)
        core->coupled = follow(core, step, atoms, *positions_A);
    double *out = *forces_eV_A;
    if (core->coupled) {
        memset(out, 0, 3 * (size_t)atoms * sizeof(double));
        return;
    }
    for (int32_t atom = 0; atom < atoms; atom++)
        for (int axis = 0; axis < 3; axis++)
            out[3 * atom + axis] = core->force_eV_A[atom][axis];
}

Status gbirr_read_chi(const Core *core, int32_t atoms, double *chi) {
    if (!core->loaded || atoms != core->atoms)
        return GBIRR_BAD_ARGUMENT;
    for (int32_t atom = 0; atom < atoms; atom++)
        chi[atom] = core->chi[atom];
    return GBIRR_OK;
}
