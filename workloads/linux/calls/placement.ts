// Which cores a thread runs on, and which nodes its pages go to.

import { Access } from "../../../models/isa/hart.ts";
import type { Processor } from "../../../models/machine.ts";
import { ERRNO, fail } from "../abi/errno.ts";
import type { NodePolicy } from "../memory/frames.ts";
import { type Call, type SystemCall, type SystemCalls, succeed } from "./call.ts";
import { timeWords, Unit } from "./clocks.ts";
import { endOfPages } from "./memory.ts";

const enum MemoryPolicy {
  Default = 0,
  Preferred = 1,
  Bind = 2,
  Interleave = 3,
  Local = 4,
  ModeMask = 0xff,
}

/** The flags of get_mempolicy. */
const enum Query {
  Node = 1,
  Address = 2,
  Allowed = 4,
}

/** SCHED_FIFO and SCHED_RR, which an ordinary user may not have. */
const REAL_TIME_POLICIES = [1, 2];
/** getpriority returns 20 less the nice value. */
const DEFAULT_PRIORITY = 20;

function maskBytes({ kernel }: Call): number {
  return 8 * Math.ceil(kernel.machine.cores.length / 64);
}

function readPolicy({ kernel, memory }: Call, mode: number, maskAddress: number): NodePolicy | undefined {
  const kind = mode & MemoryPolicy.ModeMask;
  if (kind === MemoryPolicy.Default) return undefined;
  if (kind === MemoryPolicy.Local) return [];
  const mask = maskAddress === 0 ? 0 : memory.readInt(maskAddress);
  const nodes = Array.from({ length: kernel.machine.config.chips }, (_, node) => node).filter(
    (node) => mask & (1 << node),
  );
  if (kind > MemoryPolicy.Local || (nodes.length === 0 && kind !== MemoryPolicy.Preferred)) fail("EINVAL");
  return kind === MemoryPolicy.Interleave ? nodes : nodes.slice(0, 1);
}

const getMemoryPolicy: SystemCall = (
  { kernel, process, memory },
  modeAddress,
  maskAddress,
  maskBits,
  address,
  flags,
) => {
  const nodes = (flags & Query.Address ? process.space.regions.at(address)?.policy : undefined) ?? process.space.policy;
  const mode = [MemoryPolicy.Default, MemoryPolicy.Bind][nodes.length] ?? MemoryPolicy.Interleave;
  const every = (1 << kernel.machine.config.chips) - 1;
  const mask = flags & Query.Allowed ? every : nodes.reduce((bits, node) => bits | (1 << node), 0);
  const asksNode = flags & Query.Node && flags & Query.Address;
  if (modeAddress !== 0) memory.writeInts(modeAddress, asksNode ? memory.frameAt(address, Access.Load).node : mode);
  if (maskAddress === 0) return 0;
  if (maskBits < 1 || maskBits > 2 ** 17) fail("EINVAL");
  const words = Array.from({ length: Math.ceil((maskBits - 1) / 64) }, (_, index) => (index === 0 ? mask : 0));
  memory.writeWords(maskAddress, words);
  return 0;
};

export const placementCalls: SystemCalls = {
  sched_setaffinity(call, id, bytes, address) {
    const thread = call.threadWith(id);
    const mask = call.memory.read(address, Math.min(bytes >>> 0, maskBytes(call)));
    const affinity = mask.reduceRight((bits, byte) => (bits << 8n) | BigInt(byte), 0n) & call.kernel.everyCore;
    thread.affinity = affinity === 0n ? fail("EINVAL") : affinity;
    call.kernel.dispatcher.reconsider(thread);
    return 0;
  },
  sched_getaffinity(call, id, bytes, address) {
    const { affinity } = call.threadWith(id);
    const length = maskBytes(call);
    if (bytes < length || bytes % 8 !== 0) fail("EINVAL");
    call.memory.writeWords(
      address,
      Array.from({ length: length / 8 }, (_, word) => affinity >> BigInt(64 * word)),
    );
    return length;
  },
  sched_yield({ kernel, thread }) {
    kernel.dispatcher.endSlice(thread.core as Processor);
    return 0;
  },
  getcpu({ thread, memory }, coreAddress, nodeAddress) {
    const core = thread.core as Processor;
    if (coreAddress !== 0) memory.writeInts(coreAddress, core.id);
    if (nodeAddress !== 0) memory.writeInts(nodeAddress, core.node);
    return 0;
  },

  // Every thread has the same priority.
  getpriority: () => DEFAULT_PRIORITY,
  setpriority: succeed,
  ioprio_get: succeed,
  ioprio_set: succeed,
  sched_getscheduler: succeed,
  sched_setscheduler: (_call, _id, policy) => (REAL_TIME_POLICIES.includes(policy) ? fail("EPERM") : 0),
  sched_setparam: succeed,
  sched_getparam({ memory }, _id, address) {
    memory.writeInts(address, 0);
    return 0;
  },
  sched_get_priority_min: (_call, policy) => (REAL_TIME_POLICIES.includes(policy) ? 1 : 0),
  sched_get_priority_max: (_call, policy) => (REAL_TIME_POLICIES.includes(policy) ? 99 : 0),
  sched_rr_get_interval({ kernel, memory }, _id, address) {
    memory.writeWords(address, timeWords(kernel.machine.config.linux.timeSliceUs * Unit.Microsecond, Unit.Nanosecond));
    return 0;
  },

  set_mempolicy(call, mode, mask) {
    call.process.space.policy = readPolicy(call, mode, mask) ?? call.kernel.frames.defaultPolicy;
    return 0;
  },
  get_mempolicy: getMemoryPolicy,
  mbind(call, start, bytes, mode, mask) {
    call.process.space.change(start, endOfPages(start, bytes), { policy: readPolicy(call, mode, mask) });
    return 0;
  },
  /** Only says where pages are: none is ever moved. */
  move_pages(call, id, count, addresses, nodes, statuses) {
    if (nodes !== 0) fail("EACCES");
    const { space } = call.processWith(id);
    for (let index = 0; index < count; index++) {
      const [address] = call.memory.readWords(addresses + 8 * index, 1);
      call.memory.writeInts(statuses + 4 * index, space.translate(address, Access.Load)?.node ?? -ERRNO.ENOENT);
    }
    return 0;
  },
};
