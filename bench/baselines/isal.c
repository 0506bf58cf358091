/*
 * The baseline of the `kernel` suite: Intel's erasure-coding library, ISA-L. The arguments are
 * LENGTH REPEATS. It computes 2 parity blocks from 3 data blocks of LENGTH bytes, REPEATS times
 * over, and prints the seconds taken.
 */
#include <isa-l/erasure_code.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { N = 5, K = 3 };

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + time.tv_nsec / 1e9;
}

int main(int argc, char **argv) {
  if (argc != 3) return 2;
  int length = atoi(argv[1]), repeats = atoi(argv[2]);
  unsigned char matrix[N * K], tables[32 * K * (N - K)], *blocks[N];
  for (int block = 0; block < N; block++) {
    if (posix_memalign((void **)&blocks[block], 64, length)) return 1;
    for (int at = 0; at < length; at++) blocks[block][at] = rand();
  }
  gf_gen_cauchy1_matrix(matrix, N, K);
  ec_init_tables(K, N - K, matrix + K * K, tables);
  double start = now();
  while (repeats--) ec_encode_data(length, K, N - K, tables, blocks, blocks + K);
  printf("%f\n", now() - start);
  return 0;
}
