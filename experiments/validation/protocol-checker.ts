// A second opinion on the DDR scheduler. It sees only the command log and the timing figures, and works the other way
// round: where the scheduler posts deadlines from a table, this looks back from each command at those before it.

import type { DdrSettings } from "../../configs/ddr.ts";
import type { LoggedCommand } from "../../models/ddr/commands.ts";

interface Violation {
  /** The timing's name, or the rule's. */
  rule: string;
  command: LoggedCommand;
}

const LONG_AGO = Number.NEGATIVE_INFINITY;
/** Eight beats at double data rate. */
const BURST = 4;
/** The standard lets a controller fall this many refreshes behind. */
const POSTPONED_REFRESHES = 8;
const KEPT_VIOLATIONS = 100;

class BankHistory {
  row: number | undefined = undefined;
  activated = LONG_AGO;
  read = LONG_AGO;
  written = LONG_AGO;
  /** When its latest precharge, of whatever kind, is complete. */
  idle = LONG_AGO;
}

class RankHistory {
  readonly banks: BankHistory[];
  readonly last: Partial<Record<LoggedCommand["name"], number>> = {};
  activates: number[] = [];
  power: "on" | "down" | "self-refresh" = "on";
  dllOff = false;
  /** The clock up to which refreshes have been paid for. */
  refreshedTo = 0;

  constructor(banks: number) {
    this.banks = Array.from({ length: banks }, () => new BankHistory());
  }

  latest(what: "activated" | "read" | "written" | "idle"): number {
    return Math.max(...this.banks.map((bank) => bank[what]));
  }
}

export class ProtocolChecker {
  /** The first few violations, and how many there were in all. */
  readonly violations: Violation[] = [];
  violationCount = 0;
  commandCount = 0;
  private readonly ranks: RankHistory[];
  private command: LoggedCommand = { clock: LONG_AGO, name: "REF", rank: 0, bank: 0, row: 0, column: 0 };
  private dataEnd = LONG_AGO;

  constructor(private readonly settings: DdrSettings) {
    this.ranks = Array.from({ length: settings.ranks }, () => new RankHistory(settings.banks));
  }

  /** Takes the commands of one controller, in order. */
  check(command: LoggedCommand): void {
    const previous = this.command.clock;
    this.command = command;
    this.commandCount++;
    this.spaced("command bus", previous, this.settings.timingClocks.command);
    const rank = this.ranks[command.rank];
    const bank = rank.banks[command.bank];
    this.checkRefreshKeptUp();
    if (command.name === "PDX" || command.name === "SRX") this.checkWaking(rank);
    else this.checkAvailable(rank);

    switch (command.name) {
      case "ACT":
        this.checkActivate(rank, bank);
        break;
      case "RD":
      case "RDA":
      case "WR":
      case "WRA":
        this.checkTransfer(rank, bank);
        break;
      case "PRE":
      case "PREA":
        for (const each of command.name === "PRE" ? [bank] : rank.banks) this.checkPrecharge(each);
        break;
      case "PDE":
        this.checkPowerDown(rank);
        break;
      case "REF":
      case "SRE":
      case "MRS":
      case "ZQCL":
        this.checkWholeRank(rank);
        break;
    }
    rank.last[command.name] = command.clock;
  }

  private require(rule: string, holds: boolean): void {
    if (!holds && this.violationCount++ < KEPT_VIOLATIONS) this.violations.push({ rule, command: this.command });
  }

  private spaced(rule: string, earlier: number | undefined, clocks: number): void {
    this.require(rule, this.command.clock >= (earlier ?? LONG_AGO) + clocks);
  }

  private checkRefreshKeptUp(): void {
    const { tREFI } = this.settings.timingClocks;
    for (const rank of this.ranks) {
      const owed = rank.power === "self-refresh" || tREFI === 0 ? 0 : (this.command.clock - rank.refreshedTo) / tREFI;
      this.require("tREFI", owed <= POSTPONED_REFRESHES + 1);
    }
  }

  private checkWaking(rank: RankHistory): void {
    const t = this.settings.timingClocks;
    if (this.command.name === "PDX") {
      this.require("not powered down", rank.power === "down");
      this.spaced("tCKE", rank.last.PDE, t.tCKE);
    } else {
      this.require("not in self-refresh", rank.power === "self-refresh");
      this.spaced("tCKESR", rank.last.SRE, t.tCKESR);
      rank.refreshedTo = this.command.clock;
    }
    rank.power = "on";
  }

