"""The tolerances and budgets of evaluation, each with its reason.

Unless its comment says otherwise, a tolerance is a length as a share of the figure's size. Budgets
count steps and never time, so the same input gives the same answer on any machine.
"""

# ---- The check of an answer ----

# Every answer meets every constraint to this: what a long construction in doubles can be held to.
TOLERANCE = 1e-9
# A small feature is held to this many times the tolerance, as a share of its own size. Otherwise
# two tiny dimensions that differ would agree.
FEATURE_SLACK = 100
# An error below this share of the largest dimension is rounding, however small the feature.
ROUNDING = 1e-14
# So is one below this share of the numbers that it is computed from: some of their last bits.
LAST_BITS = 2e-15
# A dimension below this is a zero with rounding in it, and says nothing of a feature's size.
NEGLIGIBLE = 1e-11
# A sketch this many times larger than every dimension does not tell the figure's size.
OTHER_ORDER = 1e4
# A figure this many times larger than any number in its problem has points where parallels meet:
# their last bits alone are larger than the tolerance.
HORIZON = 1e7
# At a double root a figure is off by the root of its residual. A line or a radius that is this
# many times longer has not collapsed, and needs no estimate of the true error.
CLEAR_OF_COLLAPSE = 30
# Otherwise it must be this many times that estimate, which is only of first order.
FORWARD_ERROR_FACTOR = 10
# It must also be this many times what its own constraints miss by, or a short enough arm would
# meet any angle.
ARM_OVER_MISS = 1e5

# ---- Telling figures apart ----

# A double root has half the digits, so its two copies lie some 1e-8 apart. Nearer than this, two
# figures or roots are one.
SAME = 1e-6
# Two copies of a double root that each only meet the tolerance may lie this far apart.
ALIKE = 1e-4
# Nearer than this, they differ by rounding alone.
IDENTICAL = 1e-12
# Rounding grows along a construction. A step that misses by less than this is kept, and the
# finished figure is then polished and held to the full tolerance.
NEARLY = 1e-6
# A finished figure that misses by less than this may still be one that polishing corrects.
DRIFT = 1e-3
# A step is singular if perturbing its inputs by the first moves its results by the second. At a
# mere tangency they move by the root of the first.
SINGULAR_PERTURBATION, SINGULAR_SHIFT = 1e-11, 1e-3
# A construction that magnifies errors by more is passed over, if there is one that does not.
ILL_CONDITIONED = 1e4

# ---- Least squares and Newton's method ----

# Two units in the last place: no iteration gets a residual below this.
EPSILON = 4e-16
# Less damping would let the rounding in dependent equations steer a step.
LEAST_DAMPING = 1e-10
# Iterations of least squares. Convergence to a double root is linear, and takes about 30.
ITERATIONS = 100
# From a random start, a descent that takes longer, or gains less, is mostly caught in a minimum.
BLOCK_ITERATIONS, BLOCK_GAIN = 60, 1e-3
# After a Newton step this short, the next would be rounding.
CONVERGED = 1e-8
# Newton's root is its start's own if the first step is shorter than the first, as a share of the
# block's width, and each is the second times the last, as Kantorovich's theorem asks.
LONGEST_TRUSTED, CONTRACTION = 0.3, 0.25
# Evaluations for damped Newton, and halvings of one step, after which it is caught in a minimum.
NEWTON_EVALUATIONS, NEWTON_HALVINGS = 150, 16

# ---- Least motion ----

# In degrees: the change of an angle that is as large as a move across the whole figure.
RADIAN = 57.3
# Only points count in a figure's motion. Other unknowns move this many times more readily, which
# still decides those that no point does. A free line slides more readily than it turns.
MOBILITY_OF_NUMBERS, MOBILITY_OF_DIRECTIONS = 1e3, 30.0
# The damping of a velocity: above the rounding in dependent equations, below any real stiffness.
VELOCITY_DAMPING = 3e-9
# A strict inequality that limits a motion is kept with this much to spare: clear of collapse.
STRICT_MARGIN = 1e-5
# Least squares has collapsed a line or a radius that ends below the first. It is then run again
# with that held at the second.
COLLAPSED, HELD_OPEN = 1e-3, 0.05

# ---- The reference figure ----

