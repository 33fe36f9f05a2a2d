// From a path to the ELF files that must be loaded to run it.

import { posix } from "node:path";
import { InputError } from "../../../sim/errors.ts";
import { checkRunnable, type Elf } from "../../elf/elf.ts";
import { attempt, type ErrorName } from "../abi/errno.ts";
import { bytesOf, toGuest, toUser } from "../abi/text.ts";
import type { Directory } from "../files/directory.ts";
import type { FileSystem } from "../files/file-system.ts";
import type { Inode } from "../files/inode.ts";
import { RegularFile } from "../files/regular-file.ts";
import { LOWEST_ADDRESS, MAPPING_TOP, PROGRAM_BASE } from "../memory/layout.ts";
import { elfOf } from "./symbols.ts";

/** BINPRM_BUF_SIZE. */
const SCRIPT_HEAD_BYTES = 256;
const MAX_NESTED_SCRIPTS = 4;
/** Where Debian's loader looks when nothing tells it otherwise. */
const LIBRARY_FOLDERS = ["/lib/mips64el-linux-gnuabi64", "/usr/lib/mips64el-linux-gnuabi64", "/lib", "/usr/lib"];

/** A file that cannot be run: the user gets the message, and a guest that calls execve the code. */
export class NotExecutable extends InputError {
  constructor(
    message: string,
    readonly code: ErrorName,
  ) {
    super(message);
  }
}

export interface ElfFile {
  file: RegularFile;
  path: string;
  elf: Elf;
}

export interface Executable {
  program: ElfFile;
  loader: ElfFile | undefined;
  /** With a script's interpreter in front. */
  args: string[];
}

/** A file that was found: what the guest's tree calls it, and what messages should. */
interface Found {
  inode: Inode;
  path: string;
  name: string;
}

export function findFile(files: FileSystem, start: Directory, path: string): Found | undefined {
  const place = attempt(() => files.walk(start, path, true));
  return place?.inode && { inode: place.inode, path: place.directory.pathOf(place.name), name: toUser(path) };
}

function readElfFile({ inode, path, name }: Found, runnable: boolean): ElfFile {
  if (!(inode instanceof RegularFile)) throw new NotExecutable(`${name} is not a file. Give a program.`, "EACCES");
  try {
    const elf = elfOf(inode, name);
    if (runnable) checkRunnable(elf);
    return { file: inode, path, elf };
  } catch (error) {
    throw error instanceof InputError ? new NotExecutable(error.message, "ENOEXEC") : error;
  }
}

function readLoadable(found: Found): ElfFile {
  const loadable = readElfFile(found, true);
  const { segments, positionIndependent } = loadable.elf;
  const [floor, ceiling] = positionIndependent ? [0, MAPPING_TOP - PROGRAM_BASE] : [LOWEST_ADDRESS, MAPPING_TOP];
  if (segments.some(({ address, memoryBytes }) => address < floor || Number(address) + memoryBytes > ceiling)) {
    const message = `${found.name} has a segment outside a program's address space. Link it at the default address.`;
    throw new NotExecutable(message, "ENOEXEC");
  }
  return loadable;
}

/** The words after a script's `#!`: its interpreter, and at most one argument. */
function interpreterLine({ inode }: Found): string[] | undefined {
  if (!(inode instanceof RegularFile)) return undefined;
  const head = Buffer.from(inode.read(0, SCRIPT_HEAD_BYTES)).toString("latin1");
  const match = /^#![ \t]*([^ \t\n\0]+)[ \t]*([^\n\0]*)/.exec(head);
  return match ? [match[1], match[2].replace(/[ \t]+$/, "")].filter(Boolean) : undefined;
}

/** `path` is how the program was asked for, which is what a script's interpreter is given. */
export function prepare(files: FileSystem, start: Directory, target: Found, path: string, args: string[]): Executable {
  let found = target;
  let words = args;
  for (let depth = 0, script = path, line = interpreterLine(found); line; line = interpreterLine(found)) {
    if (++depth > MAX_NESTED_SCRIPTS) throw new NotExecutable(`${target.name} is its own interpreter.`, "ELOOP");
    const interpreter = findFile(files, start, line[0]);
    if (interpreter === undefined) {
      const cure = line[0].endsWith("\r")
        ? "Its first line ends in CRLF: save it with LF line ends"
        : "Give --sysroot a mips64el tree that has it";
      throw new NotExecutable(`${found.name} is a script for ${toUser(line[0])}, which is missing. ${cure}.`, "ENOENT");
    }
    words = [...line, script, ...words.slice(1)];
    [script] = line;
    found = interpreter;
  }
  const program = readLoadable(found);
  const { interpreter } = program.elf;
  if (interpreter === undefined) return { program, loader: undefined, args: words };
  const loader = findFile(files, start, toGuest(interpreter));
  if (loader !== undefined) return { program, loader: readLoadable(loader), args: words };
  throw new NotExecutable(
    `${found.name} is dynamically linked, and its loader ${toUser(toGuest(interpreter))} is not in the sysroot. ` +
      "Give --sysroot a mips64el tree that has it, install Debian's libc6-mips64el-cross, or link with -static.",
    "ENOENT",
  );
}

/** Refuses a program that the loader would fail to link, which the loader itself would say with no cure. */
export function checkLibraries(files: FileSystem, { program, loader }: Executable, libraryPath: string[]): void {
  if (loader === undefined) return;
  const find = (path: string): Found | undefined => findFile(files, files.workingDirectory, path);
  const cache = find("/etc/ld.so.cache")?.inode;
  const cached = Buffer.from(cache instanceof RegularFile ? cache.read(0, cache.size) : []);
  const folders = [...libraryPath];
  const seen = new Set([posix.basename(toGuest(program.elf.interpreter as string))]);
  const users = [program];
  for (const { elf, path } of users) {
    folders.push(...elf.libraryFolders.map((each) => toGuest(each).replace(/\$\{?ORIGIN\}?/, posix.dirname(path))));
    // Any other token is for the loader to expand.
    if (folders.some((folder) => folder.includes("$"))) return;
    for (const library of elf.libraries.map(toGuest)) {
      if (seen.has(library) || cached.includes(bytesOf(`${library}\0`))) continue;
      seen.add(library);
      const places = [...folders, ...LIBRARY_FOLDERS].map((folder) => `${folder || "."}/${library}`);
      const candidates = (library.includes("/") ? [library] : places).flatMap((place) => find(place) ?? []);
      if (candidates.length === 0) {
        throw new InputError(
          `${elf.name} needs the library ${toUser(library)}, which is not in the sysroot. Unpack its mips64el ` +
            "package into a --sysroot, give its folder with --dir and --env LD_LIBRARY_PATH=, or link with -static.",
        );
      }
      users.push(firstUsable(candidates));
    }
  }
}

/** The loader passes over a library for another machine. If all are, the last one's refusal says why. */
function firstUsable([candidate, ...others]: Found[]): ElfFile {
  try {
    return readElfFile(candidate, false);
  } catch (error) {
    if (others.length === 0 || !(error instanceof NotExecutable)) throw error;
    return firstUsable(others);
  }
}
