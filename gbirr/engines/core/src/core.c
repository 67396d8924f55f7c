/* A core's life: choosing its vector path, its memory, loading a slab and reading it back. */
#include "state.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { ALIGNMENT = 64, MAX_PIECES = 16, MAX_ATOMS = 1 << 24, MOST_INTERVALS = 1 << 15 };
static const double MAX_LENGTH_A = 1e6, LEAST_EDGE_A = 0.5;

extern const Kernels portable_kernels;

#ifdef WITH_AVX2
#include <cpuid.h>

extern const Kernels avx2_kernels;

/* Both the processor and the operating system must support the registers. */
static bool runs_avx2(void) {
    const unsigned basics = bit_OSXSAVE | bit_AVX | bit_FMA | bit_POPCNT, saved_registers = 6;
    unsigned a = 0, b = 0, c = 0, d = 0;
    if (!__get_cpuid(1, &a, &b, &c, &d) || (c & basics) != basics)
        return false;
    if (!__get_cpuid_count(7, 0, &a, &b, &c, &d) || !(b & bit_AVX2))
        return false;
    __asm__("xgetbv" : "=a"(a), "=d"(d) : "c"(0));
    return (a & saved_registers) == saved_registers;
}
#endif

static const Kernels *kernels_of(int32_t index) {
    const Kernels *usable[2];
    int32_t count = 0;
#ifdef WITH_AVX2
    if (runs_avx2())
        usable[count++] = &avx2_kernels;
#endif
    usable[count++] = &portable_kernels;
    return index >= 0 && index < count ? usable[index] : NULL;
}

const char *gbirr_path(int32_t index) {
    const Kernels *kernels = kernels_of(index);
    return kernels ? kernels->name : NULL;
}

/* Under the address sanitizer, the gaps between an arena's pieces are out of bounds too. */
#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(start, size) (void)0
#define ASAN_UNPOISON_MEMORY_REGION(start, size) (void)0
#endif

bool arena_reset(Arena *arena, size_t size) {
    size += 2 * ALIGNMENT * MAX_PIECES;
    if (size > arena->size) {
        free(arena->bytes);
        size = (size + size / 8) / ALIGNMENT * ALIGNMENT;
        arena->bytes = aligned_alloc(ALIGNMENT, size);
        arena->size = arena->bytes ? size : 0;
    }
    arena->used = 0;
    ASAN_POISON_MEMORY_REGION(arena->bytes, arena->size);
    return arena->bytes;
}

void *arena_take(Arena *arena, size_t size) {
    void *piece = arena->bytes + arena->used;
    arena->used += (size / ALIGNMENT + 2) * ALIGNMENT;
    ASAN_UNPOISON_MEMORY_REGION(piece, size);
    return piece;
}

Core *gbirr_create(const Eam *eam, int32_t path_index) {
    const Kernels *kernels = kernels_of(path_index);
    const bool sound = eam->cutoff_A > 0 && eam->skin_A >= 0 && eam->density_step > 0 &&
                       eam->cutoff_A + eam->skin_A < MAX_LENGTH_A && eam->pair_intervals > 0 &&
                       eam->pair_intervals < MOST_INTERVALS && eam->embedding_intervals > 0 &&
                       eam->elements > 0 && eam->elements <= GBIRR_MOST_ELEMENTS &&
                       eam->near_count > 0 && eam->near_count <= GBIRR_MOST_NEAR;
    Core *core = kernels && sound ? calloc(1, sizeof(Core)) : NULL;
    if (!core)
        return NULL;
    core->kernels = kernels;
    core->exact = (Listing){(float)eam->skin_A, 0};
    if (make_tables(core, eam))
        return core;
    gbirr_destroy(core);
    return NULL;
}

