/* ---- Whether a line, a radius or another strict inequality has vanished within its own error. ---- */

/* For each register, the worst error of an equation that reads it, over the problem's size. */
static void misses_by_register(double *r, double *misses)
{
    r[FLOOR] = r[PROBLEM];
    for (int k = CONSTRAINTS.first; k < CONSTRAINTS.end; k++) {
        const int number = CHECKS[k].call;
        const double miss = CHECKS[k].relation == '=' ? judged(r, number) : 0;
        for (int i = CALL_STARTS[number] + 1; i < CALL_STARTS[number + 1]; i++)
            misses[CALLS[i]] = fmax(misses[CALLS[i]], miss);
    }
}

/* The step of a strict inequality that holds by too little, in a figure that passed; or 0. */
static int collapsed(double *r)
{
    const Guard *guard, *end = GUARDS + GUARDS_LENGTH;
    double *misses = r + REGISTERS + SCRATCH, *shaken = misses + REGISTERS;
    int doubtful = 0;
    run(r, CLEARANCE);
    for (guard = GUARDS; guard < end; guard++) doubtful |= judged(r, guard->call) <= r[CLEAR];
    if (!doubtful) return 0;
    misses_by_register(r, misses);
    /* A short enough arm would meet any angle. */
    for (guard = GUARDS; guard < end; guard++) {
        const double margin = judged(r, guard->call);
        double nearby = 0, least;
        for (int i = guard->unknowns.first; i < guard->unknowns.end; i++)
            nearby = fmax(nearby, misses[INDICES[i]]);
        least = fmax(FORWARD_ERROR_FACTOR * guard->noise, ARM_OVER_MISS * (nearby - ROUNDING));
        if (margin <= r[CLEAR] && !(margin > least)) return guard->step;
    }
    /* A margin's error is how far it moves when the given numbers are shaken by theirs. */
    for (int pattern = -2; pattern <= 2; pattern += pattern == -1 ? 2 : 1) {
        for (int at = 0; at < REGISTERS; at++) shaken[at] = r[at];
        for (int i = 1; i <= GIVEN_LENGTH; i++) {
            const int at = GIVEN[i - 1].at, is_length = GIVEN[i - 1].is_length;
            const double error = (LAST_BITS + misses[at]) * (is_length ? r[PROBLEM] : fabs(r[at]));
            shaken[at] += error * sin((double)pattern * i * i);
        }
        if (take_steps(shaken)) continue;
        for (guard = GUARDS; guard < end; guard++) {
            const double margin = judged(r, guard->call);
            const double error = fabs(judged(shaken, guard->call) - margin);
            if (margin <= r[CLEAR] && !(margin > FORWARD_ERROR_FACTOR * error)) return guard->step;
        }
    }
    return 0;
}
