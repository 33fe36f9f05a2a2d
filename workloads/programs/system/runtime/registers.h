// The registers that the built-in programs use, by the manual's names. docs/registers.md has them all.
#pragma once
#include <stdint.h>

#define UNCACHED(address) (0x9000000000000000ul | (address))
#define CACHED(address) (0x9800000000000000ul | (address))
#define REG8(address) (*(volatile uint8_t *)UNCACHED(address))
#define REG16(address) (*(volatile uint16_t *)UNCACHED(address))
#define REG32(address) (*(volatile uint32_t *)UNCACHED(address))
#define REG64(address) (*(volatile uint64_t *)UNCACHED(address))
#define NODE(node) ((uint64_t)(node) << 44)

#define POWER_CONTROL REG8(0x10080010)
#define EXIT_STATUS REG8(0x10080018)
#define BAD_IP_CORE REG8(0x1fe00196)
#define THSENS_OUT(sensor) REG16(0x1fe0019c + 2 * (sensor))
#define UART0_DAT REG8(0x1fe001e0)
#define UART0_LSR REG8(0x1fe001e5)

#define SLOCK_ADDR(window) REG64(0x3ff00200 + 8 * (window))
#define SLOCK_MASK(window) REG64(0x3ff00240 + 8 * (window))
#define SLOCK_VALID (1ul << 63)

typedef volatile struct {
  uint64_t source, target, row_elements, rows, source_stride, target_stride, control, status;
} Matrix;
#define MATRIX(n) ((Matrix *)UNCACHED(0x3ff00600 + 0x100 * (n)))
enum {
  MATRIX_ENABLE = 1,
  MATRIX_WRITE = 2,
  MATRIX_READ_INTERRUPT = 4,
  MATRIX_WRITE_INTERRUPT = 8,
  MATRIX_CACHED_READ = 0xfc0,
  MATRIX_CACHED_WRITE = 0xfb000,
  MATRIX_SIZE_SHIFT = 20,
  MATRIX_TRANSPOSE = 1 << 22,
};

typedef volatile struct {
  uint32_t status, enable, set, clear, reserved[4];
  uint64_t mailbox[4];
} Ipi;
#define IPI(core) ((Ipi *)UNCACHED(NODE((core) / 4) + 0x3ff01000 + 0x100 * ((core) % 4)))

#define INT_ENTRY(source) REG8(0x3ff01400 + (source))
#define INTISR REG32(0x3ff01420)
#define INTENSET REG32(0x3ff01428)
#define INTENCLR REG32(0x3ff0142c)
enum { SOURCE_MATRIX0 = 8 };

#define THSENS_FREQ_SCALE REG64(0x3ff01480)
enum { THSENS_ENABLE = 1 << 8, THSENS_FREQ_SHIFT = 12 };
