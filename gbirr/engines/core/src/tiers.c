/* Quick forces for the search's trials, with each mobile atom's neighbours in two tiers.
 *
 * The near tier is summed in every step. The far tier is soft, so its density and force are held
 * for a few steps. Atoms of a cap have no lists, and the embedding slope of the perfect crystal.
 */
#include "state.h"

#include <math.h>
#include <string.h>

enum { NEAR_PAIR_FLOATS = 6, FAR_SUM_FLOATS = 4 };
static const float LONGEST_REACH_A = 100;

static bool allocate_tiers(Core *core, size_t capacity) {
    Tiers *tiers = &core->tiers;
    Arena *arena = &core->tier_memory;
    const size_t vector = sizeof(float) << core->kernels->width_bits;
    const size_t groups = (size_t)tiers->groups, list = (size_t)tiers->longest_list * sizeof(float);
    const size_t sizes[] = {
        capacity * vector,
        (groups + 1) * sizeof(size_t),
        groups * vector,
        groups * vector * (size_t)core->tables.near_count * NEAR_PAIR_FLOATS,
        groups * vector * FAR_SUM_FLOATS,
        2 * list,
        list,
        (size_t)core->sites.count * sizeof(Follower),
    };
    size_t bytes = 0;
    for (size_t i = 0; i < sizeof sizes / sizeof *sizes; i++)
        bytes += sizes[i];
    if (!arena_reset(arena, bytes))
        return false;
    tiers->capacity = capacity;
    tiers->slots = arena_take(arena, sizes[0]);
    tiers->first_slot = arena_take(arena, sizes[1]);
    tiers->centres = arena_take(arena, sizes[2]);
    tiers->near_pairs = arena_take(arena, sizes[3]);
    tiers->far_sums = arena_take(arena, sizes[4]);
    tiers->scratch = arena_take(arena, sizes[5]);
    tiers->squares_A2 = arena_take(arena, sizes[6]);
    tiers->followers = arena_take(arena, sizes[7]);
    return true;
}

/* A slope of zero must not become subnormal, which would be slow. */
static float marked(const Core *core, int32_t atom, float slope) {
    const uint32_t caps = atom < core->cap_ends[0]   ? CAP_BIT
                          : atom < core->cap_ends[1] ? CAP_BITS
                                                     : 0;
    const uint32_t marks = CAP_BITS | (core->is_alloy ? ELEMENT_BITS : 0);
    uint32_t bits;
    slope += LEAST_SLOPE;
    memcpy(&bits, &slope, sizeof bits);
    bits = (bits & ~marks) | caps | (uint32_t)core->elements[atom] << ELEMENT_SHIFT;
    memcpy(&slope, &bits, sizeof bits);
    return slope;
}

static float as_in_the_crystal(const Core *core, int32_t atom) {
    return marked(core, atom, core->tables.crystal_slopes[core->elements[atom]]);
}

/* Notes the sites that move, those of mobile atoms first, and gives the caps' their slopes. */
static void list_followers(Core *core) {
    Tiers *tiers = &core->tiers;
    const Sites sites = core->sites;
    const int32_t *ends = core->cap_ends;
    int32_t count = 0;
    for (int32_t site = 0; site < sites.count; site++) {
        const int32_t owner = sites.owner[site];
        sites.base_A[site][3] = as_in_the_crystal(core, owner);
        sites.at_A[site] = sites.base_A[site] + core->moved_A[owner];
        tiers->followers[count] = (Follower){site, owner};
        count += owner >= ends[1];
    }
    tiers->mobile_sites = count;
    for (int32_t site = 0; caps_float(core) && site < sites.count && count < sites.count; site++) {
        tiers->followers[count] = (Follower){site, sites.owner[site]};
        count += sites.owner[site] < ends[1];
    }
    tiers->moving_sites = count;
}

static Status list_in_tiers(Core *core, float reach_A) {
    Tiers *tiers = &core->tiers;
    const Status status = sort_sites(core, reach_A);
    if (status)
        return status;
    const int bits = core->kernels->width_bits;
    tiers->groups = (core->atoms - core->cap_ends[1] + (1 << bits) - 1) >> bits;
    tiers->longest_list = (int32_t)fmin(2 * most_pairs_each(core) + 2 * MAX_WIDTH, 1e8);
    tiers->slopes = core->embedding_slope + core->cap_ends[1];
    for (;; tiers->slots_each += tiers->slots_each / 4 + 8) {
        if (!allocate_tiers(core, (size_t)tiers->groups * tiers->slots_each))
            return GBIRR_NO_MEMORY;
        const Listed listed = core->kernels->list_tiers(core);
        if (listed == TOO_DENSE)
            return GBIRR_BLOWN_UP;
        if (listed == ALL_LISTED)
            break;
    }
    list_followers(core);
    tiers->listed = true;
    return GBIRR_OK;
}