  private checkAvailable(rank: RankHistory): void {
    const t = this.settings.timingClocks;
    this.require("rank asleep", rank.power === "on");
    this.spaced("tXP", rank.last.PDX, t.tXP);
    this.spaced("tXS", rank.last.SRX, t.tXS);
    this.spaced("tRFC", rank.last.REF, t.tRFC);
    this.spaced("tMOD", rank.last.MRS, t.tMOD);
    this.spaced("tZQCL", rank.last.ZQCL, t.tZQCL);
  }

  private checkActivate(rank: RankHistory, bank: BankHistory): void {
    const t = this.settings.timingClocks;
    this.require("bank open", bank.row === undefined);
    this.spaced("tRP", bank.idle, 0);
    this.spaced("tRRD", rank.activates.at(-1), t.tRRD);
    this.spaced("tFAW", rank.activates.at(-4), t.tFAW);
    rank.activates = [...rank.activates.slice(-3), this.command.clock];
    bank.activated = this.command.clock;
    bank.row = this.command.row;
  }

  private checkTransfer(rank: RankHistory, bank: BankHistory): void {
    const { standard, timingClocks: t } = this.settings;
    const { name, clock, row } = this.command;
    const write = name.startsWith("WR");
    this.require("row not open", bank.row === row);
    this.spaced("tRCD", bank.activated, t.tRCD);
    this.spaced("tXSRD", rank.last.SRX, t.tXSRD);
    if (rank.dllOff) this.spaced("tXPDLL", rank.last.PDX, t.tXPDLL);
    this.spaced("tCCD", rank.latest(write ? "written" : "read"), t.tCCD);
    if (write)
      this.spaced("read to write", rank.latest("read"), standard === "DDR2" ? BURST + 2 : t.CL + t.tCCD + 2 - t.CWL);
    else this.spaced("tWTR", rank.latest("written"), t.CWL + BURST + t.tWTR);
    for (const other of this.ranks.filter((each) => each !== rank)) {
      this.spaced("rank switch", other.latest("read"), write ? t.tR2WDiffCs : t.tCCD + t.tR2RDiffCs);
      this.spaced("rank switch", other.latest("written"), write ? t.tCCD + t.tW2WDiffCs : t.tW2RDiffCs);
    }
    const dataStart = clock + (write ? t.CWL : t.CL);
    this.require("data bus", dataStart >= this.dataEnd);
    this.dataEnd = dataStart + BURST;

    bank[write ? "written" : "read"] = clock;
    if (!name.endsWith("A")) return;
    // The device starts an auto-precharge itself, as soon as it may.
    bank.idle = Math.max(...Object.values(this.prechargeLimits(bank))) + t.tRP;
    bank.row = undefined;
  }

  private prechargeLimits(bank: BankHistory): Record<string, number> {
    const { standard, timingClocks: t } = this.settings;
    return {
      tRAS: bank.activated + t.tRAS,
      tRTP: bank.read + (standard === "DDR2" ? BURST + t.tRTP - 2 : t.tRTP),
      tWR: bank.written + t.CWL + BURST + t.tWR,
    };
  }

  private checkPrecharge(bank: BankHistory): void {
    const { standard, banks, timingClocks: t } = this.settings;
    for (const [rule, earliest] of Object.entries(this.prechargeLimits(bank))) this.spaced(rule, earliest, 0);
    const slower = this.command.name === "PREA" && standard === "DDR2" && banks === 8;
    bank.idle = Math.max(bank.idle, this.command.clock + t.tRP + (slower ? 1 : 0));
    bank.row = undefined;
  }

  private checkPowerDown(rank: RankHistory): void {
    const { powerDown, timingClocks: t } = this.settings;
    this.checkClockMayStop(rank);
    this.spaced("tWRPDEN", rank.latest("written"), t.CWL + BURST + t.tWR);
    rank.dllOff = powerDown === "slow" && rank.banks.every((bank) => bank.row === undefined);
    rank.power = "down";
  }

  private checkClockMayStop(rank: RankHistory): void {
    const t = this.settings.timingClocks;
    this.spaced("tCKE", rank.last.PDX, t.tCKE);
    this.spaced("tRDPDEN", rank.latest("read"), t.CL + BURST + 1);
  }

  private checkWholeRank(rank: RankHistory): void {
    const { tREFI } = this.settings.timingClocks;
    this.require(
      "bank open",
      rank.banks.every((bank) => bank.row === undefined),
    );
    this.spaced("tRP", rank.latest("idle"), 0);
    if (this.command.name === "REF") rank.refreshedTo += tREFI;
    if (this.command.name !== "SRE") return;
    this.checkClockMayStop(rank);
    this.require("no refresh since self-refresh", tREFI === 0 || (rank.last.REF ?? 0) >= (rank.last.SRX ?? 0));
    rank.power = "self-refresh";
  }
}
