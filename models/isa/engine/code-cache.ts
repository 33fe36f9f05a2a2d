import type { Arena } from "../../../sim/wasm/arena.ts";
import type { FunctionBuilder } from "../../../sim/wasm/function.ts";
import { compile, instantiate } from "../../../sim/wasm/module.ts";
import { optimisedLate } from "../../../sim/wasm/v8.ts";
import { Global, Page, Slot } from "../layout.ts";
import { SIGNATURE } from "./calls.ts";
import type { FunctionTable } from "./function-table.ts";
import type { MappingTable } from "./mapping-table.ts";
import { type Block, findRegions } from "./regions.ts";
import { Translator } from "./translator.ts";

// Translating is put off until interpreting has cost about as much.
/** A block that the interpreter runs this often gives its page a unit of heat. */
const RUNS_PER_HEAT = 256;
/** A module costs the same however little it holds, so pages wait for each other until they have this much heat. */
const HEAT_PER_MODULE = 32;
/** A unit of heat pays for translating this many instructions, or half as many that lose their optimised code by it. */
const INSTRUCTIONS_PER_HEAT = 4;
/** Code that keeps being overwritten waits longer each time, up to this much more. */
const MOST_DROPS = 64;

/** Whether hot code is translated. To test the translator, `eager` translates every block before it first runs. */
export type Translation = boolean | "eager";

const SLOTS_BYTES = 2 * Page.Bytes;
const HOST_PAGES = 2 ** (32 - Page.Bits);

const enum Use {
  /** Some hart has had a mapping for stores to it. */
  Stored = 1,
  Translated = 2,
}

/** The plain or the recording translation of a page. */
class Variant {
  /** By block. */
  readonly heats = new Map<number, number>();
  /** The least heat that some region of it still lacks. */
  shortfall = 0;
  virtual = 0;

  constructor(
    readonly page: CodePage,
    readonly slots: number,
    readonly recording: boolean,
  ) {}
}

/** A page of the host that code has been fetched from. */
class CodePage {
  readonly variants: Variant[];
  /** Not zero at each instruction that is part of a region. */
  covered: Uint8Array | undefined = undefined;
  drops = 0;

  constructor(
    readonly host: number,
    readonly slots: number,
  ) {
    this.variants = [new Variant(this, slots, false), new Variant(this, slots + Page.Bytes, true)];
  }
}

/** Decides what is translated, and drops it when it is overwritten. Code is kept by where it is stored. */
export class CodeCache {
  /** For pages that are always interpreted. */
  readonly untranslatedSlots: number;
  /** By host page number; and their variants, by that of their slots. */
  private readonly pages = new Map<number, CodePage>();
  private readonly variants = new Map<number, Variant>();
  private readonly uses = new Uint8Array(HOST_PAGES);
  private readonly spareSlots: number[] = [];
  private readonly writers: MappingTable[] = [];
  private readonly waiting = new Set<Variant>();
  private waitingHeat = 0;

  constructor(
    private readonly arena: Arena,
    private readonly table: FunctionTable,
    private readonly translates: Translation,
  ) {
    arena.words[Global.HotCount >> 2] = translates === "eager" ? 0 : RUNS_PER_HEAT;
    this.untranslatedSlots = arena.allocate(SLOTS_BYTES, Page.Bytes);
  }

  /** Stores through this table's mappings are to be guarded where there is translated code. */
  addWriter(table: MappingTable): void {
    this.writers.push(table);
  }

  slotsOf(host: number): number {
    if (!this.translates) return this.untranslatedSlots;
    let page = this.pages.get(host >>> Page.Bits);
    if (page === undefined) {
      const slots = this.spareSlots.pop() ?? this.arena.allocate(SLOTS_BYTES, Page.Bytes);
      page = new CodePage((host & ~Page.Mask) >>> 0, slots);
      this.pages.set(host >>> Page.Bits, page);
      for (const variant of page.variants) this.variants.set(variant.slots >>> Page.Bits, variant);
    }
    return page.slots;
  }

  /** Notes a new mapping for stores, and says whether it must be guarded. */
  mapForStores(host: number): boolean {
    this.uses[host >>> Page.Bits] |= Use.Stored;
    return this.isTranslated(host);
  }

  /** Called before bytes within one page change. Says whether the page still has translated code. */
  overwrite(host: number, bytes: number): boolean {
    if (!this.isTranslated(host)) return false;
    const page = this.pages.get(host >>> Page.Bits) as CodePage;
    const last = ((host & Page.Mask) + bytes - 1) >> 2;
    for (let index = (host & Page.Mask) >> 2; index <= last; index++) {
      if (!page.covered?.[index]) continue;
      page.drops = Math.min(page.drops + 1, MOST_DROPS);
      this.drop(page);
      return false;
    }
    return true;
  }

