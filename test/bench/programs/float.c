/* Cache-resident floating point: bodies under gravity, and a small relaxation. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { BODIES = 16, SIDE = 32 };

static double position[BODIES][3], velocity[BODIES][3], grid[SIDE][SIDE];

static void move(double step) {
  for (int i = 0; i < BODIES; i++)
    for (int j = 0; j < i; j++) {
      double offset[3], squared = 0.01;
      for (int axis = 0; axis < 3; axis++) {
        offset[axis] = position[i][axis] - position[j][axis];
        squared += offset[axis] * offset[axis];
      }
      double pull = step / (squared * sqrt(squared));
      for (int axis = 0; axis < 3; axis++) {
        velocity[i][axis] -= offset[axis] * pull;
        velocity[j][axis] += offset[axis] * pull;
      }
    }
  for (int i = 0; i < BODIES; i++)
    for (int axis = 0; axis < 3; axis++) position[i][axis] += velocity[i][axis] * step;
}

static void relax(void) {
  for (int i = 1; i < SIDE - 1; i++)
    for (int j = 1; j < SIDE - 1; j++)
      grid[i][j] = 0.3 * (grid[i - 1][j] + grid[i + 1][j] + grid[i][j - 1] + grid[i][j + 1]) - 0.2 * grid[i][j];
}

int main(int argc, char **argv) {
  for (int i = 0; i < 3 * BODIES; i++) position[i / 3][i % 3] = 100 * sin(i * i);
  for (int i = 0; i < SIDE * SIDE; i++) grid[i / SIDE][i % SIDE] = 2 + cos(i);
  for (int rounds = argc > 1 ? atoi(argv[1]) : 1; rounds > 0; rounds--) {
    move(1e-4);
    relax();
  }
  /* Few digits, since QEMU does not fuse multiply-add and this core does. */
  printf("%.4f %.4f\n", position[0][0], grid[SIDE / 2][SIDE / 2]);
}
