import type { AddressMap, Slave } from "./address-map.ts";
import { type RegisterTable, type Slot, slotsOf, spanOf } from "./table.ts";

type Name<Table extends RegisterTable> = keyof Table["registers"] & string;
type FieldName<Table extends RegisterTable, N extends Name<Table>> = keyof Table["registers"][N]["fields"] & string;

/** One write by software, to one register. */
export interface Write<Field extends string = string> {
  index: number;
  /** The bits written, in place. Bytes that the access left out are zero. */
  value: bigint;
  /** What a field held before. */
  before(field: Field): number;
  /** What was written to a field, whatever its access rule: 0 if the access left it out. */
  written(field: Field): number;
}

/** What a device does when software touches one of its registers. */
export interface Effect<Field extends string = string> {
  /** Brings the register up to date. */
  beforeRead?(index: number): void;
  /** For registers that reading changes. */
  afterRead?(index: number): void;
  /** The access rules have been applied. */
  afterWrite?(write: Write<Field>): void;
  /** For registers that share an address: whether this one is there now. */
  present?(): boolean;
}

export type Effects<Table extends RegisterTable> = { [N in Name<Table>]?: Effect<FieldName<Table, N>> };

/** What all blocks of one table share. Numbers are positions in `slots`. */
interface Layout {
  slots: Slot[];
  first: Map<string, number>;
  byOffset: number[][];
}

const layouts = new Map<RegisterTable, Layout>();

function layoutOf(table: RegisterTable): Layout {
  let layout = layouts.get(table);
  if (layout !== undefined) return layout;
  layout = { slots: slotsOf(table), first: new Map(), byOffset: [] };
  for (const [position, { key, index, offset, bytes }] of layout.slots.entries()) {
    if (index === 0) layout.first.set(key, position);
    for (let at = offset; at < offset + bytes; at++) layout.byOffset[at] = [...(layout.byOffset[at] ?? []), position];
  }
  layouts.set(table, layout);
  return layout;
}

function fieldOf(slot: Slot, field: string, value: bigint): number {
  const { mask, low } = slot.fields[field];
  return Number((value & mask) >> low);
}

/** `value` moved up by `bytes`, or down if that is negative. */
function shifted(value: bigint, bytes: number): bigint {
  return value << BigInt(8 * bytes);
}

/**
 * The registers of one device. `read` and `write` are software's side: any width and alignment, under the access
 * rules, with effects. `get`, `set` and their kin are the device's own side, with neither.
 */
export class RegisterBlock<Table extends RegisterTable = RegisterTable> implements Slave {
  private readonly layout: Layout;
  private readonly effects: Record<string, Effect | undefined>;
  private values: bigint[] = [];

  constructor(
    readonly table: Table,
    effects: Effects<Table> = {},
  ) {
    this.layout = layoutOf(table);
    this.effects = effects as Record<string, Effect>;
    this.reset();
  }

  reset(): void {
    this.values = this.layout.slots.map((slot) => slot.reset);
  }

  /** Puts the block at the base of an instance, given by name or by position. */
  mapInto(map: AddressMap, instance: string | number = 0): void {
    const { bases } = this.table;
    map.add(typeof instance === "string" ? bases[instance] : Object.values(bases)[instance], spanOf(this.table), this);
  }

  /** A field of at most 53 bits. */
  get<N extends Name<Table>>(name: N, field: FieldName<Table, N>, index = 0): number {
    const position = this.positionOf(name, index);
    return fieldOf(this.layout.slots[position], field, this.values[position]);
  }

  /** Bits that do not fit the field are dropped. */
  set<N extends Name<Table>>(name: N, field: FieldName<Table, N>, value: number | boolean, index = 0): void {
    const position = this.positionOf(name, index);
    const { mask, low } = this.layout.slots[position].fields[field];
    this.values[position] = (this.values[position] & ~mask) | ((BigInt(value) << low) & mask);
  }

  /** Every field of a register. */
  fields<N extends Name<Table>>(name: N, index = 0): Record<FieldName<Table, N>, number> {
    const position = this.positionOf(name, index);
    const slot = this.layout.slots[position];
    const fields: Record<string, number> = {};
    for (const field in slot.fields) fields[field] = fieldOf(slot, field, this.values[position]);
    return fields;
  }

  /** `set`, for several fields. */
  assign<N extends Name<Table>>(name: N, fields: { [F in FieldName<Table, N>]?: number | boolean }, index = 0): void {
    for (const field in fields) {
      this.set(name, field as FieldName<Table, N>, fields[field as FieldName<Table, N>] as number, index);
    }
  }

  value(name: Name<Table>, index = 0): bigint {
    return this.values[this.positionOf(name, index)];
  }

  setValue(name: Name<Table>, value: bigint, index = 0): void {
    this.values[this.positionOf(name, index)] = value;
  }

  /** Writes a whole register, or some of its fields, as firmware would: under the access rules, with its effect. */
  preset<N extends Name<Table>>(name: N, value: bigint | { [F in FieldName<Table, N>]?: number }, index = 0): void {
    const position = this.positionOf(name, index);
    if (typeof value === "bigint") {
      this.store(position, value, -1n);
      return;
    }
    let bits = 0n;
    let covered = 0n;
    for (const [field, fieldValue] of Object.entries(value as Record<string, number>)) {
      const { mask, low } = this.layout.slots[position].fields[field];
      bits |= (BigInt(fieldValue) << low) & mask;
      covered |= mask;
    }
    this.store(position, bits, covered);
  }

  read(offset: number, bytes: number): bigint {
    let result = 0n;
    this.eachRegister(offset, bytes, false, (position, slot) => {
      const effect = this.effects[slot.key];
      effect?.beforeRead?.(slot.index);
      result |= shifted(this.values[position] & slot.readable, slot.offset - offset);
      effect?.afterRead?.(slot.index);
    });
    return BigInt.asUintN(8 * bytes, result);
  }

  write(offset: number, bytes: number, value: bigint): void {
    const covered = shifted(1n, bytes) - 1n;
    this.eachRegister(offset, bytes, true, (position, slot) => {
      const distance = offset - slot.offset;
      this.store(position, shifted(value & covered, distance), shifted(covered, distance));
    });
  }

  private positionOf(name: string, index: number): number {
    return (this.layout.first.get(name) as number) + index;
  }

  /** A read-only and a write-only register may share an address, as may two of which one is `present`. */
  private eachRegister(from: number, bytes: number, write: boolean, visit: (at: number, slot: Slot) => void): void {
    const { slots, byOffset } = this.layout;
    const answers = (position: number): boolean => {
      const { key, readable, writable, clearable } = slots[position];
      return (write ? writable | clearable : readable) !== 0n && (this.effects[key]?.present?.() ?? true);
    };
    for (let offset = from; offset < from + bytes; ) {
      const position = byOffset[offset]?.find(answers);
      if (position === undefined) offset++;
      else {
        visit(position, slots[position]);
        offset = slots[position].offset + slots[position].bytes;
      }
    }
  }

  private store(position: number, bits: bigint, covered: bigint): void {
    const slot = this.layout.slots[position];
    const value = BigInt.asUintN(8 * slot.bytes, bits);
    const old = this.values[position];
    const replaced = slot.writable & covered;
    this.values[position] = (old & ~replaced & ~(slot.clearable & value)) | (value & replaced);
    this.effects[slot.key]?.afterWrite?.({
      index: slot.index,
      value,
      before: (field) => fieldOf(slot, field, old),
      written: (field) => fieldOf(slot, field, value),
    });
  }
}
