import { closeSync, openSync, readSync, statSync, writeFileSync } from "node:fs";
import { InputError } from "../../sim/errors.ts";
import { causeOf, codeOf } from "../../sim/files.ts";

const BUFFER_CHARACTERS = 1 << 16;

function startsWith(path: string, signature: string | RegExp): boolean {
  const file = openSync(path, "r");
  try {
    const start = Buffer.alloc(BUFFER_CHARACTERS);
    const text = start.toString("utf8", 0, readSync(file, start));
    return typeof signature === "string" ? text.startsWith(signature) : signature.test(text);
  } finally {
    closeSync(file);
  }
}

/** A file written a line at a time during a run. If it cannot be written, the run goes on without it. */
export class LogFile {
  private file: number | undefined;
  private buffer = "";

  /** It replaces only a file with the same `firstLine`, which is an earlier log of its kind. A pattern is not written. */
  constructor(
    private readonly path: string,
    firstLine: string | RegExp,
    private readonly warn: (message: string) => void,
  ) {
    let foreign: boolean;
    try {
      const old = statSync(path, { throwIfNoEntry: false });
      foreign = old?.isFile() === true && old.size > 0 && !startsWith(path, firstLine);
      if (!foreign) this.file = openSync(path, "w");
    } catch (error) {
      throw new InputError(`${path}: cannot write this file: ${causeOf(error)}. Choose another`);
    }
    if (foreign)
      throw new InputError(`${path}: this is not an earlier log, so it is kept: move it, or choose another name`);
    if (typeof firstLine === "string") this.write(firstLine);
  }

  get open(): boolean {
    return this.file !== undefined;
  }

  write(line: string): void {
    this.buffer += `${line}\n`;
    if (this.buffer.length >= BUFFER_CHARACTERS) this.flush();
  }

  close(): void {
    this.flush();
    if (this.file !== undefined) closeSync(this.file);
    this.file = undefined;
  }

  private flush(): void {
    const { file, buffer } = this;
    this.buffer = "";
    if (file === undefined || buffer === "") return;
    try {
      writeFileSync(file, buffer);
    } catch (error) {
      // A reader such as `head` may leave when it likes.
      if (codeOf(error) !== "EPIPE") this.warn(`${this.path}: cut short: ${causeOf(error)}`);
      this.close();
    }
  }
}
