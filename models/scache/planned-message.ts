import { LINE_BYTES, lowestBit } from "../address.ts";
import { Channel, deviceAt, farPort, nearPort } from "../crossbar/crossbar.ts";
import { Message } from "../crossbar/message.ts";
import { HT_SPACE_BYTES, type Route, type Router, Target } from "../crossbar/router.ts";
import { Mmap, type Windows } from "../crossbar/windows.ts";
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

/**
 * A message that carries a plan: what is asked, where it goes, and what the directory found it to need. It knows the
 * way to what lies behind its slave on X1.
 */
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
  private target = Target.SCache;
  private routedSlice = 0;
  private needs = 0;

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

  get ddrAddress(): number {
    return this.address;
  }

  get x2Master(): number {
    return deviceAt(this.near);
  }

  get write(): boolean {
    return (this.flags & Is.WritingMemory) !== 0;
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

  /** Leaves master `from` of X2 in `cycle`, for wherever that master's windows lead. */
  protected crossX2(router: Router, windows: Windows, from: number): void {
    const { flags, write } = this;
    const { route } = router;
    route.address = flags & Is.Routed ? this.address : this.line * LINE_BYTES;
    router.acrossX2(windows, flags & Is.Routed ? this.needs : needsOf(flags), route);
    this.address = route.slaveAddress;
    const channel = write ? Channel.Write : Channel.ReadAddress;
    this.cross(this.home.x2, channel, from, route.slave, write ? this.bytes : 0, Part.X2);
  }

  /** Books the way back from X2's slave, which answers at `time`. It is across in `cycle`. */
  protected crossX2Back(time: number): void {
    const { x2, clock } = this.home;
    const { write } = this;
    const channel = write ? Channel.WriteResponse : Channel.ReadData;
    const beats = x2.beatsOf(write ? 0 : this.bytes);
    const left = x2.claim(nearPort(channel, deviceAt(this.far)), clock.cycleAt(time) + x2.latencyCycles, beats);
    this.cycle = x2.claim(farPort(channel, deviceAt(this.near)), left, beats);
    x2.packets++;
    this.charge(Part.Dram, time);
    this.chargeUntil(Part.X2, this.cycle);
  }

  /** Times its access on the bus behind HT0 or HT1, and then calls `done`. False if nothing goes out there. */
  protected goOutOnHt(done: () => void): boolean {
    const { home } = this;
    const space = this.target === Target.Ht ? home.ht[this.slave - home.htSlave] : undefined;
    const address = this.address % HT_SPACE_BYTES;
    if (space === undefined) return false;
    if (this.needs !== 0 && (!space.prefetchable(address) || this.is(Is.Evict | Is.EvictInstruction))) return false;
    space.time(this.is(Is.CarryingData), address, this.bytes, done);
    return true;
  }
}
