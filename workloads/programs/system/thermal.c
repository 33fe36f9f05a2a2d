// Arms the automatic slow-down, and times the same work again and again against the constant timer. The temperature
// is the configured one: give it a schedule to see the core slow down and recover.
#include "runtime/system.h"

enum { FULL_SPEED = 8, WORK_STEPS = 50000 };

static uint64_t gate, eighths, turns;

const char program_name[] = "thermal";
const Option options[] = {
    {"gate", &gate, COUNT, 45, 0, 255, "degrees Celsius above which the cores slow down"},
    {"eighths", &eighths, COUNT, 4, 1, 7, "their speed then"},
    {"turns", &turns, COUNT, 8, 1, 1000000, "times that the work is timed"},
    {0},
};

static double celsius(void) { return THSENS_OUT(0) * 731 / 0x4000 - 273; }

KERNEL uint64_t time_work(void) {
  uint64_t start = now(), state = seed_of(0);
  for (int i = 0; i < WORK_STEPS; i++) {
    next_random(&state);
    __asm__ volatile("" : "+r"(state));
  }
  return now() - start;
}

int main(char **arguments) {
  read_options(arguments);
  THSENS_FREQ_SCALE = 0;
  time_work();
  uint64_t at_full_speed = time_work();
  THSENS_FREQ_SCALE = gate | THSENS_ENABLE | eighths << THSENS_FREQ_SHIFT;
  for (uint64_t turn = 0; turn < turns; turn++) {
    uint64_t start = now();
    double degrees = celsius(), speed = (double)at_full_speed / time_work();
    print("cycle %9lu: %s%.0f C, %.2f of full speed\n", start, degrees < 0 ? "-" : "", __builtin_fabs(degrees), speed);
    // The temperature may cross the gate, and even come back, within a turn.
    check(speed > 0.98 * eighths / FULL_SPEED && speed < 1.02, "the speed is outside what the register allows");
  }
  print("answer checked: ok\n");
  return 0;
}
