// Linux programs of a few instructions, whose counts can be worked out by hand.
import { scratchFile } from "./cli.ts";
import { buildElf, type TestSymbol } from "./elf.ts";
import { asm } from "./hart.ts";

const [ZERO, V0, A0, A1, A2, T0, S0, S1, SP, RA] = [0, 2, 4, 5, 6, 12, 16, 17, 29, 31];
const [READ, WRITE, OPEN, EXIT_GROUP] = [5000, 5001, 5002, 5205];
const [NOP, SYSCALL] = [0, 0xc];
const CREATE_FOR_WRITING = 0x101;

const set = (register: number, value: number) => asm("addiu", register, ZERO, value);
const move = (to: number, from: number) => asm("daddu", to, from, ZERO);
const call = (number: number) => [set(V0, number), SYSCALL];
const exit = (status: number) => [set(A0, status), ...call(EXIT_GROUP)];
const forever = (body: number[]) => [...body, asm("beq", ZERO, ZERO, -body.length - 1), NOP];
/** 1 + turns * (body + 3) instructions. */
const repeat = (counter: number, turns: number, body: number[] = []) => [
  asm("ori", counter, ZERO, turns),
  ...body,
  asm("addiu", counter, counter, -1),
  asm("bne", counter, ZERO, -body.length - 2),
  NOP,
];
/** Puts `text` and a zero on the stack. */
const spell = (text: string) => [...`${text}\0`].flatMap((c, at) => [set(T0, c.charCodeAt(0)), asm("sb", T0, at, SP)]);
const write = (descriptor: number[], length: number[]) => [...descriptor, move(A1, SP), ...length, ...call(WRITE)];
const print = (text: string) => [...spell(text), ...write([set(A0, 1)], [set(A2, text.length)])];
const open = (name: string, flags: number) => [
  ...spell(name),
  move(A0, SP),
  set(A1, flags),
  set(A2, 0o644),
  ...call(OPEN),
];

/** Copies the descriptor in S0 to the one in S1. */
function copy(): number[] {
  const writing = write([move(A0, S1)], [move(A2, V0)]);
  return forever([
    move(A0, S0),
    move(A1, SP),
    set(A2, 64),
    ...call(READ),
    asm("blez", V0, writing.length + 3),
    NOP,
    ...writing,
  ]);
}

function save(code: number[], folder?: string, symbols: TestSymbol[] = []): string {
  return scratchFile("guest.elf", buildElf(code, { symbols }), folder);
}

export const exitsWith = (status: number, folder?: string) => save([...print("bye\n"), ...exit(status)], folder);
export const crashes = (folder?: string) => save([asm("ld", T0, 0, ZERO)], folder);
export const spins = () => save([...print("ready\n"), ...forever([NOP])]);
export const chatters = () => save(forever(print("yes\n")));
export const cat = (folder?: string) =>
  save([...print("ready\n"), set(S0, 0), set(S1, 1), ...copy(), ...exit(0)], folder);

/** Copies in.txt to out.txt, and takes longer the longer that is. */
export const copiesFile = (folder: string) =>
  save(
    [...open("in.txt", 0), move(S0, V0), ...open("out.txt", CREATE_FOR_WRITING), move(S1, V0), ...copy(), ...exit(0)],
    folder,
  );

/** How many instructions one call of `kernel` has. */
export const KERNEL_INSTRUCTIONS = 1 + 1000 * 4 + 2;

/** Three times: 3,001 instructions with no load, then between markers a call of `kernel`, which has 1,000 loads. */
export function callsKernel(): string {
  const kernel = [...repeat(T0, 1000, [asm("ld", V0, 0, SP)]), asm("jr", RA), NOP];
  const skip = [asm("beq", ZERO, ZERO, kernel.length + 1), NOP];
  const before = [...repeat(T0, 1000), asm("ori", ZERO, ZERO, 0x4c01)];
  const turn = [
    ...before,
    asm("bgezal", ZERO, -(before.length + kernel.length + 2)),
    NOP,
    asm("ori", ZERO, ZERO, 0x4c02),
  ];
  const main = [...repeat(S0, 3, turn), ...exit(0)];
  const mainAt = 4 * (skip.length + kernel.length);
  return save([...skip, ...kernel, ...main], undefined, [
    ["kernel", 4 * skip.length, 4 * kernel.length],
    ["main", mainAt, 4 * main.length],
  ]);
}

/** Two phases of 30 * 30,000 turns: of additions, then of dependent divisions, which are far slower. */
export function hasTwoPhases(): string {
  const phase = (body: number) => repeat(S0, 30, repeat(T0, 30_000, [body]));
  return save([set(V0, 1), ...phase(asm("daddu", A0, V0, V0)), ...phase(asm("gsdiv", V0, V0, V0)), ...exit(0)]);
}
