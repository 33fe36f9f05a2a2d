import { expect, test } from "vitest";
import { ExceptionCode } from "../../../models/isa/hart.ts";
import { asm, Bench, CODE } from "../../support/hart.ts";

test.each([
  ["gsldle", ExceptionCode.AddressLoad],
  ["gssdle", ExceptionCode.AddressStore],
])("%s beyond its bound reports the address", (mnemonic, code) => {
  const bench = new Bench("eager");
  bench.write(CODE, [asm("ori", 4, 0, 0x2008), asm("ori", 5, 0, 0x2000), asm(mnemonic, 2, 4, 5), asm("syscall", 0)]);
  expect(bench.runToException()).toEqual({ code, address: 0x2008n, pc: BigInt(CODE + 8) });
});
