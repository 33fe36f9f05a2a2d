#include <omp.h>
#include <stdio.h>

static long fibonacci(int n) {
  long a, b;
  if (n < 2) return n;
#pragma omp task shared(a) if (n > 8)
  a = fibonacci(n - 1);
  b = fibonacci(n - 2);
#pragma omp taskwait
  return a + b;
}

int main(void) {
  long squares = 0, members = 0, result;
#pragma omp parallel for reduction(+ : squares) schedule(dynamic, 100)
  for (long i = 0; i < 20000; i++) squares += i * i % 1009;
#pragma omp parallel
  {
#pragma omp critical
    members |= 1 << omp_get_thread_num();
#pragma omp single
    result = fibonacci(13);
  }
  printf("%ld %lx %ld\n", squares, members, result);
}
