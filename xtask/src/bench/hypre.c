/* Times one configuration of hypre on a file of symmetric 5- or 7-point systems.
 *
 * Usage: hypre CONFIGURATION TOLERANCE LIMIT SYSTEMS SOLUTIONS
 *        hypre --version
 *
 * SYSTEMS starts with five 64-bit integers: the number of systems, the dimension d, and the cells
 * along x, y and z. Each system is d + 2 arrays of doubles with x running fastest: the diagonal,
 * the entry towards the lower neighbour along each axis (0 on the boundary), and the right-hand
 * side. SOLUTIONS receives one array per system.
 *
 * Conjugate gradients start from zero and stop at a relative 2-norm residual of TOLERANCE. The
 * program prints the CPU seconds of set-up plus solve and the iterations, each summed over the
 * systems. Filling the matrix is not timed. Once the timed part has taken LIMIT seconds, the
 * program exits with status 3.
 */
#include <HYPRE.h>
#include <HYPRE_parcsr_ls.h>
#include <HYPRE_struct_ls.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

enum { MAX_ITERATIONS = 1000, FAILED = 2, OUT_OF_TIME = 3 };

struct system {
    int dimension, cells;
    HYPRE_Int counts[3];
    double *diagonal, *lower[3], *rhs, *solution;
};

static double tolerance, limit, seconds;
static long iterations;

static void require(int holds, const char *complaint) {
    if (!holds) {
        fprintf(stderr, "%s\n", complaint);
        exit(FAILED);
    }
}

static void give_up(int signal_number) {
    (void)signal_number;
    _exit(OUT_OF_TIME);
}

static double cpu_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static void start_clock(void) {
    if (seconds >= limit) give_up(0);
    long long left = (long long)(1e6 * (limit - seconds)) + 1;
    struct itimerval timer = {.it_value = {left / 1000000, left % 1000000}};
    setitimer(ITIMER_PROF, &timer, NULL);
    seconds -= cpu_seconds();
}

static void stop_clock(void) {
    seconds += cpu_seconds();
    setitimer(ITIMER_PROF, &(struct itimerval){0}, NULL);
}

/* PFMG's codes for its smoothers and coarse operators. */
enum { WEIGHTED_JACOBI = 1, SYMMETRIC_RED_BLACK = 2, GALERKIN = 0, NON_GALERKIN = 1, USE_SMG = -1 };

