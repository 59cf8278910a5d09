/* ---- Giving way. ----
 *
 * What the constraints leave free is taken from the sketch. If that leaves no solution, the connected
 * pieces that miss a constraint move as little as it takes: Levenberg-Marquardt with steps of least
 * norm, each found by conjugate gradients. Unknowns are in units of their weights. */

typedef struct {
    double *r, *loose, *weights, *scales, *residuals, *slopes; /* `loose` marks the pieces */
    double *x, *step, *descent, *direction, *left, *image;
} Pulled;

static double square(const double *x, int length)
{
    double sum = 0;
    for (int i = 0; i < length; i++) sum += x[i] * x[i];
    return sum;
}

/* Sets the scaled residuals and slopes, and returns the largest residual. An inequality with room
 * to spare has none. With `rescale`, each row's scale is first set from its slopes. */
static double pull(const Pulled *p, int rescale)
{
    double worst = 0;
    for (int i = 0; i < PULLS_LENGTH; i++) {
        const Span links = PULLS[i].links;
        const char relation = CHECKS[PULLS[i].check].relation;
        double *slopes = p->slopes + links.first, residual, norm;
        int active = p->loose[PULLS[i].piece] != 0;
        if (active) call(p->r, PULLS[i].call);
        for (int k = 0; k < links.end - links.first; k++)
            slopes[k] = p->r[SPARE + 1 + k] * p->weights[LINKS[links.first + k]];
        norm = sqrt(square(slopes, links.end - links.first));
        if (rescale) p->scales[i] = isfinite(norm) && norm > 0 ? 1 / norm : 1;
        residual = p->r[SPARE] * p->scales[i] - (relation == '>' ? 1e-7 : 0);
        active = active && (relation == '=' || !(residual >= 0));
        p->residuals[i] = active ? residual : 0;
        for (int k = 0; k < links.end - links.first; k++)
            slopes[k] = active ? slopes[k] * p->scales[i] : 0;
        worst = fmax(worst, fabs(p->residuals[i]));
    }
    return worst;
}

/* The step that makes |J step + residuals|^2 + |damping step|^2 least. */
static void damped_step(const Pulled *p, double damping)
{
    const int n = MOVABLES_LENGTH, m = PULLS_LENGTH;
    double first = 0, last = 0;
    for (int j = 0; j < n; j++) p->step[j] = p->direction[j] = 0;
    for (int i = 0; i < m; i++) p->left[i] = -p->residuals[i];
    for (int round = 0; round < 2000 && round < 10 * n; round++) {
        double now, length;
        for (int j = 0; j < n; j++) p->descent[j] = -damping * damping * p->step[j];
        for (int i = 0; i < m; i++)
            for (int k = PULLS[i].links.first; k < PULLS[i].links.end; k++)
                p->descent[LINKS[k]] += p->slopes[k] * p->left[i];
        now = square(p->descent, n);
        if (round == 0) first = last = now;
        if (!(now > 1e-22 * first)) return;
        for (int j = 0; j < n; j++) p->direction[j] = p->descent[j] + now / last * p->direction[j];
        for (int i = 0; i < m; i++) {
            p->image[i] = 0;
            for (int k = PULLS[i].links.first; k < PULLS[i].links.end; k++)
                p->image[i] += p->slopes[k] * p->direction[LINKS[k]];
        }
        length = now / (square(p->image, m) + damping * damping * square(p->direction, n));
        for (int j = 0; j < n; j++) p->step[j] += length * p->direction[j];
        for (int i = 0; i < m; i++) p->left[i] -= length * p->image[i];
        last = now;
    }
}

static void project(const Pulled *p)
{
    double worst = pull(p, 1), cost = square(p->residuals, PULLS_LENGTH), caution = 0.3, least = 0;
    int stalls = 0;
    for (int j = 0; j < MOVABLES_LENGTH; j++)
        least = fmax(least, 4e-16 * (1 + fabs(p->r[MOVABLES[j].at]) / p->weights[j]));
    for (int round = 0; round < 100 && worst > least && stalls <= 6; round++) {
        const double damping = fmax(caution * fmin(worst, 1), 1e-10);
        double new_worst, new_cost;
        damped_step(p, damping);
        for (int j = 0; j < MOVABLES_LENGTH; j++) {
            p->x[j] = p->r[MOVABLES[j].at];
            p->r[MOVABLES[j].at] += p->step[j] * p->weights[j];
        }
        new_worst = pull(p, 0);
        new_cost = square(p->residuals, PULLS_LENGTH);
        if (new_cost < cost) {
            stalls = new_cost > 0.9999 * cost ? stalls + 1 : 0;
            worst = new_worst;
            cost = new_cost;
            caution /= 3;
            continue;
        }
        for (int j = 0; j < MOVABLES_LENGTH; j++) p->r[MOVABLES[j].at] = p->x[j];
        if (worst < 100 * least) return;
        pull(p, 0);
        caution = 8 * fmax(caution, damping / fmin(worst, 1));
        stalls += caution * worst > 1;
    }
}

/* Tries from the figure as built and from the sketch, and keeps what is nearer to the sketch. */
static int give_way(double *r)
{
    const int n = MOVABLES_LENGTH, m = PULLS_LENGTH;
    double *best = r + REGISTERS, *rows = best + 7 * n, nearest = HUGE_VAL;
    const Pulled p = {r, best + n, best + 2 * n, rows, rows + m, rows + 4 * m, best + 3 * n,
                      best + 4 * n, best + 5 * n, best + 6 * n, rows + 2 * m, rows + 3 * m};
    const double scale = largest_length(r);
    int starts;
    for (int j = 0; j < n; j++) {
        const Movable *movable = MOVABLES + j;
        if (!isfinite(r[movable->at])) r[movable->at] = movable->sketch;
        p.weights[j] = movable->role == 'l' ? scale
                       : movable->role == 'v' ? fmax(fabs(movable->sketch), 1) : 1;
        p.loose[j] = 0;
    }
    r[SIZE] = figure_size(r);
    starts = missed(r, CONSTRAINTS, NEARLY) ? 2 : 1;
    for (int i = 0; i < m; i++)
        if (missed(r, (Span){PULLS[i].check, PULLS[i].check + 1}, TOLERANCE))
            p.loose[PULLS[i].piece] = 1;
    for (int start = 0; start < starts; start++) {
        double distance = 0;
        for (int j = 0; j < n && start == 1; j++)
            if (p.loose[MOVABLES[j].piece] != 0) r[MOVABLES[j].at] = MOVABLES[j].sketch;
        project(&p);
        for (int j = 0; j < n; j++)
            distance += pow((r[MOVABLES[j].at] - MOVABLES[j].sketch) / p.weights[j], 2);
        r[SIZE] = figure_size(r);
        if (!(distance < nearest) || missed(r, CONSTRAINTS, TOLERANCE)) continue;
        nearest = distance;
        for (int j = 0; j < n; j++) best[j] = r[MOVABLES[j].at];
    }
    for (int j = 0; j < n; j++) r[MOVABLES[j].at] = best[j];
    return nearest < HUGE_VAL;
}
