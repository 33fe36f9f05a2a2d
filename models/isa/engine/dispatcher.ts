// The two loops at the heart of execution. Both return the fuel that is left, plus a `Stop`.

import { FunctionBuilder } from "../../../sim/wasm/function.ts";
import { compile } from "../../../sim/wasm/module.ts";
import { call, callIndirect, I32, I64, i32, i64, load } from "../../../sim/wasm/values.ts";
import { Hash } from "../../address.ts";
import { Stop } from "../hart.ts";
import {
  CHECKPOINT_BYTES,
  ENTRY_BITS,
  Entry,
  Exit,
  FetchEntry,
  Fuel,
  Global,
  Mappings,
  Page,
  Slot,
  State,
} from "../layout.ts";
import { Field, Op, RECORD_BYTES } from "../record.ts";
import { ask, Outcome, SERVICES, Service, SIGNATURE } from "./calls.ts";

/** The module's own functions follow its imports. */
const INTERPRET = Service.Count + 1;

/** (hart, fuel, fetch entry). Interprets up to the next checkpoint, or the end of the page. */
function buildInterpret(): FunctionBuilder {
  const code = new FunctionBuilder(SIGNATURE);
  const [hart, fuel, entry] = [0, 1, 2].map((index) => code.parameter(I32, index));
  const pc = code.let(load(I64, hart, State.Pc));
  const stepping = load(I32, hart, State.Stepping);

  code.loop((next) => {
    const breakpoints = load(I32, entry, FetchEntry.Breakpoints);
    code.if(breakpoints, () =>
      code.if(load(I32, breakpoints.add(pc.wrap().and(Page.WordMask))).and(stepping.eqz()), () =>
        code.return(fuel.or(Stop.Breakpoint)),
      ),
    );
    const word = code.let(load(I32, pc.wrap().add(load(I32, entry, Entry.Host))));
    const hash = word.mul(Hash.GoldenRatio).shrU(32 - Global.DecodedBits);
    const decoded = code.let(hash.shl(3));
    const handler = load(I32, decoded, Global.Decoded + 4);
    code.if(load(I32, decoded, Global.Decoded).ne(word).or(handler.eqz()), () => {
      code.store(decoded, Global.Decoded + 4, ask(Service.Decode, word));
      code.store(decoded, Global.Decoded, word);
    });

    const cursor = load(I32, hart, State.Cursor);
    code.store(cursor, 4 * Field.Pc, pc.wrap());
    const outcome = code.let(callIndirect(I32, 0, handler, hart, word, cursor));
    code.store(hart, State.Gpr, i64(0));
    code.if(outcome.eq(Outcome.Stopped), () => {
      code.store(hart, State.Word, word);
      code.return(fuel.or(Stop.Serialize));
    });
    code.set(fuel, fuel.sub(Fuel.Instruction));
    code.store(hart, State.Cursor, cursor.add(load(I32, hart, State.Stride)));

    code.if(outcome.eq(Outcome.Annulled).or(load(I32, hart, State.InDelaySlot)), () => {
      code.store(hart, State.Pc, load(I64, hart, State.Target));
      code.store(hart, State.InDelaySlot, i32(0));
      code.return(fuel);
    });
    code.set(pc, pc.add(4));
    code.store(hart, State.Pc, pc);
    code.store(hart, State.InDelaySlot, outcome.eq(Outcome.Branched));
    const boundary = i32(Page.Mask).when(outcome, i32(CHECKPOINT_BYTES - 1));
    code.branchIf(pc.wrap().and(boundary).ne(0).and(stepping.eqz()), next);
  });
  code.return(fuel);
  return code;
}

