import type { Arena } from "../../sim/wasm/arena.ts";
import type { Software } from "../machine.ts";
import type { Profile } from "./profile.ts";

const SITES = 4096;
/** No instruction has an odd address. */
const EMPTY = 1;

/** Finds the profile's row for a PC, and remembers it, since asking the guest's symbols is slow. */
export class FunctionTable {
  /** Pairs of a PC's low word and its row. */
  readonly sites: Int32Array;
  private stale = false;

  constructor(
    private readonly profile: Profile,
    private readonly core: { software: Software },
    arena: Arena,
  ) {
    this.sites = arena.int32s(2 * SITES).fill(EMPTY);
  }

  rowAt(high: number, low: number): number {
    const site = (low >> 1) & (2 * SITES - 2);
    return this.sites[site] === low ? this.sites[site + 1] : this.learn(site, high, low);
  }

  /** The address space has changed. */
  forget(): void {
    if (this.stale) this.sites.fill(EMPTY);
    this.stale = false;
  }

  private learn(site: number, high: number, low: number): number {
    const row = this.profile.indexOf(this.core.software.functionAt(high * 2 ** 32 + (low >>> 0)).name);
    this.sites[site] = low;
    this.sites[site + 1] = row;
    this.stale = true;
    return row;
  }
}
