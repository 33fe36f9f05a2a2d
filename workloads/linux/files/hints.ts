import { existsSync } from "node:fs";
import { posix } from "node:path";
import { attempt } from "../abi/errno.ts";
import { bytesOf, toUser } from "../abi/text.ts";
import { statusOf } from "./host.ts";

/** Where loaders, shells and libraries look for things that they can do without. */
const ROUTINE_PROBES = [
  /^\/(usr(?!\/src)|s?bin|lib\w*)(\/|$)/,
  /^\/(proc|sys|dev|run|var\/(run|tmp|mail))(\/|$)/,
  /^\/etc\/(ld\.so\.|localtime|mtab|nsswitch|ssl|selinux|terminfo|inputrc|python|perl)/,
];
/** The C library reads these to look a name up, once it has tried /etc/nsswitch.conf. */
const NAME_SERVICE_FILES = /^\/etc\/(passwd|group|hosts|host\.conf|resolv\.conf)$/;

/** Tells the user about --dir, once, when a program misses something that the host has and that it seems to need. */
export class Hints {
  private done = false;
  private usesNameService = false;

  /** A path that is among the programs' `args` is always needed. */
  constructor(
    private readonly args: string[],
    private readonly warn: (message: string) => void,
  ) {}

  /** `needed` is what the host must have for --dir to help: the path itself, or the folder in which to make it. */
  refused(path: string, needed: string): void {
    this.usesNameService ||= path === "/etc/nsswitch.conf";
    if (this.done || (this.isRoutine(path) && !this.args.includes(path)) || !existsSync(bytesOf(needed))) return;
    this.done = true;
    const folder = attempt(() => statusOf(bytesOf(needed))?.isDirectory()) ? needed : posix.dirname(needed);
    this.warn(
      `the program was refused ${toUser(path)}, outside what it was given. To allow it: --dir ${toUser(folder)}`,
    );
  }

  private isRoutine(path: string): boolean {
    return ROUTINE_PROBES.some((probe) => probe.test(path)) || (this.usesNameService && NAME_SERVICE_FILES.test(path));
  }
}