static void solve_structured(const struct system *s, int smoother, int coarse_operator) {
    HYPRE_Int first[3] = {0}, last[3] = {s->counts[0] - 1, s->counts[1] - 1, s->counts[2] - 1};
    HYPRE_StructGrid grid;
    HYPRE_StructGridCreate(MPI_COMM_SELF, s->dimension, &grid);
    HYPRE_StructGridSetExtents(grid, first, last);
    HYPRE_StructGridAssemble(grid);

    HYPRE_StructStencil stencil;
    HYPRE_StructStencilCreate(s->dimension, s->dimension + 1, &stencil);
    for (int entry = 0; entry <= s->dimension; entry++) {
        HYPRE_Int offset[3] = {-(entry == 1), -(entry == 2), -(entry == 3)};
        HYPRE_StructStencilSetElement(stencil, entry, offset);
    }

    HYPRE_StructMatrix a;
    HYPRE_StructMatrixCreate(MPI_COMM_SELF, grid, stencil, &a);
    HYPRE_StructMatrixSetSymmetric(a, 1);
    HYPRE_StructMatrixInitialize(a);
    for (HYPRE_Int entry = 0; entry <= s->dimension; entry++) {
        double *values = entry == 0 ? s->diagonal : s->lower[entry - 1];
        HYPRE_StructMatrixSetBoxValues(a, first, last, 1, &entry, values);
    }
    HYPRE_StructMatrixAssemble(a);

    HYPRE_StructVector vectors[2];
    for (int v = 0; v < 2; v++) {
        HYPRE_StructVectorCreate(MPI_COMM_SELF, grid, &vectors[v]);
        HYPRE_StructVectorInitialize(vectors[v]);
        HYPRE_StructVectorSetBoxValues(vectors[v], first, last, v == 0 ? s->rhs : s->solution);
        HYPRE_StructVectorAssemble(vectors[v]);
    }

    start_clock();
    HYPRE_StructSolver krylov, cycle;
    HYPRE_StructPCGCreate(MPI_COMM_SELF, &krylov);
    HYPRE_StructPCGSetTol(krylov, tolerance);
    HYPRE_StructPCGSetTwoNorm(krylov, 1);
    HYPRE_StructPCGSetMaxIter(krylov, MAX_ITERATIONS);
    if (smoother == USE_SMG) {
        HYPRE_StructSMGCreate(MPI_COMM_SELF, &cycle);
        HYPRE_StructSMGSetZeroGuess(cycle);
        HYPRE_StructSMGSetTol(cycle, 0.0);
        HYPRE_StructSMGSetMaxIter(cycle, 1);
        HYPRE_StructPCGSetPrecond(krylov, HYPRE_StructSMGSolve, HYPRE_StructSMGSetup, cycle);
    } else {
        HYPRE_StructPFMGCreate(MPI_COMM_SELF, &cycle);
        HYPRE_StructPFMGSetZeroGuess(cycle);
        HYPRE_StructPFMGSetTol(cycle, 0.0);
        HYPRE_StructPFMGSetMaxIter(cycle, 1);
        HYPRE_StructPFMGSetRelaxType(cycle, smoother);
        HYPRE_StructPFMGSetRAPType(cycle, coarse_operator);
        HYPRE_StructPCGSetPrecond(krylov, HYPRE_StructPFMGSolve, HYPRE_StructPFMGSetup, cycle);
    }
    HYPRE_StructPCGSetup(krylov, a, vectors[0], vectors[1]);
    HYPRE_StructPCGSolve(krylov, a, vectors[0], vectors[1]);
    stop_clock();

    HYPRE_Int done;
    HYPRE_StructPCGGetNumIterations(krylov, &done);
    iterations += done;
    HYPRE_StructVectorGetBoxValues(vectors[1], first, last, s->solution);

    (smoother == USE_SMG ? HYPRE_StructSMGDestroy : HYPRE_StructPFMGDestroy)(cycle);
    HYPRE_StructPCGDestroy(krylov);
    for (int v = 0; v < 2; v++) HYPRE_StructVectorDestroy(vectors[v]);
    HYPRE_StructMatrixDestroy(a);
    HYPRE_StructStencilDestroy(stencil);
    HYPRE_StructGridDestroy(grid);
}

static HYPRE_IJMatrix sparse_matrix(const struct system *s) {
    HYPRE_IJMatrix matrix;
    HYPRE_IJMatrixCreate(MPI_COMM_SELF, 0, s->cells - 1, 0, s->cells - 1, &matrix);
    HYPRE_IJMatrixSetObjectType(matrix, HYPRE_PARCSR);
    HYPRE_IJMatrixInitialize(matrix);
    for (HYPRE_BigInt row = 0; row < s->cells; row++) {
        HYPRE_BigInt columns[7] = {row};
        double values[7] = {s->diagonal[row]};
        HYPRE_Int length = 1, stride = 1;
        for (int axis = 0; axis < s->dimension; stride *= s->counts[axis++]) {
            /* By symmetry, an entry is stored with the later of its two cells. */
            for (int later = row; later <= row + stride && later < s->cells; later += stride) {
                if (s->lower[axis][later] == 0.0) continue;
                columns[length] = later == row ? row - stride : later;
                values[length++] = s->lower[axis][later];
            }
        }
        HYPRE_IJMatrixSetValues(matrix, 1, &length, &row, columns, values);
    }
    HYPRE_IJMatrixAssemble(matrix);
    return matrix;
}

