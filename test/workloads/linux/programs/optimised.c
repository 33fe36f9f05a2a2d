// Work in which GCC uses Loongson's own instructions: three-operand multiply and divide, and indexed and paired accesses.
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { N = 24 };
static double a[N][N], b[N][N], c[N][N];
static short samples[1024];
static struct { long key, value; } pairs[512];

static int compare(const void *x, const void *y) { return (*(long *)x > *(long *)y) - (*(long *)x < *(long *)y); }

int main(int count, char **arguments) {
  unsigned long state = 88172645463325252ul + count, hash = 0;
  for (int i = 0; i < 1024; i++) {
    state ^= state << 13, state ^= state >> 7, state ^= state << 17;
    samples[i] = state, pairs[i / 2].key = (long)state % (i + 3), pairs[i / 2].value = (int)state / (i + count);
    hash = hash * 31 + __builtin_ctzl(state) + __builtin_clzl(state) + (unsigned)state % (i + 7u) + state / (i + 1);
    // Small whole numbers, so that a fused multiply-add rounds no differently.
    a[i / N % N][i % N] = samples[i] % 50, b[i % N][i / N % N] = samples[i] % 31;
  }
  for (int i = 0; i < N; i++)
    for (int k = 0; k < N; k++)
      for (int j = 0; j < N; j++) c[i][j] += a[i][k] * b[k][j];
  qsort(pairs, 512, sizeof pairs[0], compare);
  for (int i = 0; i < 512; i++) hash = hash * 131 + pairs[i].key * pairs[i].value + samples[pairs[i].value & 1023];
  printf("%lx %.0f %.9f %.6Lf\n", hash, c[5][7] + c[N - 1][0], sqrt(fabs(c[1][2])) + sin(count), 1.0L / (count + 2));
}
