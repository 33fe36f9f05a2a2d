// Waits on each slow device in turn, as firmware would. It follows the prelude of test/support/bare-metal.ts.
#define DDR(offset) REG8(0x9fe00000ul + (offset))
#define CHIP_CONFIG REG32(0x1fe00180)
#define CORE_PLL REG64(0x1fe001b0)
#define MEM_PLL REG64(0x1fe001c0)
#define SPI(offset) REG8(0x1fe00220 + (offset))
#define HT1(offset) REG32(0xefdfb000000ul + (offset))

static uint8_t flash(uint64_t bits, int bytes) {
  uint8_t answer = 0;
  SPI(5) = 0x01;
  while (bytes--) {
    SPI(2) = bits >> 8 * bytes;
    UNTIL(!(SPI(1) & 1));
    answer = SPI(2);
  }
  SPI(5) = 0x11;
  return answer;
}

static void change_flash(uint64_t bits, int bytes) {
  flash(0x06, 1);
  flash(bits, bytes);
  UNTIL(!(flash(0x0500, 2) & 1));
}

int main(void) {
  // Through the last X1 and X2 windows, if they are open.
  REG64(0x300000000), REG64(0x400000000);

  SPI(4) = 0x20, SPI(0) = 0x50;
  change_flash(0x0200000011, 5);
  change_flash(0x20000000, 4);

  REG32(0xefdfe000000ul);
  HT1(0x3c) |= 1 << 22;
  HT1(0x3c) &= ~(1 << 22);
  UNTIL(HT1(0x44) & 1 << 5);

  CHIP_CONFIG &= ~0x210;
  CHIP_CONFIG &= ~0x80;
  CHIP_CONFIG |= 0x80;
  DDR(0x1c7) = DDR(0x1c6) = DDR(0x18) = 1;
  UNTIL(DDR(0x163));

  MEM_PLL = 1 << 8 | 40 << 14 | 4 << 24;
  MEM_PLL |= 2;
  UNTIL(MEM_PLL >> 6 & 1);
  MEM_PLL |= 1;
  CORE_PLL = 1ul << 26 | 60ul << 32 | 2ul << 42;
  CORE_PLL |= 4;
  UNTIL(CORE_PLL >> 16 & 1);
  CORE_PLL |= 1;
  for (int i = 0; i < 10; i++) REG64(0x4000000 + 64 * i);
  return 0;
}
