import { readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { loongsim, loongsimStats, MAIN, refusal, scratchFile, startLoongsim } from "../support/cli.ts";
import { runTool, scratchFolder } from "../support/debian.ts";
import { cat, chatters, crashes, exitsWith, spins } from "../support/guests.ts";

const FILES = ["report.html", "stats.csv", "stats.json"];
const statsIn = (folder: string) => JSON.parse(readFileSync(join(folder, "stats.json"), "utf8"));
/** Runs a shell script in which `loongsim` is a function, and the arguments are "$1" and so on. */
const shell = (script: string, ...args: string[]) =>
  runTool("bash", ["-c", `loongsim() { "${process.execPath}" "${MAIN}" "$@"; }; ${script}`, "bash", ...args], {
    cwd: scratchFolder(),
  });

describe("run", () => {
  it("gives the guest standard input and output, and puts the summary on standard error", () => {
    const input = Buffer.from(Array.from({ length: 70_000 }, (_, n) => n % 251));
    const cwd = scratchFolder();
    const { status, bytes, stderr } = loongsim(["run", cat()], { input, cwd });
    expect(status).toBe(0);
    expect(bytes.equals(Buffer.concat([Buffer.from("ready\n"), input]))).toBe(true);
    expect(stderr).toMatch(/instructions in .* cycles/);
    expect(readdirSync(cwd)).toEqual([]);
  });

  it("exits with the guest's status, or 128 plus its signal", () => {
    expect(loongsim(["run", "--quiet", "--jobs", "2", exitsWith(7)])).toMatchObject({
      status: 7,
      stdout: "bye\n",
      stderr: "",
    });
    expect(loongsim(["run", crashes()])).toMatchObject({ status: 139, stderr: expect.stringMatching(/SIGSEGV/) });
  });

  it("fails if a plug-in leaves it waiting for ever", () => {
    const plugin = scratchFile("waits.mjs", "await new Promise(() => {});");
    expect(loongsim(["run", "--plugin", plugin, "stream"])).toMatchObject({
      status: 125,
      stderr: expect.stringMatching(/never settled/),
    });
  });

  it("writes the same three files on a rerun, in a path with spaces and Chinese", () => {
    const out = join(scratchFolder(), "新 结果", "a");
    const contents = () => {
      expect(loongsim(["run", "--out", out, "stream", "--", "size=48KiB"]).status).toBe(0);
      expect(readdirSync(out).sort()).toEqual(FILES);
      return FILES.map((name) => readFileSync(join(out, name), "utf8"));
    };
    expect(contents()).toEqual(contents());
    const keys = ["instructions", "cycles", "seconds", "ipc", "sliceAccesses", "dramGBps", "dramReadLatencyNs"];
    expect(Object.keys(statsIn(out).summary)).toEqual(expect.arrayContaining(keys));
  });

  it("gives the same result however slowly its input comes", async () => {
    const [program, out] = [cat(), scratchFolder()];
    const slow = startLoongsim(["run", "--out", out, program]);
    slow.child.stdin.write("one ");
    await slow.shows(/ready/);
    slow.child.stdin.end("two");
    expect((await slow.ended).stdout).toBe("ready\none two");
    expect(statsIn(out)).toEqual(loongsimStats(["run", program], { input: "one two" }).stats);
  });
});

describe("nothing is lost", () => {
  it.each([
    ["SIGINT", "computes", spins, 130],
    ["SIGTERM", "waits for input", cat, 143],
  ] as const)("saves partial statistics on %s while the guest %s", async (signal, _, guest, status) => {
    const out = scratchFolder();
    const running = startLoongsim(["run", "--out", out, guest()]);
    await running.shows(/ready/);
    running.child.kill(signal);
    expect((await running.ended).status).toBe(status);
    expect(statsIn(out)).toMatchObject({ partial: true, ending: "interrupted" });
    expect(statsIn(out).summary.instructions).toBeGreaterThan(10);
  });

  it("stops on a signal while it waits for the start of a trace", async () => {
    const running = startLoongsim(["replay", "-"]);
    const exited = new Promise((resolve) => running.child.on("exit", (_, signal) => resolve(signal)));
    setTimeout(() => running.child.kill("SIGTERM"), 2000);
    expect(await exited).toBe("SIGTERM");
  });

  it("stops on a signal while nobody reads its output", async () => {
    const running = startLoongsim(["run", "--mode", "functional", chatters()]);
    await running.shows(/yes/);
    running.child.stdout.pause();
    const exited = new Promise((resolve) => running.child.on("exit", resolve));
    setTimeout(() => running.child.kill("SIGTERM"), 1000);
    expect(await exited).toBe(143);
    running.child.stdout.resume();
  });

  it("ends cleanly, with its statistics, when its output pipe closes", () => {
    const out = scratchFolder();
    const { stdout, stderr } = shell(
      'set -o pipefail; loongsim run --quiet --out "$2" "$1" | head -1; echo $?',
      chatters(),
      out,
    );
    expect([stdout, stderr]).toEqual(["yes\n141\n", ""]);
    expect(statsIn(out).partial).toBe(true);
  });

  it("ends cleanly when the disk of its output is full", () => {
    const { status, stderr } = shell('loongsim run --quiet "$1" >/dev/full', exitsWith(0));
    expect([status, stderr]).toEqual([125, "loongsim: cannot write the output: the disk is full\n"]);
  });

  it("keeps the earlier results when the new ones do not fit", () => {
    const { out, stats } = loongsimStats(["run", exitsWith(0)]);
    const { status, stderr } = shell(
      'trap "" XFSZ; ulimit -f 8; loongsim run --quiet --out "$2" "$1"',
      exitsWith(1),
      out,
    );
    expect([status, stderr]).toEqual([125, expect.stringMatching(/^loongsim: .*cannot save stats.json.*\n$/)]);
    expect(readdirSync(out).sort()).toEqual(FILES);
    expect(statsIn(out)).toEqual(stats);
  });

  it("finds an unwritable folder before the run", () => {
    const { status, stdout, stderr } = loongsim(["run", "--out", join(scratchFile("file", ""), "below"), exitsWith(0)]);
    expect([status, stdout]).toEqual([2, ""]);
    expect(stderr).toMatch(/cannot write results here: a part of the path is not a folder/);
    expect(refusal(["run", "--out", "/proc/none/below", exitsWith(0)])).toMatch(/cannot write results here/);
  });

  it("never touches a file that is not its own", () => {
    const out = scratchFolder();
    const notes = scratchFile("notes.txt", "mine", out);
    writeFileSync(join(out, "report.html"), "<!doctype html><p>mine");
    expect(refusal(["run", "--out", out, exitsWith(0)])).toMatch(/report.html: loongsim did not write this file/);
    expect(readFileSync(join(out, "report.html"), "utf8")).toBe("<!doctype html><p>mine");
    const linked = scratchFolder();
    symlinkSync(notes, join(linked, "stats.csv"));
    expect(refusal(["run", "--out", linked, exitsWith(0)])).toMatch(/stats.csv: loongsim did not write/);
    expect(readFileSync(notes, "utf8")).toBe("mine");
  });
});

it.each([
  [["rnu", "sort"], /Did you mean run\?/],
  [["run", "--confg", "x", "sort"], /Did you mean --config\?/],
  [["run"], /missing required argument/],
  [["run", "straem"], /no file or built-in workload named straem: did you mean stream\?/],
  [["run", "./gone"], /gone does not exist/],
  [["run", process.execPath], /MIPS/],
  [["run", "--config", "3a300", "sort"], /did you mean 3a3000\?/],
  [["run", "--set", "core.prefetcher=steam", "sort"], /no prefetcher named steam: did you mean stream\?/],
  [["run", "--set", "\x1b[2Jseed=1", "sort"], /key \\x1b\[2Jseed/],
  [["run", "--env", "NO_SUCH_VARIABLE", "sort"], /the host has no such variable/],
  [["scid", "--jobs", "0", "sort"], /--jobs cannot be "0"/],
  [["scid", "--time", "5", "sort"], /add --executor slurm/],
])("refuses %j", (args, message) => {
  expect(refusal(args)).toMatch(message);
});

it("prints a configuration that it reads back", () => {
  const options = ["--config", "3b3000x2", "--set", "scache.sliceBytes=1MiB"];
  const printed = loongsim(["config", "--explain", ...options]).stdout;
  expect(printed).toMatch(/^ {2}sliceBytes: 1MiB$/m);
  const config = JSON.parse(loongsim(["config", "--json", "--config", scratchFile("c.yaml", printed)]).stdout);
  expect(config).toEqual(JSON.parse(loongsim(["config", "--json", ...options]).stdout));
  expect(config).toMatchObject({ chips: 2, scache: { sliceBytes: 2 ** 20 } });
});

it("lists workloads and presets", () => {
  expect(loongsim(["list"]).stdout).toMatch(/^stride .*stride=256[\s\S]*^3b3000x4 /m);
});
