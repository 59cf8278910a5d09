/* ---- Numeric blocks. ----
 *
 * A block's stored solution is carried to where its inputs now lie. From there Newton's method is
 * used if it contracts at once; else a homotopy is followed, on which the inputs run from the stored
 * ones at t = 0 to the real ones at t = 1. Neither jumps to another branch. A point `y` holds the
 * unknowns, as offsets from the start in units of their weights, and then t. */

typedef struct {
    const Block *block;
    const Variable *variables; /* the unknowns, then the inputs */
    int n, count;
    double *r, *start, *target, *weights, *unmet, *move, *tangent, *matrix;
} Posed;

static int is_input(const Posed *p, const Part *part, char kind)
{
    for (int i = part->variables.first; i < part->variables.end; i++)
        if (INDICES[i] < p->n || p->variables[INDICES[i]].role == 'x') return 0; /* x: unread */
    return part->kind == kind;
}

/* The motion of the frame of `first` from its stored inputs to the real ones. Adds their squared
 * sizes to `spreads`, and returns the first part of the next frame. */
static const Part *frame_motion(const Posed *p, const Part *first, Motion *motion, double *spreads)
{
    const Part *part, *end = first;
    const double width = p->block->width;
    double points = 0, old = 0, now = 0, moments[3][3] = {{0}};
    int spread;
    *motion = STILL;
    for (; end < PARTS + p->block->parts.end && end->frame == first->frame; end++)
        points += is_input(p, end, 'p');
    for (part = first; part < end; part++)
        for (int a = 0; a < SPACE && is_input(p, part, 'p'); a++) {
            motion->before[a] += p->variables[INDICES[part->variables.first + a]].stored / points;
            motion->after[a] += p->target[INDICES[part->variables.first + a]] / points;
        }
    for (part = first; part < end; part++)
        for (int a = 0; a < SPACE && is_input(p, part, 'p'); a++) {
            old += pow(p->variables[INDICES[part->variables.first + a]].stored - motion->before[a], 2);
            now += pow(p->target[INDICES[part->variables.first + a]] - motion->after[a], 2);
        }
    spread = old > 1e-12 * width * width && now > 1e-20 * old;
    spreads[0] += spread ? old : 0;
    spreads[1] += spread ? now : 0;
    for (part = first; part < end; part++) {
        const int *at = INDICES + part->variables.first;
        for (int a = 0; a < SPACE; a++)
            for (int b = 0; b < SPACE; b++)
                if (spread && is_input(p, part, 'p'))
                    moments[a][b] += (p->variables[at[a]].stored - motion->before[a])
                                     * (p->target[at[b]] - motion->after[b]);
                else if (is_input(p, part, 'd'))
                    moments[a][b] += p->variables[at[a]].stored * p->target[at[b]] * width * width;
    }
    /* The block's own frame may be tied to the axes (1) or the origin (2), or all frames may (3). */
    if (p->block->restraint >= (first->frame ? 3 : 2)) *motion = STILL;
    else if (first->frame || !p->block->restraint) best_turn(moments, motion->turn);
    return end;
}

/* `own` is the motion of the block's own frame, into which a rotation turns the part's. */
static void carry_part(Posed *p, const Part *part, const Motion *motion, Motion own, double scale)
{
    const int *at = INDICES + part->variables.first, is_point = part->kind == 'p';
    double x[4] = {0, 0, 0, 0};
    for (int a = 0; a < part->variables.end - part->variables.first; a++)
        x[a] = p->variables[at[a]].stored - (is_point && a < 3 ? motion->before[a] : 0);
    if (part->kind != 'r') {
        rotate(motion->turn, x);
        for (int a = 0; a < SPACE; a++)
            p->start[at[a]] = is_point ? motion->after[a] + scale * x[a] : x[a];
        return;
    }
    if (SPACE == 3) compose(own.turn, x, 1);
    compose(own.turn, motion->turn, -1);
    if (SPACE == 2) rotate(own.turn, x);
    for (int a = 0; a < 2 * SPACE - 2; a++) p->start[at[a]] = SPACE == 2 ? x[a] : own.turn[a];
}

/* Sets the start and the weights. */
static void carry(Posed *p)
{
    const Part *first = PARTS + p->block->parts.first, *end = PARTS + p->block->parts.end, *part;
    Motion own = STILL, motion;
    double spreads[2] = {0, 0}, scale, size;
    for (part = first; part < end;) part = frame_motion(p, part, &motion, spreads);
    scale = spreads[0] > 0 && p->block->restraint < 2 ? sqrt(spreads[1] / spreads[0]) : 1;
    size = p->block->width > 0 ? scale * p->block->width : p->r[PROBLEM];
    for (int i = 0; i < p->count; i++) {
        const double stored = p->variables[i].stored, real = p->target[i];
        const char role = p->variables[i].role; /* length, distance, unit, variable, angle */
        p->start[i] = role == 'l' || role == 'd' ? scale * stored
                      : role == 'u' || role == 'v' ? stored
                      : role == 'a' ? real + remainder(stored - real, 360) : real;
        if (i < p->n) p->weights[i] = role == 'l' ? size : role == 'v' ? fmax(fabs(stored), 1) : 1;
    }
    for (part = first; part < end;) {
        const Part *next = frame_motion(p, part, &motion, spreads);
        if (part->frame == 0) own = motion;
        for (; part < next; part++) carry_part(p, part, &motion, own, scale);
    }
}

