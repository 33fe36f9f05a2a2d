import { LINE_BYTES, lowestBit } from "../address.ts";
import { Message } from "../crossbar/message.ts";
import { type Route, Target } from "../crossbar/router.ts";
import { Mmap } from "../crossbar/windows.ts";
import type { Node } from "../node.ts";
import { Account } from "./ledger.ts";
import { Is, type Plan, type Planned, ProbeKind } from "./plan.ts";
import { Part } from "./statistics.ts";
import { Level, type Request } from "./transaction.ts";

/** The MMAP bits that a request's windows must have. An eviction must go the way that its line came. */
export function needsOf(flags: number): number {
  if (flags & (Is.Fetch | Is.EvictInstruction)) return Mmap.Fetch | Mmap.BlockRead;
  return flags & (Is.Uncached | Is.DmaRead | Is.DmaWrite) ? 0 : Mmap.BlockRead;
}

/** A message that carries a plan: what is asked, where it goes, and what the directory found it to need. */
export abstract class PlannedMessage extends Message implements Planned {
  abstract readonly core: number;
  flags = 0;
  line = 0;
  /** Where X1 takes it: the node, and the slave there. */
  home = this.node;
  protected slave = 0;
  set = 0;
  probes = 0;
  protected bytes = 0;
  level = Level.SCache;

  // Few have a use for the rest, which are left as they are until then.
  probeKind = ProbeKind.Invalidate;
  /** As X1 translated it if it is `Routed`, and later as X2 did. */
  protected address = Number.NaN;
  /** If it is `Routed`: the kind of slave, the slice of its line, and the MMAP bits that its windows must have. */
  protected target = Target.SCache;
  private routedSlice = 0;
  protected needs = 0;

  get kind(): Request {
    return lowestBit(this.flags);
  }

  get slice(): number {
    return this.is(Is.Routed) ? this.routedSlice : this.slave;
  }

  /** Picoseconds by `Part`. They are kept for a core's demand, and for any transfer while there is an observer. */
  get spent(): Float64Array {
    const spent = new Float64Array(Part.Count);
    if (this.account !== Account.None) this.node.ledger.addTo(spent, this.account);
    return spent;
  }

  is(any: Is): boolean {
    return (this.flags & any) !== 0;
  }

  /** Having adopted a plan, aims it where the router has found that its address leads. */
  redirect(home: Node, { target, ht, address }: Route, bytes: number, needs: number): void {
    this.flags |= Is.Routed;
    this.home = home;
    this.target = target;
    this.routedSlice = this.slave;
    if (target !== Target.SCache) this.slave = home.htSlave + ht;
    if (target !== Target.SCache || this.is(Is.Uncached)) this.level = Level.Uncached;
    this.address = address;
    this.bytes = bytes;
    this.needs = needs;
  }

  /** Takes on `plan`, for a whole line at a slice of `home`. */
  protected adopt({ flags, line, slice, set, probes, probeKind }: Plan, home: Node): void {
    this.flags = flags;
    this.line = line;
    // Comparing costs less than storing an object.
    if (this.home !== home) this.home = home;
    this.slave = slice;
    this.set = set;
    this.probes = probes;
    if (probes !== 0) this.probeKind = probeKind;
    this.bytes = LINE_BYTES;
    this.level = flags & Is.ReadingMemory ? Level.Dram : flags & Is.Probing ? Level.Coherence : Level.SCache;
  }
}
