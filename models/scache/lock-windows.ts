import { and, LINE_BYTES } from "../address.ts";

interface LockWindow {
  address: number;
  mask: number;
}

/** The ranges of physical addresses whose lines the SCache keeps once it has them. */
export class LockWindows {
  open: LockWindow[] = [];
  private readonly all: (LockWindow | undefined)[] = [];

  set(index: number, valid: boolean, address: number, mask: number): void {
    const lineMask = mask - (mask % LINE_BYTES);
    this.all[index] = valid ? { address: and(address, lineMask), mask: lineMask } : undefined;
    this.open = this.all.filter((window) => window !== undefined);
  }

  covers(line: number): boolean {
    for (const { address, mask } of this.open) {
      if (and(line * LINE_BYTES, mask) === address) return true;
    }
    return false;
  }
}