static void place(const Posed *p, const double *y, double t)
{
    for (int i = 0; i < p->count; i++)
        p->r[p->variables[i].at] = i < p->n ? p->start[i] + y[i] * p->weights[i]
                                            : p->target[i] + (t - 1) * (p->target[i] - p->start[i]);
}

#define ENTRY(i, j) p->matrix[(size_t)(i) * (3 * band + 1) + (j) - (i) + band]

/* Solves the band matrix for `move` and `tangent` at once. The sign of its determinant, or 0. */
static int eliminate(const Posed *p)
{
    const int n = p->n, band = p->block->band;
    double *move = p->move, *tangent = p->tangent;
    int sign = 1;
    for (int k = 0; k < n; k++) {
        int pivot = k;
        for (int i = k + 1; i < n && i <= k + band; i++)
            if (fabs(ENTRY(i, k)) > fabs(ENTRY(pivot, k))) pivot = i;
        if (!(fabs(ENTRY(pivot, k)) > 0)) return 0;
        if (pivot != k) { /* a swap that negates one row leaves the determinant alone */
            for (int j = k; j < n && j <= k + 2 * band; j++) mix(&ENTRY(k, j), &ENTRY(pivot, j), 0, 1);
            mix(move + k, move + pivot, 0, 1);
            mix(tangent + k, tangent + pivot, 0, 1);
        }
        if (ENTRY(k, k) < 0) sign = -sign;
        for (int i = k + 1; i < n && i <= k + band; i++) {
            const double factor = ENTRY(i, k) / ENTRY(k, k);
            if (factor == 0) continue;
            for (int j = k + 1; j < n && j <= k + 2 * band; j++) ENTRY(i, j) -= factor * ENTRY(k, j);
            move[i] -= factor * move[k];
            tangent[i] -= factor * tangent[k];
        }
    }
    for (int k = n - 1; k >= 0; k--) {
        for (int j = k + 1; j < n && j <= k + 2 * band; j++) {
            move[k] -= ENTRY(k, j) * move[j];
            tangent[k] -= ENTRY(k, j) * tangent[j];
        }
        move[k] /= ENTRY(k, k);
        tangent[k] /= ENTRY(k, k);
    }
    return sign;
}

/* Sets `move` to Newton's step at `y` for its t, and `tangent` to the rates of y by t. Returns the
 * sign of the Jacobian's determinant, or 0. `worst` is the largest residual, over its slopes. */
static int linearise(const Posed *p, const double *y, double *worst)
{
    const int n = p->n, band = p->block->band;
    const Span cells = p->block->cells;
    const double t = y[n], instant = 1e-7, *residuals = p->r + SPARE, *slopes = residuals + n;
    *worst = HUGE_VAL;
    place(p, y, t - instant);
    if (!run(p->r, p->block->calls)) return 0;
    for (int i = 0; i < n; i++) p->tangent[i] = residuals[i];
    place(p, y, t);
    if (!run(p->r, p->block->calls)) return 0;
    for (int i = 0; i < n; i++)
        for (int j = i - band; j <= i + 2 * band; j++) ENTRY(i, j) = 0;
    for (int k = cells.first; k < cells.end; k++)
        ENTRY(CELLS[k].row, CELLS[k].column) += slopes[k - cells.first] * p->weights[CELLS[k].column];
    *worst = 0;
    for (int i = 0; i < n; i++) {
        double largest = 1e-300;
        for (int j = i - band; j <= i + band; j++) largest = fmax(largest, fabs(ENTRY(i, j)));
        for (int j = i - band; j <= i + band; j++) ENTRY(i, j) /= largest;
        p->tangent[i] = ((p->tangent[i] - residuals[i]) / instant - p->unmet[i]) / largest;
        p->move[i] = ((1 - t) * p->unmet[i] - residuals[i]) / largest;
        *worst = fmax(*worst, fabs(p->move[i]));
    }
    p->move[n] = 0;
    p->tangent[n] = 1;
    return eliminate(p);
}

/* Newton's method at t = 1. No step may be longer than `reach`, or than `contraction` of the last,
 * and the determinant must end with `sign`, unless that is 0. The root goes to the registers. */
static int newton(const Posed *p, double *y, double reach, double contraction, int sign)
{
    double worst, length = HUGE_VAL;
    int found = 0;
    y[p->n] = 1;
    for (int round = 0; round < ITERATIONS; round++) {
        double next = 0;
        found = linearise(p, y, &worst);
        if (worst < ROUNDING) return round == 0 || !sign || found == sign;
        /* A small feature needs every digit, so steps go on for as long as they contract. */
        for (int i = 0; i < p->n; i++)
            next = isnan(p->move[i]) ? HUGE_VAL : fmax(next, fabs(p->move[i]));
        if (!found || next > reach) break;
        for (int i = 0; i < p->n; i++) y[i] += p->move[i];
        length = next;
        reach = contraction * length;
    }
    return length < CONVERGED && (!sign || found == sign);
}

