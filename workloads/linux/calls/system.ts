// What a process can ask about itself and its system.

import { PAGE_BYTES } from "../../../models/address.ts";
import { PICOSECONDS_PER_SECOND } from "../../../sim/clock.ts";
import { fail } from "../abi/errno.ts";
import { HOST_NAME, KERNEL_RELEASE, ticksOf, USER_ID } from "../abi/identity.ts";
import { bytesOf } from "../abi/text.ts";
import { MAX_STACK_BYTES, STACK_TOP } from "../memory/layout.ts";
import { pageEnd } from "../memory/pages.ts";
import { type Limit, type Process, Resource, THREAD_NAME_BYTES } from "../tasks/task.ts";
import { type Call, STEP_BYTES, type SystemCall, type SystemCalls, succeed } from "./call.ts";
import { timeWords, Unit } from "./clocks.ts";

const enum Usage {
  Children = -1,
  Self = 0,
  Thread = 1,
}

const enum Control {
  SetDeathSignal = 1,
  GetDumpable = 3,
  SetDumpable = 4,
  SetName = 15,
  GetName = 16,
  SetTimerSlack = 29,
  NoNewPrivileges = 38,
}

const UNAME_FIELD_BYTES = 65;
const USAGE_WORDS = 18;
const CAPABILITY_VERSION_1 = 0x1998_0330;

/** A struct rusage. All of a process's time counts as its user time. */
export function usageWords(cpuTime: number, { space }: Process): number[] {
  const words = [...timeWords(cpuTime, Unit.Microsecond), 0, 0, (space.peakPages * PAGE_BYTES) / 1024];
  return Array.from({ length: USAGE_WORDS }, (_, index) => words[index] ?? 0);
}

/** The stack is mapped whole from the start, so a higher limit must extend it. */
function growStack({ space }: Process, bytes: number): void {
  const stack = space.regions.all.find(({ name }) => name === "[stack]");
  const start = STACK_TOP - pageEnd(Math.min(bytes, MAX_STACK_BYTES));
  if (stack && start < stack.start && space.regions.within(start, stack.start).length === 0) {
    space.map({ ...stack, start, end: stack.start });
  }
}

function limit(call: Call, id: number, resource: number, address: number, old: number): number {
  const process = call.processWith(id);
  const before = process.limits[resource] ?? fail("EINVAL");
  if (address !== 0) {
    const [soft, hard] = call.memory
      .readWords(address, 2)
      .map((value) => (value < 0 ? Number.POSITIVE_INFINITY : value));
    if (soft > hard) fail("EINVAL");
    if (hard > before[1]) fail("EPERM");
    process.limits[resource] = [soft, hard] satisfies Limit;
    if (resource === Resource.Stack) growStack(process, soft);
  }
  if (old !== 0)
    call.memory.writeWords(
      old,
      before.map((value) => (Number.isFinite(value) ? value : -1)),
    );
  return 0;
}

const prctl: SystemCall = ({ thread, memory }, option, address) => {
  switch (option) {
    case Control.SetName:
      thread.name = memory.readString(address).slice(0, THREAD_NAME_BYTES);
      return 0;
    case Control.GetName:
      memory.writeString(address, thread.name);
      return 0;
    case Control.GetDumpable:
      return 1;
    case Control.SetDeathSignal:
    case Control.SetDumpable:
    case Control.SetTimerSlack:
    case Control.NoNewPrivileges:
      return 0;
    default:
      return fail("EINVAL");
  }
};

const getId: SystemCall = () => USER_ID;

/** For the calls that set `count` user or group ids: the only one to be had is the present one. */
function setIds(count: number): SystemCall {
  return (_call, ...ids) => (ids.slice(0, count).every((id) => id === USER_ID || (id | 0) === -1) ? 0 : fail("EPERM"));
}

const getIds: SystemCall = ({ memory }, ...addresses) => {
  for (const address of addresses.slice(0, 3)) memory.writeInts(address, USER_ID);
  return 0;
};

/** The size of the three sets of capabilities, which are all empty. */
function capabilityBytes({ memory }: Call, header: number): number {
  return memory.readInt(header) === CAPABILITY_VERSION_1 ? 12 : 24;
}

const forbidden: SystemCall = () => fail("EPERM");

/** For what the C library tries on its own and does without, so that a warning would only be noise. */
const absent: SystemCall = () => fail("ENOSYS");

export const systemCalls: SystemCalls = {
  uname({ memory }, address) {
    const fields = ["Linux", HOST_NAME, KERNEL_RELEASE, "#1 SMP", "mips64", "(none)"];
    memory.write(address, bytesOf(fields.map((field) => field.padEnd(UNAME_FIELD_BYTES, "\0")).join("")));
    return 0;
  },
  sysinfo({ kernel: { now, frames, threads }, memory }, address) {
    const sizes = [frames.totalBytes, frames.totalBytes - frames.usedBytes, 0, 0, 0, 0];
    memory.writeWords(address, [Math.ceil(now / PICOSECONDS_PER_SECOND), 0, 0, 0, ...sizes, threads.size, 0, 0, 1]);
    return 0;
  },
  getrusage({ kernel: { now }, thread, process, memory }, who, address) {
    if (who < Usage.Children || who > Usage.Thread) fail("EINVAL");
    const time =
      who === Usage.Children ? process.childrenCpuTime : (who === Usage.Self ? process : thread).cpuTime(now);
    memory.writeWords(address, usageWords(time, process));
    return 0;
  },
  times({ kernel: { now }, process, memory }, address) {
    if (address !== 0) memory.writeWords(address, [process.cpuTime(now), 0, process.childrenCpuTime, 0].map(ticksOf));
    return ticksOf(now);
  },
  getrandom({ kernel, memory }, address, count) {
    const bytes = count < 0 ? fail("EINVAL") : Math.min(count, STEP_BYTES);
    memory.write(address, kernel.randomBytes(bytes));
    return bytes;
  },
  prlimit64: limit,
  getrlimit: (call, resource, old) => limit(call, 0, resource, 0, old),
  setrlimit: (call, resource, address) => limit(call, 0, resource, address, 0),
  prctl,
  personality: succeed,
  /** Every store is seen by every core at once. A query gets all the commands up to those for SYNC_CORE. */
  membarrier: (_call, command) => (command === 0 ? 0x7f : 0),
  capget(call, header, address) {
    if (address !== 0) call.memory.write(address, new Uint8Array(capabilityBytes(call, header)));
    return 0;
  },
  capset: (call, header, address) =>
    call.memory.read(address, capabilityBytes(call, header)).some(Boolean) ? fail("EPERM") : 0,

  getuid: getId,
  geteuid: getId,
  getgid: getId,
  getegid: getId,
  setfsuid: getId,
  setfsgid: getId,
  getresuid: getIds,
  getresgid: getIds,
  getgroups: succeed,
  setuid: setIds(1),
  setgid: setIds(1),
  setreuid: setIds(2),
  setregid: setIds(2),
  setresuid: setIds(3),
  setresgid: setIds(3),

  setgroups: forbidden,
  vhangup: forbidden,
  chroot: forbidden,
  mount: forbidden,
  umount2: forbidden,
  reboot: forbidden,
  sethostname: forbidden,
  settimeofday: forbidden,
  clock_settime: forbidden,
  unshare: forbidden,
  ptrace: forbidden,
  rseq: absent,
  clone3: absent,
};
