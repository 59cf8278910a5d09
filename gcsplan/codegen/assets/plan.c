#ifndef ${NAME}_DECLARATIONS_ONLY
#include <math.h>
#include <stdlib.h>

/* The plan works on an array of registers, `r`. Each step writes some from those before it. */

typedef struct { int first, end; } Span; /* rows of a table, without `end` */
typedef struct { void (*run)(double *r, const int *at); int inputs, outputs; } Formula;
typedef struct { int at; double value; } Value;
typedef struct { int at, follows; double value; } Param;
typedef struct { int param, call; } Derived;
typedef struct { int at; double low, high; } Limit;
typedef struct { int call; char relation; int step; } Check; /* '=', '>', or 'g' for >= */
typedef struct { Span points, targets, pivot, pose; int turns; } Fit;
typedef struct { int at; char role; double stored; } Variable;
typedef struct { char kind; int frame; Span variables; } Part; /* point, direction, rotation */
typedef struct { int row, column; } Cell;
typedef struct {
    int unknowns, band, linear, restraint;
    double width;
    Span calls, cells, variables, parts;
} Block;
typedef struct { int call, step; double noise; Span unknowns; } Guard; /* a strict inequality */
typedef struct { int at, is_length; } Given;
typedef struct { Span calls; int block, fit; Span checks; } Step; /* -1 for no block or fit */

#define HALF_TURN 3.14159265358979323846
#define MOST_ON_STACK 4096

/* Tolerances are shares of a size. PROBLEM to CLEAR are the registers of the check. From SPARE on
 * lie a block's residuals and slopes, and in the end the results. */
$constants
/* The test for collapse needs an error for each register, and a second figure. */
#define ROOM (GUARDS_LENGTH ? 3 * REGISTERS + 2 * SCRATCH : REGISTERS + SCRATCH)

/* Exact at right angles, so that what is drawn square stays square. */
#define sin_degrees(x) (fmod(x, 180) == 0 ? 0.0 : sin((x) * (HALF_TURN / 180)))
#define cos_degrees(x) (fabs(fmod(x, 180)) == 90 ? 0.0 : cos((x) * (HALF_TURN / 180)))
#define atan2_degrees(y, x) (atan2(y, x) * (180 / HALF_TURN))
/* Rounding must not break a tangency; loci that are truly apart fail the check. */
#define root(x) ((x) < 0 ? 0.0 : sqrt(x))

/* ---- Formulas: `at` holds the registers of the inputs, then those of the outputs. ---- */

$formulas
/* ---- Tables. A call is the number of a formula, then its `at`. Last rows are padding. ---- */

$tables
/* ---- Running the plan. ---- */

/* Whether the call's outputs are finite. */
static int call(double *r, int number)
{
    const int *row = CALLS + CALL_STARTS[number];
    const Formula *formula = FORMULAS + row[0];
    int finite = 1;
    formula->run(r, row + 1);
    for (int i = 1; i <= formula->outputs; i++)
        finite = finite && isfinite(r[row[formula->inputs + i]]);
    return finite;
}

static int run(double *r, Span calls)
{
    for (int i = calls.first; i < calls.end; i++)
        if (!call(r, i)) return 0;
    return 1;
}

/* Sets the sizes by which errors are judged. With no finite width they are the problem's. */
static void measure(double *r, double width)
{
    r[WIDTH] = width;
    run(r, SCALES);
}

static double figure_width(const double *r)
{
    double width = 0;
    for (int axis = 0; axis < SPACE; axis++) {
        double low = HUGE_VAL, high = -HUGE_VAL;
        for (int i = POINTS.first + axis; i < POINTS.end; i += SPACE) {
            if (r[INDICES[i]] < low) low = r[INDICES[i]];
            if (r[INDICES[i]] > high) high = r[INDICES[i]];
        }
        width = fmax(width, high - low);
    }
    return width;
}

/* The error of an equation or a weak inequality, or the margin of a strict one. */
static double judged(double *r, int number)
{
    call(r, number);
    return r[MISS];
}

