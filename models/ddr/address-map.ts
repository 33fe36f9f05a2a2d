import type { DdrSettings } from "../../configs/ddr.ts";
import { bitsOf, LINE_BITS, LINE_BYTES } from "../address.ts";

type FieldName = "row" | "rank" | "bank" | "column";

interface Field {
  /** Within a line number. */
  low: number;
  mask: number;
}

/** Where a line lies in the DRAM. A controller's line numbers fit 31 bits. */
export class AddressMap {
  private readonly lineBits: number;
  private readonly bankBits: number;
  private readonly xorMask: number;
  readonly fields = {} as Record<FieldName, Field>;

  constructor({ capacityBytes, ranks, banks, rowBytes, mapping, bankXor }: DdrSettings) {
    const counts = {
      row: capacityBytes / (ranks * banks * rowBytes),
      rank: ranks,
      bank: banks,
      column: rowBytes / LINE_BYTES,
    };
    let low = 0;
    for (const name of mapping.split("-").reverse() as FieldName[]) {
      this.fields[name] = { low, mask: (counts[name] - 1) | 0 };
      low += Math.log2(counts[name]) | 0;
    }
    this.lineBits = low;
    this.bankBits = Math.log2(banks) | 0;
    this.xorMask = bankXor ? banks - 1 : 0;
  }

  /** Address bits beyond the memory reach no pin. */
  line(address: number): number {
    return bitsOf(address, LINE_BITS, this.lineBits);
  }

  row(line: number): number {
    return fieldOf(line, this.fields.row);
  }

  /** Counted across the ranks. */
  bank(line: number): number {
    const inRank = fieldOf(line, this.fields.bank) ^ (this.row(line) & this.xorMask);
    return (fieldOf(line, this.fields.rank) << this.bankBits) | inRank;
  }

  column(line: number): number {
    return fieldOf(line, this.fields.column);
  }
}

function fieldOf(line: number, { low, mask }: Field): number {
  return (line >> low) & mask;
}
