import { expect, it } from "vitest";
import { compileBareMetal } from "../support/bare-metal.ts";
import { loongsim, startLoongsim } from "../support/cli.ts";
import { scratchFolder } from "../support/debian.ts";

const SCID = ["scid", "--quiet", "--mode", "functional", "--set", "devices.uart.pacing=never"];

it("gives a bare-metal console its input in every run, and does not wait on a silent pipe", async () => {
  const echo = compileBareMetal(`int main(void) {
    for (int looks = 0; looks < 100; looks++) if (UART0_LSR & 1) UART0_DAT = UART0_DAT + 1;
    return 0;
  }`);
  // In one folder, so that a result with no input must not be taken for one with some.
  const cwd = scratchFolder();
  expect(await startLoongsim([...SCID, echo], { cwd }).ended).toMatchObject({ status: 0, stdout: "" });
  expect(loongsim([...SCID, echo], { input: "abc", cwd })).toMatchObject({ status: 0, stdout: "bcd" });
});
