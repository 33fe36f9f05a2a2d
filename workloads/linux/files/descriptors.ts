import { fail } from "../abi/errno.ts";
import type { OpenFile } from "./inode.ts";

interface Descriptor {
  readonly file: OpenFile;
  closeOnExec: boolean;
}

/** A process's file descriptors. */
export class Descriptors {
  /** The processes that share the table. */
  users = 1;
  private readonly table: (Descriptor | undefined)[] = [];

  /** `onClose` hears of each descriptor that is closed, since that releases locks. */
  constructor(private readonly onClose: (table: Descriptors, file: OpenFile) => void) {}

  numbers(): number[] {
    return this.table.flatMap((descriptor, number) => (descriptor ? [number] : []));
  }

  find(number: number): OpenFile | undefined {
    return this.table[number]?.file;
  }

  get(number: number): Descriptor {
    return this.table[number] ?? fail("EBADF");
  }

  /** The lowest free number from `lowest`, which must be below `limit`. */
  nextFree(limit: number, lowest = 0): number {
    let number = lowest;
    while (this.table[number] !== undefined) number++;
    return number < limit ? number : fail("EMFILE");
  }

  set(number: number, file: OpenFile, closeOnExec: boolean): number {
    file.references++;
    if (this.table[number] !== undefined) this.close(number);
    this.table[number] = { file, closeOnExec };
    return number;
  }

  close(number: number): void {
    const { file } = this.get(number);
    this.table[number] = undefined;
    if (--file.references === 0) file.close();
    this.onClose(this, file);
  }

  copy(): Descriptors {
    const copy = new Descriptors(this.onClose);
    for (const number of this.numbers()) copy.set(number, this.get(number).file, this.get(number).closeOnExec);
    return copy;
  }

  closeForExec(): void {
    for (const number of this.numbers()) if (this.get(number).closeOnExec) this.close(number);
  }

  release(): void {
    if (--this.users === 0) for (const number of this.numbers()) this.close(number);
  }
}