static void solve_algebraic(const struct system *s, int aggressive_levels) {
    HYPRE_IJMatrix matrix = sparse_matrix(s);
    HYPRE_IJVector vectors[2];
    void *a, *objects[2];
    HYPRE_IJMatrixGetObject(matrix, &a);
    for (int v = 0; v < 2; v++) {
        HYPRE_IJVectorCreate(MPI_COMM_SELF, 0, s->cells - 1, &vectors[v]);
        HYPRE_IJVectorSetObjectType(vectors[v], HYPRE_PARCSR);
        HYPRE_IJVectorInitialize(vectors[v]);
        HYPRE_IJVectorSetValues(vectors[v], s->cells, NULL, v == 0 ? s->rhs : s->solution);
        HYPRE_IJVectorAssemble(vectors[v]);
        HYPRE_IJVectorGetObject(vectors[v], &objects[v]);
    }

    start_clock();
    HYPRE_Solver krylov, cycle;
    HYPRE_ParCSRPCGCreate(MPI_COMM_SELF, &krylov);
    HYPRE_ParCSRPCGSetTol(krylov, tolerance);
    HYPRE_ParCSRPCGSetTwoNorm(krylov, 1);
    HYPRE_ParCSRPCGSetMaxIter(krylov, MAX_ITERATIONS);
    HYPRE_BoomerAMGCreate(&cycle);
    HYPRE_BoomerAMGSetTol(cycle, 0.0);
    HYPRE_BoomerAMGSetMaxIter(cycle, 1);
    HYPRE_BoomerAMGSetAggNumLevels(cycle, aggressive_levels);
    HYPRE_ParCSRPCGSetPrecond(krylov, HYPRE_BoomerAMGSolve, HYPRE_BoomerAMGSetup, cycle);
    HYPRE_ParCSRPCGSetup(krylov, a, objects[0], objects[1]);
    HYPRE_ParCSRPCGSolve(krylov, a, objects[0], objects[1]);
    stop_clock();

    HYPRE_Int done;
    HYPRE_ParCSRPCGGetNumIterations(krylov, &done);
    iterations += done;
    HYPRE_IJVectorGetValues(vectors[1], s->cells, NULL, s->solution);

    HYPRE_BoomerAMGDestroy(cycle);
    HYPRE_ParCSRPCGDestroy(krylov);
    for (int v = 0; v < 2; v++) HYPRE_IJVectorDestroy(vectors[v]);
    HYPRE_IJMatrixDestroy(matrix);
}

static void solve(const struct system *s, const char *name) {
    if (!strcmp(name, "pfmg-red-black")) solve_structured(s, SYMMETRIC_RED_BLACK, NON_GALERKIN);
    else if (!strcmp(name, "pfmg-jacobi")) solve_structured(s, WEIGHTED_JACOBI, NON_GALERKIN);
    else if (!strcmp(name, "pfmg-galerkin")) solve_structured(s, WEIGHTED_JACOBI, GALERKIN);
    else if (!strcmp(name, "smg")) solve_structured(s, USE_SMG, GALERKIN);
    else if (!strcmp(name, "boomeramg")) solve_algebraic(s, 0);
    else if (!strcmp(name, "boomeramg-aggressive")) solve_algebraic(s, 1);
    else require(0, "no such configuration");
    /* The caller judges convergence, from the true residual. */
    HYPRE_ClearAllErrors();
}

int main(int argc, char **argv) {
    if (argc == 2 && !strcmp(argv[1], "--version")) return puts(HYPRE_RELEASE_VERSION) == EOF;
    require(argc == 6, "usage: hypre CONFIGURATION TOLERANCE LIMIT SYSTEMS SOLUTIONS");
    tolerance = atof(argv[2]);
    limit = atof(argv[3]);
    FILE *in = fopen(argv[4], "rb"), *out = fopen(argv[5], "wb");
    int64_t header[5];
    require(in && out && fread(header, sizeof header, 1, in) == 1, "cannot open the files");

    size_t cells = (size_t)(header[2] * header[3] * header[4]), arrays = (size_t)header[1] + 2;
    double *storage = malloc((arrays + 1) * cells * sizeof *storage);
    require(storage != NULL, "out of memory");
    struct system s = {
        .dimension = (int)header[1],
        .cells = (int)cells,
        .counts = {(HYPRE_Int)header[2], (HYPRE_Int)header[3], (HYPRE_Int)header[4]},
        .diagonal = storage,
        .lower = {storage + cells, storage + 2 * cells, storage + 3 * cells},
        .rhs = storage + (arrays - 1) * cells,
        .solution = storage + arrays * cells,
    };

    MPI_Init(&argc, &argv);
    HYPRE_Init();
    signal(SIGPROF, give_up);
    for (int64_t index = 0; index < header[0]; index++) {
        require(fread(storage, sizeof *storage * cells, arrays, in) == arrays, "a system is cut short");
        memset(s.solution, 0, cells * sizeof *storage);
        solve(&s, argv[1]);
        require(fwrite(s.solution, sizeof *storage, cells, out) == cells, "cannot write a solution");
    }
    require(fclose(out) == 0, "cannot write the solutions");
    printf("%.9f %ld\n", seconds, iterations);
    free(storage);
    HYPRE_Finalize();
    MPI_Finalize();
    return 0;
}