# The pull towards the sketch, weakened in turn. Plain least squares swings soft parts of a figure
# far away to correct small errors; under a pull they move last, and only as far as they must.
PULLS = (1.0, 1e-1, 1e-2, 1e-3, 1e-4)
# Iterations under each pull, which stop once one gains less than this share.
PULL_ITERATIONS, PULL_GAIN = 12, 1e-2
# Steps along the solutions of a loose figure, towards the one nearest its sketch.
SLIDES = 40
# A sketch's own errors explain a solution that is at most this many times as far from it.
EXPLAINED = 5
# A condition counts as met by a drawing if another is missed by this many times as much.
STANDS_OUT = 100
# A sketch whose typical error is above this shows a shape, and not positions.
ROUGH = 0.1
# A sketch this many times its size from its given coordinates was drawn elsewhere.
ELSEWHERE = 10
# A determined figure with more unknowns is built first, and settled only if a step is uncertain.
LARGEST_SETTLED = 400
# A step's side is uncertain if the other root is nearly as near: by this many typical errors.
UNCERTAIN_SIDE = 8
# The pulls under which it is settled then. The last reaches about 1/√pull points along a chain.
LOCAL_PULLS = (1e-1, 1e-3, 1e-5)
# A constraint is met there if it is missed by less than this share of the sketch's typical error.
RELAXED = 0.1

# ---- Tolerances of dimensions ----

# In turn, the weight of exact conditions over that of the tightest dimension, and the pull towards
# the start. What is free drifts by the square of a deviation over their product.
PENALTIES = (1.0, 1.0), (10.0, 0.1), (1e2, 1e-2), (1e3, 1e-3), (1e4, 1e-4), (1e5, 1e-6)
# A fit ends at a step that gains less than this share: the next would be far below any tolerance.
ADJUSTMENT_GAIN = 1e-5
# In a linear fit, the compliance of an exact equation and of the loosest dimension. Their ratio is
# the fit's error, and the first is above the rounding in dependent equations.
COMPLIANCES = 1e-13, 1e-4
# A branch is tested against so many changes of the dimensions, each to some of them.
TOLERANCE_SHADOWS = 12
# A deviation is an outlier if it is this many times the others', each over its standard deviation.
# Normal noise is that large once in a million.
OUTLIER = 5
# Few spare dimensions leave the noise uncertain. This share of clean figures may still be blamed.
FALSE_ALARMS = 0.002
# The dimensions that are tested for the next outlier, and the outliers that are named.
OUTLIER_CANDIDATES, MOST_OUTLIERS = 12, 10

# ---- Networks of distances, in units of a typical one ----

# The widths of the beam in turn. A further one is tried while its width times the number of ranges
# is below the second, which takes some ten seconds.
BEAM_WIDTHS, BEAM_WORK = (4, 16, 64, 256), 150_000
# The latest points are fitted as a new one arrives: enough for two residues of a protein.
WINDOW = 12
# Figures whose latest points, so many, lie on the same sides take one place in the beam.
TOLD_APART = 40
# All points are fitted once the misses' squares are this many times what the last such fit left.
GROWTH = 4
# Places tried on the arc that an interval leaves. A fit then finds the best near one.
ARC_SAMPLES = 8
# Iterations of a fit, and the gain that keeps it going: in the beam, and after a mirroring.
BEAM_REFIT, MIRROR_REFIT = (12, 0.1), (40, 0.05)
# The points that are tried on their other side at a time, and the rounds of that.
MIRRORED, MIRROR_ROUNDS = 4, 30
# An exact distance weighs so much beside an interval, or the intervals would hide a flat ring's
# wrong side. More would slow the fits.
EXACT_RANGE = 10.0
# A range of the first width places a point as well as an exact one. One of 1 over the second holds
# it half as firmly.
NARROW_RANGE, LOOSE_RANGE = 1e-3, 30
# A group of points is flat if it is thinner than this share of its width.
THIN = 0.1
# A sum of squared misses that is rounding, and one that a last projection takes the rest of.
MET_COST, FOUND_COST = 1e-24, 1e-17
# Under exact ranges, the narrowest beam gives up a figure that costs this many times the best one.
PRUNED_COST = 1e10
# The least damping that normal equations can bear.
RANGE_DAMPING = 1e-11
# With less, the many spare ranges of a network need rows exchanged, which fills the factors.
NETWORK_DAMPING = 1e-6

# ---- The witness ----