static void share_slopes(Core *core) {
    const Follower *followers = core->tiers.followers;
    const float *slopes = core->embedding_slope;
    Quad *at_A = core->sites.at_A;
    for (int32_t i = 0, count = core->tiers.mobile_sites; i < count; i++)
        ((float *)(at_A + followers[i].site))[3] = slopes[followers[i].owner];
}

static void move_sites(Core *core) {
    const Follower *followers = core->tiers.followers;
    const Quad *base_A = core->sites.base_A, *moved_A = core->moved_A;
    Quad *at_A = core->sites.at_A;
    for (int32_t i = 0, count = core->tiers.moving_sites; i < count; i++)
        at_A[followers[i].site] = base_A[followers[i].site] + moved_A[followers[i].owner];
}

static void fill(Quad *forces, int32_t count, Quad sum) {
    const Quad each = sum / (float)(count ? count : 1);
    for (int32_t atom = 0; atom < count; atom++)
        forces[atom] = each;
}

static Status refresh_tiers(Core *core, const Tiering *tiering) {
    const float reach_A = (float)tiering->reach_A, slack_A = (float)tiering->slack_A;
    if (!(reach_A > 0 && reach_A < LONGEST_REACH_A))
        return GBIRR_BAD_ARGUMENT;
    if (!core->tiers.listed || reach_A != core->sites.reach_A) {
        for (int32_t atom = 0; atom < core->atoms; atom++) {
            if (core->elements[atom] >= GBIRR_MOST_IN_TIERS)
                return GBIRR_BAD_ARGUMENT;
            core->embedding_slope[atom] = as_in_the_crystal(core, atom);
        }
        fill(core->force_eV_A, core->cap_ends[1], (Quad){0});
        return list_in_tiers(core, reach_A);
    }
    const float closer_A = closed_in_A(core);
    return !isfinite(closer_A)  ? GBIRR_BLOWN_UP
           : closer_A > slack_A ? list_in_tiers(core, reach_A)
                                : 0;
}

Status evaluate_in_tiers(Core *core, const Tiering *tiering, bool with_far, Purpose purpose) {
    const Status status = !core->loaded ? GBIRR_BAD_ARGUMENT
                          : with_far    ? refresh_tiers(core, tiering)
                                        : GBIRR_OK;
    core->loaded = !status, core->launched = false;
    if (status)
        return status;
    core->evaluations++;
    move_sites(core);
    if (with_far) {
        share_slopes(core);
        core->kernels->sum_far_tier(core, purpose == ANNEALING);
    }
    core->kernels->embed_tiers(core, purpose == ANNEALING);
    share_slopes(core);
    /* A force that lags would cool or heat, so in dynamics the far tier acts in impulses:
     * Tuckerman, Berne and Martyna, J. Chem. Phys. 97 (1992) 1990. */
    const float far_weight = purpose == SETTLING ? 1 : (float)(with_far * tiering->far_every);
    Quad all, from_upper;
    core->kernels->add_tier_forces(core, far_weight, &all, &from_upper);
    if (caps_float(core)) {
        const int32_t *ends = core->cap_ends;
        fill(core->force_eV_A, ends[0], from_upper - all);
        fill(core->force_eV_A + ends[0], ends[1] - ends[0], -from_upper);
    }
    return GBIRR_OK;
}

Status sum_energies_in_tiers(Core *core, const Tiering *tiering) {
    const Status status = core->loaded
                              ? refresh_tiers(core, &(Tiering){.reach_A = tiering->reach_A})
                              : GBIRR_BAD_ARGUMENT;
    core->loaded = !status, core->launched = false;
    if (status)
        return status;
    core->evaluations++;
    const int32_t caps = core->cap_ends[1];
    const double caps_eV = core->kernels->sum_tier_bonds(core);
    embed(core, caps, ATOM_ENERGIES);
    for (int32_t atom = 0; atom < caps; atom++)
        core->bonds_eV[atom] = 0, core->embedding_eV[atom] = (float)(caps_eV / caps);
    for (int32_t atom = caps; atom < core->atoms; atom++)
        core->embedding_slope[atom] = marked(core, atom, core->embedding_slope[atom]);
    return GBIRR_OK;
}
