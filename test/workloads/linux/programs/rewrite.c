// Code that is rewritten after it has become hot: by stores, through a second mapping, and by read().
#include "show.h"

typedef long (*function)(long);

static void emit(uint32_t *code, int addend) {
  code[0] = 0x03e00008;          // jr ra
  code[1] = 0x64820000 | addend; // daddiu v0, a0, addend
}

static long heat(void *code) {
  long sum = 0;
  __builtin___clear_cache(code, (char *)code + 8);
  for (int i = 0; i < 20000; i++) sum = ((function)code)(sum);
  return sum;
}

int main(void) {
  int all = PROT_READ | PROT_WRITE | PROT_EXEC, ends[2];
  uint32_t *code = mmap(0, 8, all, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0), fresh[2];
  for (int addend = 1; addend <= 3; addend++) emit(code, addend), SHOW(heat(code));
  IN_CHILD(emit(code, 4); SHOW(heat(code)));
  SHOW(heat(code));
  pipe(ends), emit(fresh, 5), write(ends[1], fresh, 8), read(ends[0], code, 8), SHOW(heat(code));
  munmap(code, 8), mmap(code, 8, all, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0), emit(code, 6), SHOW(heat(code));

  int file = memfd_create("code", 0);
  ftruncate(file, 8);
  uint32_t *written = mmap(0, 8, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  void *executed = mmap(0, 8, PROT_READ | PROT_EXEC, MAP_SHARED, file, 0);
  // QEMU only notices a change through another mapping when the protection changes.
  for (int addend = 7; addend <= 8; addend++) {
    emit(written, addend), mprotect(executed, 8, all), mprotect(executed, 8, PROT_READ | PROT_EXEC), SHOW(heat(executed));
  }
}