# The witness lies this far from the reference figure, as a share of each feature's size. What is
# special only there then shows by its square or its cube, far above rounding.
WITNESS_REACH = 0.1
# A sketch whose incidences are this near to holding was solved once, and is in its family.
MET_AS_DRAWN = 1e-4
# A step of the walk has kept to its family if the projection corrects it by less than this share.
WALK_BEND = 0.25
# Steps that are tried, and the length at which one is taken however it bends.
WALK_STEPS, SHORTEST_WALK = 12, 2e-3
# Three iterations take a perturbation of the first down to rounding. At a double root they leave an
# error above the second.
NUDGE, STRAINED = 1e-5, 1e-13
# At the reference figure, an equation that adds less than this to the rank is better checked.
WEAK_ROW = 1e-5

# ---- Dependencies and mobility ----

# A stiffness below this is none, for unit gradients: above the rounding of a long construction.
LEAST_STIFFNESS = 1e-7
# A constraint with less of a unit stress would leave the figure all but free if it went.
LEAST_STRESS = 1e-6
# A figure is moved this far to see what follows: clear of a double root's blur, and still nearly
# along the tangent. A flex that comes back by the second share of that has sprung back.
PROBE, SPRUNG = 1e-3, 0.03
# A drawing whose typical error is above this may not show the figure that is meant.
CREDIBLE = 0.03
# Up to so many constraints a set is small, and costs about what any other small one does.
SMALL_SET = 30
# A set is tested with up to this many times as many incidences round it, were it no smaller.
CONTEXT = 3
# Constraints in all the sets that are tested until a conflict is found. After that, the second and
# one in so many of the problem's, which costs about as much as the rest of a diagnosis.
MOST_TESTED, TESTED, TESTED_SHARE = 3000, 200, 20
# In a problem of more constraints, no conflict is sought by fits of the whole.
LARGEST_NARROWED = 300
# Constraints that a whole problem, or a large set, is solved without in turn.
SUSPECTS = 2
# Conflicts that get mends, members of each that are tried, and branches of one with no sketch.
MENDED_CONFLICTS, MENDED_MEMBERS, MENDED_BRANCHES = 10, 12, 64
# A proof needs a contradiction this large: clear of what the check of an answer would pass.
LEAST_PROVEN = 1e-7
# A loop of more turns and slides is not searched for a measure that keeps it open: that is cubic.
LONGEST_PROVEN_LOOP = 30
# An identity is sought by dense algebra among so many equations, for each choice of so many sides,
# at so many more points than it has terms. Angles are added up for so many choices of their sides.
LARGEST_PROVEN, PROVEN_SIDES, SPARE_SAMPLES, PROVEN_TURNS = 400, 3, 8, 4096

# ---- Continuation ----

# The error estimate of a step, over its length. The path itself is an order more accurate.
PATH_ERROR = 2e-4
# Two motions that pass nearer than this are taken to cross. Their dimensions then differ from
# those of a true crossing by about its square.
CROSSING = 3e-4
# A path ends where no step longer than this share of it succeeds, which locates a lock.
SHORTEST_STEP = 1e-9
# Orientation is judged with this damping, which hides the rounding in dependent equations.
ORIENTATION_DAMPING = 1e-6
# Iterations that bring a step back to the path; if it takes more, the step was too long.
CORRECTIONS = 10
# The step was also too long if one of them gains less than this share.
CORRECTION_GAIN = 0.1
# A path also ends where so many steps together take less than this share of it.
STALL_STEPS, STALL_SHARE = 150, 1e-4
# Steps on one path: enough for some dozens of full turns.
PATH_STEPS = 4000
# A drawing turns by less than one on its way to its dimensions.
DEFORMATION_STEPS = 400

# ---- Dragging ----

# The compliance of a constraint, beside 1 for a goal. The rest of the figure resists by
# VELOCITY_DAMPING, so each of the three is all but absolute for the next.
CONSTRAINT_COMPLIANCE = 1e-12
# A step may turn the gradient of any constraint by this many radians, and change an unknown by the
# second as a share of its size.
DRAG_TURN, DRAG_REACH = 0.12, 0.5
# It may bring the Jacobian's determinant down to this share, which keeps it clear of a crossing.
DRAG_DETERMINANT_RATIO = 0.3
# The pointer's move is halved, down to this, before a step is damped.
DRAG_SHORT_STRIDE = 2e-3
# Newton's method has arrived after a step this short: at the pointer, and on the way there.
DRAG_ARRIVED, DRAG_PASSED = 1e-6, 1e-4
# From a crossing or a dead centre the figure backs off so far, to go on as it came.
DRAG_BACK_OFF = 1e-3
# It is at a dead centre if the first share of some move hardly moves what is dragged: by less than
# the second for each unit.
DEAD_CENTRE_SHARE, DEAD_CENTRE_LEVER = 0.01, 1e-3
# No point goes this many times further than the pointer, and the figure's size. The centre of an
# arc that is dragged flat would run off for ever.
DRAG_HORIZON = 100
# A line or a radius is not dragged below this, well clear of collapse.
DRAG_CLEARANCE = 1e-4
# Linear systems for one frame: enough for some dozens of turns.
DRAG_STEPS = 3000
# A rigid part moves as a body if that spares so many points.
FEWEST_IN_BODY = 4