void gbirr_destroy(Core *core) {
    if (!core)
        return;
    free(core->table_memory.bytes);
    free(core->atom_memory.bytes);
    free(core->grid_memory.bytes);
    free(core->site_memory.bytes);
    free(core->pair_memory.bytes);
    free(core->work_memory.bytes);
    free(core->tier_memory.bytes);
    free(core);
}

static void *zeros(Core *core, size_t item_size) {
    const size_t bytes = ((size_t)core->atoms + MAX_WIDTH) * item_size;
    return memset(arena_take(&core->atom_memory, bytes), 0, bytes);
}

static bool allocate_atoms(Core *core) {
    const size_t each = 3 * sizeof(double) + 4 * sizeof(Quad) + 9 * sizeof(float) + sizeof(Home);
    if (!arena_reset(&core->atom_memory, ((size_t)core->atoms + MAX_WIDTH) * each))
        return false;
    core->start_A = zeros(core, 3 * sizeof(double));
    core->moved_A = zeros(core, sizeof(Quad));
    core->moved_when_listed_A = zeros(core, sizeof(Quad));
    core->force_eV_A = zeros(core, sizeof(Quad));
    core->velocity = zeros(core, sizeof(Quad));
    core->density = zeros(core, sizeof(float));
    core->embedding_slope = zeros(core, sizeof(float));
    core->embedding_eV = zeros(core, sizeof(float));
    core->bonds_eV = zeros(core, sizeof(float));
    core->cap_density = zeros(core, sizeof(float));
    core->cap_bonds_eV = zeros(core, sizeof(float));
    core->homes = zeros(core, sizeof(Home));
    core->in_band = zeros(core, sizeof(bool));
    core->chi = zeros(core, sizeof(float));
    core->elements = zeros(core, sizeof(int32_t));
    core->is_alloy = core->launched = core->caps_summed = core->tiers.listed = false;
    core->pairs.skin_A = -1;
    return true;
}

static Status place(Core *core, int32_t atoms, int32_t lower_cap, int32_t upper_cap,
                    const double *positions_A, const int32_t *elements, const double cell_A[3]) {
    core->loaded = false;
    if (atoms < 1 || atoms > MAX_ATOMS || lower_cap < 0 || upper_cap < 0 ||
        lower_cap > atoms - upper_cap || !(cell_A[0] > LEAST_EDGE_A && cell_A[2] > LEAST_EDGE_A) ||
        !(cell_A[0] + fabs(cell_A[1]) + cell_A[2] < MAX_LENGTH_A))
        return GBIRR_BAD_ARGUMENT;
    core->atoms = atoms;
    core->cap_ends[0] = lower_cap, core->cap_ends[1] = lower_cap + upper_cap;
    core->lx_A = cell_A[0], core->xy_A = cell_A[1], core->ly_A = cell_A[2];
    if (!allocate_atoms(core))
        return GBIRR_NO_MEMORY;
    for (int32_t atom = 0; atom < atoms; atom++) {
        if (elements[atom] < 0 || elements[atom] >= core->tables.elements)
            return GBIRR_BAD_ARGUMENT;
        core->elements[atom] = elements[atom];
        core->is_alloy |= elements[atom] > 0;
    }

    core->bottom_A = MAX_LENGTH_A, core->top_A = -MAX_LENGTH_A;
    for (int32_t i = 0; i < 3 * atoms; i++) {
        if (!(fabs(positions_A[i]) < MAX_LENGTH_A))
            return GBIRR_BLOWN_UP;
        core->start_A[i] = positions_A[i];
        if (i % 3 == 2) {
            core->bottom_A = fmin(core->bottom_A, positions_A[i] - HEADROOM_A);
            core->top_A = fmax(core->top_A, positions_A[i] + HEADROOM_A);
        }
    }
    return GBIRR_OK;
}

Status gbirr_load(Core *core, int32_t atoms, int32_t lower_cap, int32_t upper_cap,
                  const double *positions_A, const int32_t *elements, const double cell_A[3]) {
    const Status status = place(core, atoms, lower_cap, upper_cap, positions_A, elements, cell_A);
    core->loaded = !status;
    return status;
}