/* The step of the check that is missed by most, if that is more than `tolerance`; else 0. */
static int missed(double *r, Span checks, double tolerance)
{
    int blamed = 0;
    r[WORST] = 0;
    for (const Check *check = CHECKS + checks.first; check < CHECKS + checks.end; check++) {
        double miss = judged(r, check->call);
        miss = check->relation == '>' ? !(miss > 0) : isnan(miss) ? HUGE_VAL : miss;
        if (miss > r[WORST]) {
            r[WORST] = miss;
            blamed = check->step;
        }
    }
    return r[WORST] > tolerance ? blamed : 0;
}

/* A failure often shows later than its cause: the first step before `step` that misses, else it. */
static int blame(double *r, int step, int end)
{
    for (int i = 0; i < end; i++)
        if (missed(r, STEPS[i].checks, NEARLY)) return i + 1;
    return step;
}

static int take_steps(double *r);

${optional}static int take_params(double *r, const double *params)
{
    for (int i = 0; i < ${NAME}_PARAMS; i++) {
        r[PARAMS[i].at] = params ? params[i] : PARAMS[i].follows ? NAN : PARAMS[i].value;
        if (isnan(r[PARAMS[i].at]) ? !PARAMS[i].follows : fabs(r[PARAMS[i].at]) > MAX_VALUE) return -1;
    }
    for (int i = 0; i < DERIVED_LENGTH; i++)
        if (isnan(r[PARAMS[DERIVED[i].param].at]) && !call(r, DERIVED[i].call)) return -1;
    if (!run(r, DEFINITIONS)) return -1;
    for (int i = 0; i < LIMITS_LENGTH; i++)
        if (r[LIMITS[i].at] < LIMITS[i].low || r[LIMITS[i].at] > LIMITS[i].high) return -3 - i;
    return 0;
}

/* The step that has no value, or 0. */
static int take_steps(double *r)
{
    for (int i = 0; i < STEPS_LENGTH; i++) {
        if (!run(r, STEPS[i].calls)) return i + 1;
#if BLOCKS_LENGTH
        if (STEPS[i].block >= 0 && !find_root(r, BLOCKS + STEPS[i].block)) return i + 1;
#endif
#if FITS_LENGTH
        if (STEPS[i].fit >= 0) fit_to_sketch(r, FITS + STEPS[i].fit);
#endif
    }
    return 0;
}

/* Builds the figure and checks it. `r` is all zero. */
static int construct(double *r, const double *params, double *out)
{
    int code;
    for (const Value *value = VALUES; value->at >= 0; value++) r[value->at] = value->value;
    if ((code = take_params(r, params))) return code;
    measure(r, HUGE_VAL);
    if ((code = take_steps(r))) return blame(r, code, code - 1);
    measure(r, figure_width(r));
    if ((code = missed(r, CONSTRAINTS, TOLERANCE))) return blame(r, code, STEPS_LENGTH);
#if GUARDS_LENGTH
    if ((code = collapsed(r))) return code;
#endif
    if (!run(r, RESULTS)) return -1;
    for (int i = 0; i < ${NAME}_OUTPUTS; i++) out[i] = r[SPARE + i] + 0.0;
    return 0;
}

void ${name}_defaults(double *params)
{
    for (int i = 0; i < ${NAME}_PARAMS; i++) params[i] = PARAMS[i].follows ? NAN : PARAMS[i].value;
}

int ${name}_solve(const double *params, double *out)
{
#if ROOM <= MOST_ON_STACK
    double r[ROOM] = {0};
    return construct(r, params, out);
#else
    double *r = calloc(ROOM, sizeof *r);
    const int code = r ? construct(r, params, out) : -2;
    free(r);
    return code;
#endif
}

const char *${name}_explain(int code)
{
    if (code > STEPS_LENGTH || code < -2 - LIMITS_LENGTH) return "there is no such code";
    return code > 0 ? FAILURES[code - 1] : code < 0 ? REFUSALS[-1 - code] : "solved";
}
#endif
