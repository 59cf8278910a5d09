/* ---- Rigid motions. A turn is a unit quaternion; in the plane it is about z. ---- */

typedef struct { double turn[4], before[3], after[3]; } Motion;
static const Motion STILL = {{1, 0, 0, 0}, {0, 0, 0}, {0, 0, 0}};

/* p becomes p q, or p / q if `sense` is -1. */
static void compose(double *p, const double *q, double sense)
{
    const double a = p[0], b = p[1], c = p[2], d = p[3];
    const double w = q[0], x = sense * q[1], y = sense * q[2], z = sense * q[3];
    p[0] = a * w - b * x - c * y - d * z;
    p[1] = a * x + b * w + c * z - d * y;
    p[2] = a * y - b * z + c * w + d * x;
    p[3] = a * z + b * y - c * x + d * w;
}

static void rotate(const double *turn, double *vector)
{
    double p[4] = {turn[0], turn[1], turn[2], turn[3]};
    const double q[4] = {0, vector[0], vector[1], vector[2]};
    compose(p, q, 1);
    compose(p, turn, -1);
    for (int i = 0; i < 3; i++) vector[i] = p[i + 1];
}

static void mix(double *a, double *b, double cosine, double sine)
{
    const double old = *a;
    *a = cosine * old - sine * *b;
    *b = sine * old + cosine * *b;
}

/* Jacobi's method: `form` becomes diagonal. Returns the place of its largest eigenvalue. */
static int diagonalise(double form[4][4], double vectors[4][4])
{
    int best = 0;
    for (int sweep = 0; sweep < 8; sweep++)
        for (int p = 0; p < 3; p++)
            for (int q = p + 1; q < 4; q++) {
                if (form[p][q] == 0) continue;
                const double angle = atan(2 * form[p][q] / (form[q][q] - form[p][p])) / 2;
                const double cosine = cos(angle), sine = sin(angle);
                for (int k = 0; k < 4; k++) mix(&form[k][p], &form[k][q], cosine, sine);
                for (int k = 0; k < 4; k++) mix(&form[p][k], &form[q][k], cosine, sine);
                for (int k = 0; k < 4; k++) mix(&vectors[p][k], &vectors[q][k], cosine, sine);
                form[p][q] = form[q][p] = 0;
            }
    for (int i = 1; i < 4; i++)
        if (form[i][i] > form[best][best]) best = i;
    return best;
}

/* The turn that best takes old vectors to new ones; m[a][b] sums old[a] new[b] (Horn 1987). */
static void best_turn(double m[3][3], double *turn)
{
    double bias = 0;
    if (SPACE == 2) {
        const double half = atan2(m[0][1] - m[1][0], m[0][0] + m[1][1]) / 2;
        turn[0] = cos(half);
        turn[3] = sin(half);
        return;
    }
    for (int attempt = 0; attempt < 2; attempt++) {
        const double trace = m[0][0] + m[1][1] + m[2][2];
        double form[4][4], vectors[4][4] = {{1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, 1, 0}, {0, 0, 0, 1}};
        int best, tied = 0;
        form[0][0] = trace + bias;
        for (int a = 0; a < 3; a++) {
            const int b = (a + 1) % 3, c = (a + 2) % 3;
            form[0][a + 1] = form[a + 1][0] = m[b][c] - m[c][b];
            form[b + 1][c + 1] = form[c + 1][b + 1] = m[b][c] + m[c][b];
            form[a + 1][a + 1] = 2 * m[a][a] - trace;
        }
        best = diagonalise(form, vectors);
        for (int i = 0; i < 4; i++) {
            turn[i] = vectors[best][i];
            tied += form[i][i] >= form[best][best] * (1 - 2e-9);
        }
        if (tied < 2) return;
        /* Vectors in line leave a turn about it open; a slight bias closes it with the least. */
        bias = 4e-7 * form[best][best];
    }
}
