/** C text that drives the DMA device whose BAR shows at the physical address `DEVICE`, which the program defines. */
export const DMA_DRIVER = `
  #define BUFFER(offset) REG64(DEVICE + 0x10000 + (offset))
  #define DMA_STATUS REG32(DEVICE + 0x14)
  enum { TO_DEVICE = 0, TO_MEMORY = 2, INTERRUPT = 4, SPECIAL = 8, DONE = 2, FAILED = 6 };
  static void dma_start(uint64_t address, uint32_t bytes, uint32_t control) {
    barrier(); REG64(DEVICE) = address; REG32(DEVICE + 8) = bytes; REG32(DEVICE + 0x10) = control | 1;
  }
  static uint32_t dma(uint64_t address, uint32_t bytes, uint32_t control) {
    dma_start(address, bytes, control);
    UNTIL(DMA_STATUS & DONE);
    barrier();
    return DMA_STATUS;
  }
`;
