import { once } from "node:events";
import { connect, createServer } from "node:net";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { Commands } from "../../../experiments/debug/gdb/commands.ts";
import { Inferior } from "../../../experiments/debug/gdb/inferior.ts";
import { frame, PACKET_BYTES, PacketParser } from "../../../experiments/debug/gdb/packets.ts";
import { gdbServer } from "../../../experiments/debug/gdb/server.ts";
import { builtInWorkloads } from "../../../workloads/built-in.ts";
import { readElf } from "../../../workloads/elf/elf.ts";
import { refusal } from "../../support/cli.ts";
import { simulateHere } from "../../support/simulate.ts";

const SEEDED = { seed: 1, numRuns: 1000 };
const latin1 = fc.uint8Array({ maxLength: 40 }).map((bytes) => Buffer.from(bytes).toString("latin1"));

describe("packets", () => {
  it("are framed as GDB frames them", () => {
    expect(["OK", "qC", "}"].map(frame)).toEqual(["$OK#9a", "$qC#b4", "$}]#da"]);
  });

  it("are found again after any noise, however they are cut", () => {
    fc.assert(
      fc.property(latin1, latin1, fc.nat(), (noise, payload, cut) => {
        const parser = new PacketParser();
        parser.push(noise);
        const text = frame(payload);
        const pieces = [text.slice(0, cut % text.length), text.slice(cut % text.length)];
        expect(pieces.flatMap((piece) => parser.push(piece))).toEqual([{ kind: "packet", payload }]);
      }),
      SEEDED,
    );
  });

  it("are refused with a wrong checksum, or past the limit", () => {
    const kinds = new PacketParser().push(`+$g#00\x03${frame("0".repeat(PACKET_BYTES + 1))}-${frame("g")}`);
    expect(kinds.map(({ kind }) => kind)).toEqual(["damaged", "interrupt", "damaged", "resend", "packet"]);
  });
});

it.each(["a Linux program", "bare cores"])("answers any packet about %s without failing", async (target) => {
  const heads = "? g G p P m M Z0, z0, Z2, z3, Hg Hc T c s C S vCont; qRcmd, qXfer:auxv:read:: qXfer:threads:read::";
  const number = fc.oneof(
    fc.constantFrom("0", "4", "-1", "25", "400000", "ffffffff80000000", "ffffffffffffffff", "9000000000000000"),
    fc.bigInt(0n, 2n ** 70n).map((value) => value.toString(16)),
  );
  const tail = fc.array(fc.tuple(number, fc.constantFrom(",", ",", ":", "=", ";")), { maxLength: 3 });
  const packet = fc.tuple(
    fc.constantFrom(...heads.split(" ")),
    tail,
    fc.oneof({ arbitrary: fc.constant(""), weight: 5 }, latin1),
  );
  const replies = new Set();
  const fuzz = (board, guest) => {
    const inferior = new Inferior(board, target === "bare cores" ? undefined : guest.debuggee);
    const commands = new Commands(inferior);
    fc.assert(
      fc.property(packet, ([head, fields, junk]) => {
        const reply = commands.answer(head + fields.flat().slice(0, -1).join("") + junk) ?? "resumed";
        expect(reply.length).toBeLessThanOrEqual(PACKET_BYTES);
        replies.add(reply);
      }),
      { ...SEEDED, numRuns: 3000 },
    );
    inferior.detach();
    return {};
  };
  await simulateHere("sort", { mode: "functional", maxInstructions: 1, observers: [fuzz] });
  expect([...replies]).toEqual(expect.arrayContaining(["OK", "E16", "E0e", "", "resumed"]));
});

/** Runs `sort` with a client that speaks the protocol by hand. */
async function attach(options = {}) {
  const { promise: announced, resolve: say } = withResolvers();
  const outcome = simulateHere("sort", {
    args: ["4KiB"],
    ...options,
    observers: [gdbServer({ port: 0, say, kill() {} })],
  });
  const [, host, port] = /remote (.*):(\d+)/.exec(await announced);
  const socket = connect(Number(port), host).setEncoding("latin1");
  const parser = new PacketParser();
  const ask = async (payload: string, after = "") => {
    socket.write(frame(payload) + after, "latin1");
    for (;;) {
      const reply = parser.push((await once(socket, "data"))[0]).find(({ kind }) => kind === "packet");
      if (reply) return reply.payload;
    }
  };
  return { host, socket, ask, outcome };
}

function withResolvers() {
  let resolve: (value: string) => void;
  return { promise: new Promise<string>((given) => (resolve = given)), resolve };
}

describe("the server", () => {
  const { entry, segments } = readElf(builtInWorkloads.find(({ name }) => name === "sort").path);
  const little = (value: bigint) => Buffer.from(BigUint64Array.of(value).buffer).toString("hex");

  it("waits on loopback at the first instruction, and changes no result if it only continues", async () => {
    const { host, ask, outcome } = await attach();
    expect(host).toBe("127.0.0.1");
    expect(await ask("p25")).toBe(little(entry));
    expect(await ask(`m${segments[0].address.toString(16)},4`)).toBe(Buffer.from("\x7fELF").toString("hex"));
    expect(await ask("c")).toBe("W00");
    expect((await outcome).record).toEqual((await simulateHere("sort", { args: ["4KiB"] })).record);
  });

  it("steps, and stops at Ctrl-C", async () => {
    const { socket, ask, outcome } = await attach({ mode: "functional" });
    expect(await ask("s")).toMatch(/^T05thread:/);
    expect(await ask("p25")).not.toBe(little(entry));
    // `b .` and its delay slot never end.
    expect(await ask(`M${entry.toString(16)},8:ffff001000000000`)).toBe("OK");
    const stopped = ask(`c${entry.toString(16)}`);
    setTimeout(() => socket.write("\x03"), 1);
    expect(await stopped).toMatch(/^T02thread:/);
    expect(await ask("p25")).toBe(little(entry));
    // exit_group(7), which goes on although the connection drops.
    await ask(`M${entry.toString(16)},c:55140224070004240c000000`);
    socket.destroy();
    expect((await outcome).exit.status).toBe(7);
  });

  it("refuses a port that is taken, or is no port", async () => {
    const other = createServer().listen(0, "127.0.0.1");
    await once(other, "listening");
    expect(refusal(["run", "--gdb", String(other.address().port), "sort"])).toContain("it is in use");
    other.close();
    expect(refusal(["run", "--gdb", "70000", "sort"])).toContain("from 0 to 65535");
  });
});
