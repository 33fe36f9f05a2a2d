// Transposes one matrix of 64-bit elements three ways: by a core's column walk, by a core in tiles, and by a matrix
// accelerator while the core sleeps.
#include "runtime/system.h"

enum { TILE = LINE_BYTES / sizeof(uint64_t), EIGHT_BYTES = 3 };

const char program_name[] = "accelerator";
const Option options[] = {SIZE_OPTION(2 * MiB, 8, 32 * MiB, "bytes in the matrix"), {0}};

static uint64_t side;
static volatile uint64_t finished;

static inline void transpose(const uint64_t *source, uint64_t *target, uint64_t tile) {
  for (uint64_t top = 0; top < side; top += tile) {
    for (uint64_t column = 0; column < side; column++) {
      for (uint64_t row = top; row < smaller(top + tile, side); row++) {
        target[column * side + row] = source[row * side + column];
      }
    }
  }
}

KERNEL void by_columns(const uint64_t *source, uint64_t *target) { transpose(source, target, side); }

KERNEL void in_tiles(const uint64_t *source, uint64_t *target) { transpose(source, target, TILE); }

static void handle(uint32_t pending __attribute__((unused))) {
  MATRIX(0)->control = 0;
  finished++;
}

KERNEL void by_accelerator(const uint64_t *source, uint64_t *target) {
  Matrix *matrix = MATRIX(0);
  matrix->source = physical(source);
  matrix->target = physical(target);
  matrix->row_elements = matrix->rows = side;
  matrix->source_stride = matrix->target_stride = side * sizeof *source;
  matrix->control = MATRIX_ENABLE | MATRIX_WRITE | MATRIX_WRITE_INTERRUPT | MATRIX_CACHED_READ | MATRIX_CACHED_WRITE |
                    EIGHT_BYTES << MATRIX_SIZE_SHIFT | MATRIX_TRANSPOSE;
  wait_for(&finished, 1);
}

// Each way gets a source that has just been written, and a target that no cache holds.
static void measure(const char *name, void (*way)(const uint64_t *, uint64_t *)) {
  uint64_t *source = allocate_aligned(size, LINE_BYTES), *target = allocate_aligned(size, LINE_BYTES);
  for (uint64_t i = 0; i < side * side; i++) source[i] = i;
  barrier();
  uint64_t start = now();
  way(source, target);
  barrier();
  print("%18s %6.2f cycles an element\n", name, (double)(now() - start) / (side * side));
  for (uint64_t row = 0; row < side; row++) {
    uint64_t wrong = 0;
    for (uint64_t column = 0; column < side; column++) wrong |= target[row * side + column] ^ (column * side + row);
    check(!wrong, "the target is not the transpose");
  }
}

int main(char **arguments) {
  read_options(arguments);
  side = matrix_side(size);
  route_interrupt(SOURCE_MATRIX0, 0, IP2);
  take_interrupts(IP2, handle);
  measure("core, by columns", by_columns);
  measure("core, in tiles", in_tiles);
  measure("accelerator", by_accelerator);
  print("answer checked: ok\n");
  return 0;
}