static double dot(const double *a, const double *b, int length)
{
    double sum = 0;
    for (int i = 0; i < length; i++) sum += a[i] * b[i];
    return sum;
}

/* Brings `y` back to the path by shortest moves, and leaves the unit tangent there, in the sense
 * that the determinant gives it. Fails unless that converges at once. */
static int correct(const Posed *p, double *y, double stride)
{
    const int length = p->n + 1;
    double reach = 0.2 * stride, worst;
    for (int round = 0; round < 8; round++) {
        const int sign = linearise(p, y, &worst);
        const double norm = sign * sqrt(dot(p->tangent, p->tangent, length));
        double along, moved;
        if (!sign) return 0;
        for (int i = 0; i < length; i++) p->tangent[i] /= norm;
        along = dot(p->tangent, p->move, length);
        for (int i = 0; i < length; i++) y[i] += p->move[i] -= along * p->tangent[i];
        moved = sqrt(dot(p->move, p->move, length));
        if (!(moved <= reach)) return 0;
        if (moved < 1e-4 * stride) return 1;
        reach = moved / 2;
    }
    return 0;
}

/* Follows the path by arc length from `here`, its start, until it meets t = 1. */
static int follow(const Posed *p, double *here, double *heading, double *there)
{
    const int n = p->n;
    double stride = 0.1, sense;
    if (!correct(p, here, 1)) return 0;
    sense = p->tangent[n] > 0 ? 1 : -1;
    for (int i = 0; i <= n; i++) heading[i] = sense * p->tangent[i];
    for (int tries = 0; tries < 2000 && stride > 1e-8 && here[n] >= -1e-6; tries++) {
        double agreement;
        int turns;
        for (int i = 0; i <= n; i++)
            if (stride * fabs(heading[i]) > 0.25 * fmax(fabs(here[i]), 1))
                stride = 0.25 * fmax(fabs(here[i]), 1) / fabs(heading[i]);
        for (int i = 0; i <= n; i++) there[i] = here[i] + stride * heading[i];
        agreement = correct(p, there, stride) ? sense * dot(heading, p->tangent, n + 1) : 0;
        if (agreement < -0.95 && stride < 1e-4) { /* straight through a bifurcation */
            sense = -sense;
            agreement = -agreement;
        }
        turns = agreement > 0.95 && heading[n] * sense * p->tangent[n] < 0;
        /* A step in which t turns back may pass 1 twice unseen, so it must be short. */
        if (!(agreement > 0.95) || (turns && stride > 1e-4 && 1 - here[n] < stride)) {
            stride /= 2;
        } else if (turns && 1 - here[n] < NEARLY) {
            /* The root is a double one, or the one on this side of the turn. */
            return newton(p, here, 0.01, 0.9, 0);
        } else if (there[n] >= 1) {
            const double share = (1 - here[n]) / (there[n] - here[n]);
            for (int i = 0; i < n; i++) there[i] = here[i] + share * (there[i] - here[i]);
            if (newton(p, there, stride / 4, stride > 1e-4 ? CONTRACTION : 0.9, 0)) return 1;
            stride /= 2;
        } else {
            for (int i = 0; i <= n; i++) {
                here[i] = there[i];
                heading[i] = sense * p->tangent[i];
            }
            stride *= 1.5;
        }
    }
    return fabs(1 - here[n]) < DRIFT && newton(p, here, 0.05, 0.9, 0);
}

static int find_root(double *r, const Block *block)
{
    const int n = block->unknowns, count = block->variables.end - block->variables.first;
    double *start = r + REGISTERS, *room = start + 2 * count, *y = room + 4 * (n + 1), worst;
    Posed p = {block, VARIABLES + block->variables.first, n, count, r, start, start + count, room,
               room + (n + 1), room + 2 * (n + 1), room + 3 * (n + 1), room + 7 * (n + 1)};
    int sign;
    for (int i = 0; i < count; i++) p.target[i] = r[p.variables[i].at];
    carry(&p);
    for (int i = 0; i <= n; i++) y[i] = 0;
    place(&p, y, 0);
    run(r, block->calls);
    for (int i = 0; i < n; i++) p.unmet[i] = isfinite(r[SPARE + i]) ? r[SPARE + i] : 0;
    sign = block->linear ? 0 : linearise(&p, y, &worst);
    if (newton(&p, y, block->linear ? HUGE_VAL : LONGEST_TRUSTED, CONTRACTION, sign)) return 1;
    for (int i = 0; i <= n; i++) y[i] = 0;
    if (follow(&p, y, y + (n + 1), y + 2 * (n + 1))) return 1;
    /* A singular block has no path to follow, but may have a root close by. */
    for (int i = 0; i <= n; i++) y[i] = 0;
    if (newton(&p, y, 0.015, 0.75, 0)) return 1;
    for (int i = 0; i < count; i++) r[p.variables[i].at] = p.target[i];
    return 0;
}