function recordCodePage(code: FunctionBuilder, hart: I32, pc: I64, entry: I32): void {
  code.if(pc.and(-Page.Bytes).ne(load(I64, hart, State.RecordedPage)), () => {
    const cursor = code.let(load(I32, hart, State.Cursor));
    code.store(hart, State.RecordedPage, pc.and(-Page.Bytes));
    code.store(cursor, 4 * Field.Operation, i64(Op.CodePage));
    code.store(cursor, 4 * Field.Pc, pc.wrap());
    code.store(cursor, 4 * Field.Low, pc.wrap().add(load(I32, entry, Entry.Physical)));
    code.store(cursor, 4 * Field.High, load(I32, entry, Entry.High));
    code.store(cursor, 4 * Field.Page, pc.shrU(32).wrap());
    code.store(hart, State.Cursor, cursor.add(RECORD_BYTES));
  });
}

/** (hart, fuel, where the variant's slots start). Runs regions where there are some, and the interpreter between. */
function buildRun(): FunctionBuilder {
  const code = new FunctionBuilder(SIGNATURE);
  const [hart, fuel, variant] = [0, 1, 2].map((index) => code.parameter(I32, index));
  const inDelaySlot = load(I32, hart, State.InDelaySlot);
  const stepping = load(I32, hart, State.Stepping);

  code.loop((next) => {
    const pc = code.let(load(I64, hart, State.Pc));
    const index = pc.wrap().shrU(Page.Bits - ENTRY_BITS);
    const table = load(I32, hart, State.Mappings).add(Mappings.Fetch);
    const entry = code.let(index.and((Mappings.FetchEntries - 1) * Entry.Bytes).add(table));
    code.if(pc.and(~Page.WordMask).ne(load(I64, entry, Entry.Tag)), () => {
      code.set(entry, ask(Service.Fetch));
      code.if(entry.eqz(), () => code.return(fuel.or(Stop.Serialize)));
    });
    code.if(variant, () => recordCodePage(code, hart, pc, entry));

    code.block((interpret) => {
      code.branchIf(inDelaySlot.or(stepping), interpret);
      const slotAddress = code.let(load(I32, entry, FetchEntry.Slots).add(variant).add(pc.wrap().and(Page.WordMask)));
      const slot = code.let(load(I32, slotAddress));
      code.if(slot.ltU(Slot.Translated), () => {
        code.store(slotAddress, 0, slot.add(1));
        code.branchIf(slot.ltU(load(I32, i32(0), Global.HotCount)), interpret);
        code.store(slotAddress, 0, i32(1));
        code.let(ask(Service.Hot, slotAddress, pc.wrap()));
        code.branchIf(load(I32, slotAddress).geU(Slot.Translated), next);
        code.branch(interpret);
      });

      const result = code.let(callIndirect(I32, 0, slot.shrU(Slot.RegionShift), hart, slot, fuel));
      const left = result.and(-Fuel.Instruction);
      code.if(variant, () => {
        const recorded = fuel.sub(left).shrU(Fuel.Shift).mul(RECORD_BYTES);
        code.store(hart, State.Cursor, load(I32, hart, State.Cursor).add(recorded));
      });
      code.set(fuel, left);
      const exit = result.and(Exit.InterpretDelaySlot);
      code.if(exit, () => {
        const page = load(I64, hart, State.Pc).and(-Page.Bytes);
        code.store(hart, State.Pc, page.or(result.and(Page.WordMask).extendU()));
        code.store(hart, State.InDelaySlot, exit.eq(Exit.InterpretDelaySlot));
        code.branchIf(exit.ne(Exit.Near), interpret);
      });
      code.branchIf(fuel.gtS(0), next);
      code.return(fuel);
    });

    code.set(fuel, call(I32, INTERPRET, hart, fuel, entry));
    code.if(fuel.and(Fuel.Instruction - 1).or(stepping), () => code.return(fuel));
    code.branchIf(fuel.gtS(0).or(inDelaySlot), next);
  });
  code.return(fuel);
  return code;
}

let module: WebAssembly.Module | undefined;

/** Its first function is `run`. */
export function dispatcherModule(): WebAssembly.Module {
  module ??= compile({
    signatures: [SIGNATURE],
    imports: SERVICES,
    table: true,
    functions: [buildRun(), buildInterpret()],
  });
  return module;
}
