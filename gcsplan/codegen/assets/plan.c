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
typedef struct { int at; char role; double sketch; int piece; } Movable;
typedef struct { int call, check, piece; Span links; } Pull; /* links name its movables */
typedef struct { Span calls; int block, fit; Span checks; } Step; /* -1 for no block or fit */

/* A figure meets its constraints to this share of its size. A single step may miss by NEARLY. */
#define TOLERANCE 1e-9
#define NEARLY 1e-6
#define HALF_TURN 3.14159265358979323846
#define MOST_ON_STACK 4096

/* The registers SIZE and MISS are a check's input and output. From SPARE on lie a block's residuals
 * and slopes, and in the end the results. */
$constants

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

/* The step of the check that is missed by most, if that is more than `tolerance`; else 0. */
static int missed(double *r, Span checks, double tolerance)
{
    int step = 0;
    for (const Check *check = CHECKS + checks.first; check < CHECKS + checks.end; check++) {
        double miss;
        call(r, check->call);
        miss = isnan(r[MISS]) ? HUGE_VAL : check->relation == '=' ? fabs(r[MISS]) : -r[MISS];
        if (check->relation == '>' && miss >= -TOLERANCE / 100) miss = fmax(miss, 1);
        if (miss > tolerance) {
            tolerance = miss;
            step = check->step;
        }
    }
    return step;
}

static double largest_length(const double *r)
{
    double largest = 0;
    for (int i = LENGTHS.first; i < LENGTHS.end; i++) largest = fmax(largest, fabs(r[INDICES[i]]));
    return largest > 0 ? largest : DRAWN_SIZE;
}

static double figure_size(const double *r)
{
    double size = 0;
    for (int axis = 0; axis < SPACE; axis++) {
        double low = HUGE_VAL, high = -HUGE_VAL;
        for (int i = POINTS.first + axis; i < POINTS.end; i += SPACE) {
            if (r[INDICES[i]] < low) low = r[INDICES[i]];
            if (r[INDICES[i]] > high) high = r[INDICES[i]];
        }
        size = fmax(size, high - low);
    }
    return size > 0 ? size : largest_length(r);
}

/* A failure often shows later than its cause: the first step before `step` that misses, else it. */
static int blame(double *r, int step, int end)
{
    r[SIZE] = largest_length(r);
    for (int i = 0; i < end; i++)
        if (missed(r, STEPS[i].checks, NEARLY)) return i + 1;
    return step;
}

${numeric}static int take_params(double *r, const double *params)
{
    for (int i = 0; i < ${NAME}_PARAMS; i++) {
        r[PARAMS[i].at] = params ? params[i] : PARAMS[i].follows ? NAN : PARAMS[i].value;
        if (PARAMS[i].follows ? isinf(r[PARAMS[i].at]) : !isfinite(r[PARAMS[i].at])) return -1;
    }
    for (int i = 0; i < DERIVED_LENGTH; i++)
        if (isnan(r[PARAMS[DERIVED[i].param].at]) && !call(r, DERIVED[i].call)) return -1;
    if (!run(r, DEFINITIONS)) return -1;
    for (int i = 0; i < LIMITS_LENGTH; i++)
        if (r[LIMITS[i].at] < LIMITS[i].low || r[LIMITS[i].at] > LIMITS[i].high) return -3 - i;
    return 0;
}

static int take_steps(double *r)
{
    int code;
    r[SIZE] = largest_length(r);
    for (int i = 0; i < STEPS_LENGTH; i++) {
        if (!run(r, STEPS[i].calls)) return blame(r, i + 1, i);
#if BLOCKS_LENGTH
        if (STEPS[i].block >= 0 && !find_root(r, BLOCKS + STEPS[i].block))
            return blame(r, i + 1, i);
#endif
#if FITS_LENGTH
        if (STEPS[i].fit >= 0) fit_to_sketch(r, FITS + STEPS[i].fit);
#endif
    }
    r[SIZE] = figure_size(r);
    code = missed(r, CONSTRAINTS, TOLERANCE);
    return code ? blame(r, code, STEPS_LENGTH) : 0;
}

/* `r` is all zero. */
static int construct(double *r, const double *params, double *out)
{
    int code;
    for (const Value *value = VALUES; value->at >= 0; value++) r[value->at] = value->value;
#if PULLS_LENGTH
    for (int j = 0; j < MOVABLES_LENGTH; j++) r[MOVABLES[j].at] = MOVABLES[j].sketch;
#endif
    if ((code = take_params(r, params)) == 0) code = take_steps(r);
#if PULLS_LENGTH
    if (code > 0 && give_way(r)) code = 0;
#endif
    if (code != 0) return code;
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
#if REGISTERS + SCRATCH <= MOST_ON_STACK
    double r[REGISTERS + SCRATCH] = {0};
    return construct(r, params, out);
#else
    double *r = calloc(REGISTERS + SCRATCH, sizeof *r);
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