# ---- Sweeps ----

# The places along a range at which the stored branch is tested for a kink or a lock.
STATIONS = 512
# Round a lock, or where the branch seems to have a kink, so many more, and again among those.
SUBSTATIONS = 128
# A kink is taken for one if it remains after so many of those closer looks.
CLOSER_LOOKS = 3
# A fourth difference above this share of a coordinate's usual step is a kink.
KINK = 2e-3
# The share of a range by which its motion starts early: well clear of a crossing at its end.
LEAD_IN = 0.01
# Beyond a lock, a plan that cannot be run on all stations at once is tried at this many places.
PROBES = 12
# Rows of a track that lie within this share one Jacobian, and still gain two digits a step.
CHORD = 0.02
# The separate stretches of one range that are followed.
STRETCHES = 64

# ---- The search of other branches ----

# Steps that one search may run: a base, and so many for each step of the plan.
SEARCH_STEPS, SEARCH_STEPS_PER_STEP = 60_000, 30
# The starts for each numeric block, None for all, and what they cost in plain steps. Most roots
# come from the first starts, so many branches are tried before many starts are.
BLOCK_EFFORTS = ((8, 1000), (32, 1500), (None, 10_000))
# From this many steps, or unknowns in a block, a search of numeric roots is cut short.
LARGE_PLAN = 200
# Finished branches that are checked and ranked by their distance from the drawing.
LEAVES = 20
# Random starts for n unknowns that are solved at once: the first over n, and at most the second.
FIGURE_STARTS, MOST_FIGURE_STARTS = 3000, 30
BLOCK_STARTS, MOST_BLOCK_STARTS = 2000, 120

# ---- Numeric blocks and fits ----

# Damped Newton is at a root if it misses by less than this, and ROUNDING of the largest unknown.
ROOT_RESIDUAL = 1e-11
# A Newton step longer than the first is singular. Up to the second many unknowns, a dense
# decomposition can then be afforded.
SINGULAR_STEP, LARGEST_DENSE_STEP = 1e9, 60
# A singular value below this share of the largest is a zero, whose direction is left open.
RANK_CUTOFF = 1e-9
# A unit gradient that elimination leaves below this belongs to a dependent equation.
DEPENDENT_ROW = 1e-7
# Rank is judged at a solution, where theorems hold, if one meets the first within the second.
RANK_MISS, RANK_REACH = 1e-10, 1e3
# A lifted root that polishing moves by more, over 1 + its way from the start, is another root.
LIFTED_SHIFT = 1e-5
# A least motion that leaves more than this share of a push unmet is none.
UNMET_PUSH = 1e-4

# ---- Real homotopy ----

# Steps on the path from the sketch, and on one through a root, which may meet many others.
SKETCH_PATH_STEPS, ROOT_PATH_STEPS = 400, 1000
# Each attempt's nudge off a symmetric sketch, and factor on the weights for sharper turns.
SKETCH_PATH_ATTEMPTS = ((0.0, 1.0), (1e-5, 0.02), (1e-3, 1.0), (2e-2, 1.0))
# Nothing tells when all roots are found: steps in all, idle tries in a row, and unknowns at most.
EXPLORING_STEPS, IDLE_TRIES, LARGEST_EXPLORED = 3000, 12, 200
# A path, real or complex, with a coordinate above this many units runs off to infinity.
DIVERGED = 1e9
# A replay slides at most so often. Within the second it has arrived, or has stopped moving.
REPLAY_SLIDES, REPLAY_ARRIVED = 100, 1e-5

# ---- Enumeration and complex homotopy ----

