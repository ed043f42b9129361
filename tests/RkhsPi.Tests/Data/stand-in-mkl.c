/* Stands in for MKL's dispatcher: three routines written plainly, for the arguments that the binding uses.
 * It aborts if a layer is chosen, or if a call is not held to one thread, and fails at exit if that limit was left on. */
#include <math.h>
#include <stdlib.h>
#include <unistd.h>

static _Thread_local int local_threads;
static _Atomic int threads_held;

int MKL_Set_Interface_Layer(int layer) { (void)layer; abort(); }
int MKL_Set_Threading_Layer(int layer) { (void)layer; abort(); }
void MKL_Set_Num_Threads(int count) { (void)count; abort(); }

int MKL_Set_Num_Threads_Local(int count)
{
    int previous = local_threads;
    threads_held += (count != 0) - (previous != 0);
    local_threads = count;
    return previous;
}

__attribute__((destructor)) static void check_at_exit(void)
{
    if (threads_held != 0) {
        _exit(70);
    }
}

static void require(int condition)
{
    if (!condition || local_threads != 1) {
        abort();
    }
}

/* INTEGER is int for the LP64 interface, and long for ILP64. */
void dpotrf_(const char *uplo, const INTEGER *n, double *a, const INTEGER *lda, INTEGER *info)
{
    require(*uplo == 'L' && *lda >= *n);
    *info = 0;
    for (INTEGER j = 0; j < *n; j++) {
        for (INTEGER i = j; i < *n; i++) {
            double sum = a[i + j * *lda];
            for (INTEGER k = 0; k < j; k++) {
                sum -= a[i + k * *lda] * a[j + k * *lda];
            }
            if (i == j && !(sum > 0)) {
                *info = j + 1;
                return;
            }
            a[i + j * *lda] = i == j ? sqrt(sum) : sum / a[j + j * *lda];
        }
    }
}

void dtrsm_(const char *side, const char *uplo, const char *trans, const char *diag, const INTEGER *m, const INTEGER *n,
            const double *alpha, const double *a, const INTEGER *lda, double *b, const INTEGER *ldb)
{
    require(*side == 'R' && *uplo == 'L' && *trans == 'T' && *diag == 'N' && *lda >= *n && *ldb >= *m);
    for (INTEGER j = 0; j < *n; j++) {
        for (INTEGER i = 0; i < *m; i++) {
            double sum = *alpha * b[i + j * *ldb];
            for (INTEGER k = 0; k < j; k++) {
                sum -= b[i + k * *ldb] * a[j + k * *lda];
            }
            b[i + j * *ldb] = sum / a[j + j * *lda];
        }
    }
}

void dgemm_(const char *transa, const char *transb, const INTEGER *m, const INTEGER *n, const INTEGER *depth,
            const double *alpha, const double *a, const INTEGER *lda, const double *b, const INTEGER *ldb,
            const double *beta, double *c, const INTEGER *ldc)
{
    require(*transa == 'N' && *transb == 'T' && *lda >= *m && *ldb >= *n && *ldc >= *m);
    for (INTEGER j = 0; j < *n; j++) {
        for (INTEGER i = 0; i < *m; i++) {
            double sum = 0;
            for (INTEGER k = 0; k < *depth; k++) {
                sum += a[i + k * *lda] * b[j + k * *ldb];
            }
            c[i + j * *ldc] = *alpha * sum + *beta * c[i + j * *ldc];
        }
    }
}