Status gbirr_load_piece(Core *core, int32_t atoms, int32_t shell, const double *positions_A,
                        const int32_t *elements, const double cell_A[3], const double *densities) {
    Status status = place(core, atoms, shell, 0, positions_A, elements, cell_A);
    status = status ? status : sum_outside(core, densities);
    core->loaded = !status;
    return status;
}

Status gbirr_substitute(Core *core, int32_t atom, int32_t element) {
    if (!core->loaded || atom < core->cap_ends[1] || atom >= core->atoms || element < 0 ||
        element >= core->tables.elements)
        return GBIRR_BAD_ARGUMENT;
    core->elements[atom] = element;
    core->is_alloy |= element > 0;
    core->tiers.listed = false;
    return GBIRR_OK;
}

static bool are_mobile(const Core *core, int32_t count) {
    return core->loaded && count >= 0 && count <= core->atoms - core->cap_ends[1];
}

Status gbirr_displace(Core *core, int32_t count, const double *offsets_A) {
    if (!are_mobile(core, count))
        return GBIRR_BAD_ARGUMENT;
    const Quad drift_A = core->moved_A[0];
    Quad *moved_A = core->moved_A + core->atoms - count;
    for (int32_t i = 0; i < 3 * count; i++)
        moved_A[i / 3][i % 3] = drift_A[i % 3] + (float)offsets_A[i];
    return GBIRR_OK;
}

Status gbirr_read_offsets(const Core *core, int32_t count, double *offsets_A) {
    if (!core->loaded || count < 0 || count > core->atoms)
        return GBIRR_BAD_ARGUMENT;
    const Quad *moved_A = core->moved_A + core->atoms - count;
    for (int32_t i = 0; i < 3 * count; i++)
        offsets_A[i] = moved_A[i / 3][i % 3] - core->moved_A[0][i % 3];
    return GBIRR_OK;
}

Status gbirr_read_densities(const Core *core, int32_t atoms, double *densities) {
    if (!core->loaded || atoms != core->atoms)
        return GBIRR_BAD_ARGUMENT;
    for (int32_t atom = 0; atom < atoms; atom++)
        densities[atom] = core->density[atom];
    return GBIRR_OK;
}

Status gbirr_read_chi(const Core *core, int32_t atoms, double *chi) {
    if (!core->loaded || atoms != core->atoms)
        return GBIRR_BAD_ARGUMENT;
    for (int32_t atom = 0; atom < atoms; atom++)
        chi[atom] = core->chi[atom];
    return GBIRR_OK;
}

double gbirr_energy(const Core *core) { return core->energy_eV; }

Status gbirr_read_virial(Core *core, double *trace_eV) {
    double sums_eV[4] = {0};
    const Status status = evaluate(core, core->exact, TOTAL_ENERGY);
    if (!status)
        core->kernels->add_virial(core, sums_eV);
    *trace_eV = sums_eV[0] + sums_eV[1] + sums_eV[3];
    return status;
}

Status gbirr_read(Core *core, const Tiering *tiering, double *positions_A, double *forces_eV_A,
                  double *energies_eV) {
    const Status status =
        tiering ? sum_energies_in_tiers(core, tiering) : evaluate(core, core->exact, ATOM_ENERGIES);
    for (int32_t atom = 0; !status && atom < core->atoms; atom++) {
        for (int axis = 0; axis < 3; axis++) {
            const int32_t i = 3 * atom + axis;
            positions_A[i] = core->start_A[i] + (double)core->moved_A[atom][axis];
            forces_eV_A[i] = core->force_eV_A[atom][axis];
        }
        energies_eV[atom] = (double)core->embedding_eV[atom] + (double)core->bonds_eV[atom] / 2;
    }
    return status;
}

int64_t gbirr_evaluations(const Core *core) { return core->evaluations; }
