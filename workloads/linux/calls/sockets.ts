// A guest has no network. All that it can have is a connected pair of local sockets.

import { fail } from "../abi/errno.ts";
import { OpenFlag } from "../files/inode.ts";
import { PIPE_BYTES, Pipe, Socket } from "../files/pipe.ts";
import type { Wait } from "../wait.ts";
import type { Call, SystemCall, SystemCalls } from "./call.ts";
import { installPair } from "./descriptors.ts";
import { Buffers, receive, send } from "./transfer.ts";

const enum Family {
  Local = 1,
  Internet = 2,
  Internet6 = 10,
}

const enum Message {
  Peek = 0x2,
  DontWait = 0x40,
  WaitAll = 0x100,
  NoSignal = 0x4000,
}

const enum Shutdown {
  Reading,
  Writing,
}

const enum Option {
  SendBuffer = 0x1001,
  ReceiveBuffer = 0x1002,
  Error = 0x1007,
  Type = 0x1008,
  Domain = 0x1029,
}

/** The fields of a msghdr. */
const enum Header {
  NameLength = 8,
  Vector = 16,
  ControlLength = 40,
}

/** SOCK_STREAM, which on MIPS has changed places with SOCK_DGRAM. */
const STREAM = 2;
const KIND_MASK = 0xf;

function socketOf(call: Call, descriptor: number): Socket {
  return call.fileOf(descriptor, Socket, "ENOTSOCK");
}

function receiveOn(socket: Socket, buffers: Buffers, flags: number): Wait {
  const dontWait = (flags & Message.DontWait) !== 0;
  const wait = receive(socket, buffers, { dontWait, waitAll: (flags & Message.WaitAll) !== 0 });
  if (!(flags & Message.Peek)) return wait;
  return {
    ...wait,
    attempt() {
      const data = socket.incoming.pipe.take(buffers.step, true);
      if (data === undefined) return wait.attempt();
      buffers.fill(data);
      return buffers.done;
    },
  };
}

function sendOn(call: Call, descriptor: number, buffers: Buffers, flags: number): Wait {
  const options = { dontWait: (flags & Message.DontWait) !== 0, noSignal: (flags & Message.NoSignal) !== 0 };
  return send(call, socketOf(call, descriptor), buffers, options);
}

function buffersOf(call: Call, header: number): Buffers {
  const [vector, count] = call.memory.readWords(header + Header.Vector, 2);
  return Buffers.vector(call, vector, count);
}

/** Neither end has a name, so an address is only its family. */
const getName: SystemCall = (call, descriptor, address, length) => {
  socketOf(call, descriptor);
  call.memory.write(address, Uint8Array.of(Family.Local, 0));
  call.memory.writeInts(length, 2);
  return 0;
};

const alreadyConnected: SystemCall = (call, descriptor) => socketOf(call, descriptor) && fail("EINVAL");

export const socketCalls: SystemCalls = {
  socket({ kernel }, family) {
    if (family === Family.Internet || family === Family.Internet6) {
      kernel.warnOnce("the program asked for a network socket, and there is no network");
    }
    return fail("EAFNOSUPPORT");
  },
  socketpair(call, family, type, _protocol, address) {
    if (family !== Family.Local) fail("EAFNOSUPPORT");
    const kind = type & KIND_MASK;
    const [there, back] = [0, 1].map(() => new Pipe(call.kernel.files.disk, 0, kind !== STREAM));
    const flags = type & OpenFlag.NonBlocking;
    const ends = [new Socket(back, there, kind, flags), new Socket(there, back, kind, flags)];
    call.memory.writeInts(address, ...installPair(call, ends, type));
    return 0;
  },
  sendto: (call, descriptor, address, bytes, flags) =>
    sendOn(call, descriptor, Buffers.single(call, address, bytes), flags),
  recvfrom(call, descriptor, address, bytes, flags, name, nameLength) {
    if (name !== 0) call.memory.writeInts(nameLength, 0);
    return receiveOn(socketOf(call, descriptor), Buffers.single(call, address, bytes), flags);
  },
  sendmsg(call, descriptor, header, flags) {
    if (call.memory.readWords(header + Header.ControlLength, 1)[0] !== 0) fail("EOPNOTSUPP");
    return sendOn(call, descriptor, buffersOf(call, header), flags);
  },
  recvmsg(call, descriptor, header, flags) {
    call.memory.writeInts(header + Header.NameLength, 0);
    call.memory.writeInts(header + Header.ControlLength, 0, 0, 0);
    return receiveOn(socketOf(call, descriptor), buffersOf(call, header), flags);
  },
  shutdown(call, descriptor, how) {
    const { incoming, outgoing } = socketOf(call, descriptor);
    if (how !== Shutdown.Writing) incoming.close();
    if (how !== Shutdown.Reading) outgoing.close();
    return 0;
  },
  getsockname: getName,
  getpeername: getName,
  getsockopt(call, descriptor, _level, option, address, length) {
    const values: Record<number, number> = {
      [Option.SendBuffer]: PIPE_BYTES,
      [Option.ReceiveBuffer]: PIPE_BYTES,
      [Option.Error]: 0,
      [Option.Type]: socketOf(call, descriptor).kind,
      [Option.Domain]: Family.Local,
    };
    call.memory.writeInts(address, values[option] ?? fail("ENOPROTOOPT"));
    call.memory.writeInts(length, 4);
    return 0;
  },
  setsockopt: (call, descriptor) => socketOf(call, descriptor) && 0,
  connect: alreadyConnected,
  bind: alreadyConnected,
  listen: alreadyConnected,
  accept: alreadyConnected,
  accept4: alreadyConnected,
};