  /** The page is being freed. */
  forget(host: number): void {
    const page = this.pages.get(host >>> Page.Bits);
    if (page !== undefined) {
      this.drop(page);
      this.pages.delete(host >>> Page.Bits);
      this.spareSlots.push(page.slots);
    }
    this.uses[host >>> Page.Bits] = 0;
  }

  /** `Service.Hot`. */
  heat(slot: number, pc: number): void {
    const variant = this.variants.get(slot >>> Page.Bits);
    if (variant === undefined) return;
    const start = (slot & Page.Mask) >> 2;
    variant.heats.set(start, (variant.heats.get(start) ?? 0) + 1);
    variant.virtual = pc;
    const eager = this.translates === "eager";
    if (--variant.shortfall > 0) return;
    this.waiting.add(variant);
    if (eager || ++this.waitingHeat >= HEAT_PER_MODULE) this.translateWaiting();
  }

  private isTranslated(host: number): boolean {
    return (this.uses[host >>> Page.Bits] & Use.Translated) !== 0;
  }

  private wordsAt(address: number): Int32Array {
    return this.arena.words.subarray(address >>> 2, (address >>> 2) + Page.Words);
  }

  /** Those whose heat has paid for them. */
  private ripeRegions(variant: Variant): Block[][] {
    const { heats, page, virtual } = variant;
    const slots = this.wordsAt(variant.slots);
    const ripe: Block[][] = [];
    const shortfalls: number[] = [];
    for (const blocks of findRegions({ words: this.wordsAt(page.host), slots, virtual })) {
      let heat = 0;
      let cost = page.drops * HEAT_PER_MODULE;
      for (const { start, rows } of blocks) {
        heat += heats.get(start) ?? 0;
        cost += (rows.length * (slots[start] < Slot.Translated ? 1 : 2)) / INSTRUCTIONS_PER_HEAT;
      }
      if (heat === 0) continue;
      if (heat < cost && this.translates !== "eager") shortfalls.push(cost - heat);
      else {
        ripe.push(blocks);
        for (const { start } of blocks) heats.delete(start);
      }
    }
    variant.shortfall = shortfalls.length === 0 ? 0 : Math.min(...shortfalls);
    return ripe;
  }

  private translateWaiting(): void {
    const regions: { variant: Variant; blocks: Block[] }[] = [];
    const functions: FunctionBuilder[] = [];
    for (const variant of this.waiting) {
      const words = this.wordsAt(variant.page.host);
      for (const blocks of this.ripeRegions(variant)) {
        regions.push({ variant, blocks });
        functions.push(new Translator(blocks, words, variant.slots, variant.recording).build());
      }
    }
    this.waiting.clear();
    this.waitingHeat = 0;
    if (regions.length === 0) return;

    const needsGuards = regions.some(({ variant }) => this.uses[variant.page.host >>> Page.Bits] === Use.Stored);
    const module = optimisedLate(() => compile({ signatures: [SIGNATURE], functions }));
    const entries = instantiate(module, { memory: this.arena.memory });
    for (const [number, { variant, blocks }] of regions.entries()) {
      this.install(variant, blocks, this.table.add(entries[number]));
    }
    if (needsGuards) for (const writer of this.writers) writer.guardStores((host) => this.isTranslated(host));
  }

  private install({ page, slots: address }: Variant, blocks: Block[], index: number): void {
    const slots = this.wordsAt(address);
    const replaced = new Set(blocks.map(({ start }) => slots[start] >>> Slot.RegionShift));
    // A region that is replaced may have blocks that the new one lacks, if a J now leads elsewhere.
    this.remove(slots, replaced, 1);
    page.covered ??= new Uint8Array(Page.Words);
    for (const [number, { start, rows }] of blocks.entries()) {
      slots[start] = (index << Slot.RegionShift) | number;
      page.covered.fill(1, start, start + rows.length);
    }
    this.uses[page.host >>> Page.Bits] |= Use.Translated;
  }

  private drop(page: CodePage): void {
    for (const variant of page.variants) {
      const slots = this.wordsAt(variant.slots);
      this.remove(slots, new Set(slots.map((slot) => slot >>> Slot.RegionShift)), 0);
      slots.fill(0);
      variant.heats.clear();
      variant.shortfall = 0;
      this.waiting.delete(variant);
    }
    page.covered = undefined;
    this.uses[page.host >>> Page.Bits] &= ~Use.Translated;
  }

  /** Takes regions out of the table, and leaves `count` in their slots. */
  private remove(slots: Int32Array, indices: Set<number>, count: number): void {
    indices.delete(0);
    if (indices.size === 0) return;
    for (const index of indices) this.table.remove(index);
    for (let at = 0; at < Page.Words; at++) {
      if (slots[at] >= Slot.Translated && indices.has(slots[at] >>> Slot.RegionShift)) slots[at] = count;
    }
  }
}
