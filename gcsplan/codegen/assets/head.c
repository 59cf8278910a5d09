/*
$summary
 *
 * This is C99 and needs only libm. It keeps no state, so threads may call it at once.
 *
$example
 *
$params
 *
 * To call it from another file, compile this one as usual, and get its declarations with
 *
 *     #define ${NAME}_DECLARATIONS_ONLY
 *     #include "<the name of this file>"
 *
 * Do not compile it with -ffast-math, which hides the NaNs that it tests for.
 */
#ifndef ${NAME}_DECLARED
#define ${NAME}_DECLARED
#ifdef __cplusplus
extern "C" {
#endif

/* Positions in `params`, and their number. */
enum {
$param_names
};

/* Positions in `out`, and their number. */
enum {
$output_names
};

/* Fills `params` with the defaults. A param that follows others gets NAN, which keeps it so. */
void ${name}_defaults(double *params);

/* Builds the figure for `params`, or for the defaults if that is NULL, and checks it against every
 * constraint. `out` is written only on success. The result is
 *      0   for success;
 *      k   if step k, counted from 1, has no solution on the stored branch;
 *     -1   if a param is not finite or too large, or an expression has no value;
 *     -2   if memory ran out, which only large plans ask for;
 *   < -2   if a dimension is out of its range. */
int ${name}_solve(const double *params, double *out);

/* A result in words, with the step and its constraints. */
const char *${name}_explain(int code);

/* The names as the problem has them. Each list ends with NULL. All texts are UTF-8. */
extern const char *const ${name}_param_names[];
extern const char *const ${name}_output_names[];

#ifdef __cplusplus
}
#endif
#endif