# Sets of signs tried for a block whose roots can only be searched for: each costs a search.
SEARCHED_SIDES = 16
# Shapes and states that round alike on these grids, far finer than SAME, share what follows them.
SHAPE_GRID, STATE_GRID = 1e-10, 1e-9
# Once roots are known to differ by little more than SAME, figures are told apart by this.
FINEST = 1e-8
# With many digits, a number is 0 if it is this many orders of magnitude below the data. There are
# enough digits to tell that at a root of this multiplicity.
PRECISE_DIGITS, PRECISE_MULTIPLICITY = 40, 6
# Newton's method has no real root to go to if so many steps do not halve the length of a step.
PRECISE_IDLE_STEPS = 8
# A coefficient this small beside its terms, or in a normalised polynomial, is rounding.
ZERO_TERM = 1e-13
# Beyond so many unknowns, or terms in one product, a block is too costly to expand.
LARGEST_EXPANDED, MOST_PRODUCTS = 150, 200_000
# Paths, and paths times the square of the number of variables: that much takes about a minute.
MOST_COMPLEX_PATHS, COMPLEX_WORK = 20_000, 4_000_000
# Steps on a path at first, and attempts: unsure ends are sought again with shorter steps.
COMPLEX_PATH_STEPS, COMPLEX_ATTEMPTS = 1500, 3
# In the time -log t: from the first a path has told what its end is; at the second t is rounding.
LATE_TIME, LAST_TIME = 11.0, 33.0
# Newton's method converges at once at a regular end: its last step and its whole move are below
# the first two, and the least singular value is above the third.
REGULAR_STEP, REGULAR_SHIFT, REGULAR_SINGULAR_VALUE = 1e-9, 1e-5, 1e-12
# Singular ends have few digits: two within the first are one root, and below the second is 0.
SAME_SINGULAR_END, ZERO_AT_SINGULAR_END = 1e-3, 1e-5
# Two regular ends this near are one, so a path has jumped.
SAME_REGULAR_END = 1e-9
# An end with imaginary parts below this may be a real multiple root, and is tried.
NEARLY_REAL = 1e-2
# Beyond so many units, the lower terms of a quadric are below the tolerance beside its highest.
FAR_ROOT = 3e4
# Unknowns of a block whose roots are also counted by algebra, and steps of that: some 0.1 seconds.
LARGEST_COUNTED, GROEBNER_REDUCTIONS = 4, 2000
# A singular root is pushed this far. On a continuum it stays away; an isolated one comes back.
CONTINUUM_PUSH = 0.02

# ---- Intervals ----

# Data are taken to be this many last places wide, so that a tangency which is written to 15 digits
# is not refuted.
DATA_ULPS = 24
# No box is bisected below this: a double root has half the digits.
BOX_RESOLUTION = 1e-7
# A wider box than the first may hide solutions that a user would tell apart. Proven boxes that are
# narrower than the second, and round alike to it, are one.
WIDEST_BOX, SAME_BOX = 1e-4, 1e-10
# More narrow boxes than this for one set of inputs are a curve of roots, not a list.
MOST_NARROW_BOXES = 1000
# A box is doubled at most so often for a proof: round a multiple root, none succeeds.
INFLATIONS = 4
# The largest system that is treated as one dense matrix, at a cubic cost.
LARGEST_DENSE_PROOF = 1000
# Products of terms for the proof that one equation follows from others: some tenths of a second.
PROOF_PRODUCTS = 1_000_000
# Where filtering gives no bound, a proof is sought that no root lies so many figures away, with so
# many boxes at once at most. Failing that, the search ends at the last and is incomplete.
BOX_HORIZONS, FAR_BOXES, UNPROVEN_HORIZON = (1e2, 1e9), 4000, 1e3

# ---- Explaining a failure ----

# A pull below this share of what went into it has cancelled, and blames nothing.
CANCELLED_ADJOINT = 1e-6
# Equations are singular, and pull, if their unit gradients have a singular value below this.
SINGULAR_GRADIENTS = 1e-4
# A block with more unknowns is blamed as a whole, which spares a dense solve.
LARGEST_BLAMED = 600
# Each sign doubles the trials that prove a row of a sweep to have no solution.
DEAD_END_SIGNS = 8

# ---- Mechanisms ----

# Axes are parallel, or meet, if they miss by less than this share of their loop's size. A closed
# form that rests on it then still passes the check.
SAME_AXIS = 1e-10
# An equation tells a screw's amount only if its coefficients exceed this, in sizes of its loop.
WEAK_HARMONIC = 1e-6
# Two balls and a turn are the longest way round a loop that a closed form can cut in two.
LONGEST_CLOSED_LOOP = 7
