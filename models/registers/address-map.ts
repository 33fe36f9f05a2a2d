/** Whatever answers uncached accesses. Values are unsigned and little-endian. */
export interface Slave {
  read(offset: number, bytes: number): bigint;
  write(offset: number, bytes: number, value: bigint): void;
}

interface Region {
  base: number;
  bytes: number;
  slave: Slave;
}

/** Hands each access to the slave at its address. Elsewhere, reads give zero and writes are dropped. */
export class AddressMap implements Slave {
  private readonly regions: Region[] = [];

  /** Where regions overlap, the one added first wins. */
  add(base: number, bytes: number, slave: Slave): void {
    this.regions.push({ base, bytes, slave });
  }

  read(address: number, bytes: number): bigint {
    const region = this.regionAt(address);
    return region?.slave.read(address - region.base, bytes) ?? 0n;
  }

  write(address: number, bytes: number, value: bigint): void {
    const region = this.regionAt(address);
    region?.slave.write(address - region.base, bytes, value);
  }

  private regionAt(address: number): Region | undefined {
    return this.regions.find(({ base, bytes }) => address >= base && address < base + bytes);
  }
}
