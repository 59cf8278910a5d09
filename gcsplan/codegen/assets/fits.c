/* Writes the motion that brings a loose figure nearest to its sketch: a matrix, and two centres. */
static void fit_to_sketch(double *r, const Fit *fit)
{
    const int *points = INDICES + fit->points.first, *targets = INDICES + fit->targets.first;
    const int *pose = INDICES + fit->pose.first, count = fit->points.end - fit->points.first;
    Motion motion = STILL;
    double moments[3][3] = {{0}};
    for (int i = 0; i < count; i++) {
        motion.before[i % SPACE] += r[points[i]] * SPACE / count;
        motion.after[i % SPACE] += r[targets[i]] * SPACE / count;
    }
    for (int a = 0; a < SPACE && fit->pivot.end > fit->pivot.first; a++)
        motion.before[a] = motion.after[a] = r[INDICES[fit->pivot.first + a]];
    for (int i = 0; i < count; i += SPACE)
        for (int a = 0; a < SPACE; a++)
            for (int b = 0; b < SPACE; b++)
                moments[a][b] +=
                    (r[points[i + a]] - motion.before[a]) * (r[targets[i + b]] - motion.after[b]);
    if (fit->turns) best_turn(moments, motion.turn);
    for (int a = 0; a < SPACE; a++) {
        double axis[3] = {0, 0, 0};
        axis[a] = 1;
        rotate(motion.turn, axis);
        for (int b = 0; b < SPACE; b++) r[pose[b * SPACE + a]] = axis[b];
        r[pose[SPACE * SPACE + a]] = motion.before[a];
        r[pose[SPACE * SPACE + SPACE + a]] = motion.after[a];
    }
}
