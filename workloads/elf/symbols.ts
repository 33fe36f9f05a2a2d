import { basename } from "node:path";
import { hex } from "../../models/address.ts";
import type { CodeRange } from "../../models/machine.ts";
import { type Elf, sizeAt, stringAt, viewOf } from "./elf.ts";

const SECTION_HEADER_BYTES = 64;
const SYMBOL_BYTES = 24;
const SECTION_HOLDS_CODE = 4;

const enum SectionType {
  Symbols = 2,
  DynamicSymbols = 11,
}

const enum SymbolType {
  /** An assembler's label. */
  None,
  Object,
  Function,
}

interface Section {
  type: number;
  holdsCode: boolean;
  end: number;
  contents: Uint8Array;
  link: number;
}

interface Entry {
  nameOffset: number;
  start: number;
  end: number;
  isCode: boolean;
  /** Whether the file gives its size. One that has none runs to the next symbol. */
  sized: boolean;
  local: boolean;
}

function addressAt(view: DataView, offset: number): number {
  return view.getInt32(offset + 4, true) * 0x1_0000_0000 + view.getUint32(offset, true);
}

/** Sections are not needed to run a file, so damaged ones only cost their symbols. */
function sectionsOf(bytes: Uint8Array): Section[] {
  const view = viewOf(bytes);
  const table = sizeAt(view, 40);
  const count = view.getUint16(60, true);
  if (table + count * SECTION_HEADER_BYTES > bytes.length) return [];
  return Array.from({ length: count }, (_, index) => {
    const at = table + index * SECTION_HEADER_BYTES;
    const offset = sizeAt(view, at + 24);
    const size = sizeAt(view, at + 32);
    return {
      type: view.getUint32(at + 4, true),
      holdsCode: (view.getUint32(at + 8, true) & SECTION_HOLDS_CODE) !== 0,
      end: addressAt(view, at + 16) + size,
      contents: bytes.subarray(offset, offset + size),
      link: view.getUint32(at + 40, true),
    };
  });
}

function entriesOf(table: Section, sections: Section[]): Entry[] {
  const view = viewOf(table.contents);
  const entries: Entry[] = [];
  for (let at = 0; at + SYMBOL_BYTES <= view.byteLength; at += SYMBOL_BYTES) {
    const nameOffset = view.getUint32(at, true);
    const info = view.getUint8(at + 4);
    const type = info & 0xf;
    const index = view.getUint16(at + 6, true);
    const section = sections[index];
    if (nameOffset === 0 || index === 0 || section === undefined || type > SymbolType.Function) continue;
    const start = addressAt(view, at + 8);
    const size = sizeAt(view, at + 16);
    const end = size > 0 ? start + size : section.end;
    const isCode = section.holdsCode && type !== SymbolType.Object;
    entries.push({ nameOffset, start, end, isCode, sized: size > 0, local: info >> 4 === 0 });
  }
  return entries;
}

/** The symbols of one file, at the addresses where it was linked. They are read when first asked for. */
export class SymbolTable {
  private names: Uint8Array = new Uint8Array();
  private entries: Entry[] | undefined;
  /** In address order, with no two overlapping. */
  private ranges: Entry[] | undefined;

  constructor(private readonly elf: Elf) {}

  /** The function that holds `pc`, or else the gap around it, which is named after the file. */
  functionAt(pc: number): CodeRange {
    const [before, after] = this.around(pc);
    const unnamed = `[${basename(this.elf.name)}]`;
    if (before === undefined || pc >= before.end) {
      return { name: unnamed, start: before?.end ?? -Infinity, end: after?.start ?? Infinity };
    }
    return { name: before.isCode ? this.nameOf(before) : unnamed, start: before.start, end: before.end };
  }

  /** Such as `main+0x1c` or `table+0x40`, or empty where there is no symbol. */
  describe(address: number): string {
    const [entry] = this.around(address);
    if (entry === undefined || address >= entry.end) return "";
    return this.nameOf(entry) + (address === entry.start ? "" : `+${hex(address - entry.start)}`);
  }

  addressOf(name: string): number | undefined {
    const wanted = new TextEncoder().encode(`${name}\0`);
    const matches = this.all().filter(({ nameOffset }) =>
      wanted.every((byte, i) => this.names[nameOffset + i] === byte),
    );
    return (matches.find(({ local }) => !local) ?? matches[0])?.start;
  }

  functionNames(): string[] {
    return this.all().flatMap((entry) => (entry.isCode ? [this.nameOf(entry)] : []));
  }

  private nameOf(entry: Entry): string {
    return stringAt(this.names, entry.nameOffset);
  }

  private all(): Entry[] {
    if (this.entries !== undefined) return this.entries;
    const sections = sectionsOf(this.elf.bytes);
    const table =
      sections.find(({ type }) => type === SectionType.Symbols) ??
      sections.find(({ type }) => type === SectionType.DynamicSymbols);
    this.names = (table && sections[table.link]?.contents) ?? this.names;
    this.entries = table ? entriesOf(table, sections) : [];
    return this.entries;
  }

  /** Of the aliases at one address, `memcpy` is better known than `__memcpy`. */
  private obscurity({ sized, nameOffset, local }: Entry): number {
    return (sized ? 0 : 4) + (this.names[nameOffset] === "_".charCodeAt(0) ? 2 : 0) + (local ? 1 : 0);
  }

  private sorted(): Entry[] {
    if (this.ranges !== undefined) return this.ranges;
    const candidates = this.all().filter(({ isCode, sized, start, end }) => (isCode || sized) && end > start);
    this.ranges = [];
    for (const entry of candidates.sort((a, b) => a.start - b.start || this.obscurity(a) - this.obscurity(b))) {
      const last = this.ranges.at(-1);
      if (last !== undefined && entry.start < last.end) {
        if (last.sized || entry.start === last.start) continue;
        last.end = entry.start;
      }
      this.ranges.push(entry);
    }
    return this.ranges;
  }

  /** The last range that starts at or before `address`, and the next. */
  private around(address: number): [Entry | undefined, Entry | undefined] {
    const ranges = this.sorted();
    let low = 0;
    for (let high = ranges.length; low < high; ) {
      const middle = (low + high) >>> 1;
      if (ranges[middle].start <= address) low = middle + 1;
      else high = middle;
    }
    return [ranges[low - 1], ranges[low]];
  }
}
