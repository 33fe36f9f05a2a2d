import type { DdrSettings } from "../../configs/ddr.ts";
import { type Bank, type Entry, indexOfLine, takeOut } from "./bank.ts";
import type { DdrCounts } from "./statistics.ts";
import { NEVER } from "./upkeep.ts";

/**
 * The way from the port to the banks' queues. A read moves on as soon as its bank has room. Writes are held back and
 * released in batches, since each change of direction idles the data bus.
 */
export class Queues {
  /** Requests that the controller holds, wherever they are. */
  pending = 0;
  private waitingReads = 0;
  private waitingWrites = 0;
  /** The waiting writes that the next drain releases, and the arrival of the first of them. */
  private heldWrites = 0;
  private heldSince = 0;
  private nextDrain = 0;
  private lastServed = 0;
  private serials = 0;

  constructor(
    public settings: DdrSettings,
    private readonly banks: readonly Bank[],
    private readonly counts: DdrCounts,
    private readonly onChange: (bank: Bank, clock: number) => void,
  ) {}

  hasRoom(write: boolean): boolean {
    const { readQueueEntries, writeQueueEntries } = this.settings;
    return write ? this.waitingWrites < writeQueueEntries : this.waitingReads < readQueueEntries;
  }

  /** Whether a write to the line is waiting, which can answer a read or take in another write. */
  holdsWrite(bank: Bank, line: number): boolean {
    if (indexOfLine(bank.writes, line) >= 0) return true;
    for (let index = 0; index < bank.queue.length; index++) {
      if (bank.queue[index].line === line && bank.queue[index].write) return true;
    }
    return false;
  }

  /** Says whether the request changes what happens next, which one that only waits behind others does not. */
  add(bank: Bank, entry: Entry): boolean {
    this.pending++;
    if (!entry.write) {
      this.waitingReads++;
      bank.reads.push(entry);
      const queued = this.fill(bank, entry.arrival);
      if (queued) this.onChange(bank, entry.arrival);
      return queued;
    }
    this.waitingWrites++;
    if (this.heldWrites++ === 0) this.heldSince = entry.arrival;
    entry.drain = this.nextDrain;
    bank.writes.push(entry);
    const { writeDrainEntries, writeQueueEntries } = this.settings;
    if (this.heldWrites >= writeDrainEntries || this.heldWrites === writeQueueEntries) this.drain(entry.arrival);
    return this.heldWrites <= 1;
  }

  /** Takes out the request that the bank has chosen. */
  remove(bank: Bank, clock: number): void {
    takeOut(bank.queue, bank.chosen);
    this.pending--;
    this.lastServed = clock;
    this.fill(bank, clock);
    bank.upkeep.requestServed(clock);
    this.onChange(bank, clock);
  }

  /** When the held writes are to be released, unless enough others join them first. */
  get drainDue(): number {
    if (this.heldWrites === 0) return NEVER;
    const overdue = this.heldSince + this.settings.ageLimitClocks;
    if (this.pending > this.heldWrites) return overdue;
    return Math.min(overdue, Math.max(this.heldSince, this.lastServed + this.settings.writeIdleClocks));
  }

  drain(clock: number): void {
    this.counts.writeDrains++;
    this.nextDrain++;
    this.heldWrites = 0;
    for (const bank of this.banks) {
      if (bank.writes.length > 0 && this.fill(bank, clock)) this.onChange(bank, clock);
    }
  }

  /** Moves requests into the bank's queue, and says whether any moved. */
  private fill(bank: Bank, clock: number): boolean {
    const { bankQueueEntries, timingClocks } = this.settings;
    const before = bank.queue.length;
    while (bank.queue.length < bankQueueEntries) {
      const entry = this.takeNext(bank);
      if (entry === undefined) break;
      entry.serial = this.serials++;
      // The DRAM latches a 2T command on its second clock.
      entry.visible = clock + timingClocks.handOff + timingClocks.command - 1;
      bank.queue.push(entry);
      bank.upkeep.requestQueued(entry.visible);
    }
    return bank.queue.length > before;
  }

  /** Released writes and reads go in order of arrival, so that no write passes a read of its line. */
  private takeNext({ reads, writes }: Bank): Entry | undefined {
    const released = writes.length > 0 && writes[0].drain < this.nextDrain;
    if (released && (reads.length === 0 || writes[0].arrival < reads[0].arrival)) {
      this.waitingWrites--;
      return takeOut(writes, 0);
    }
    if (reads.length === 0) return undefined;
    this.waitingReads--;
    return takeOut(reads, 0);
  }
}
