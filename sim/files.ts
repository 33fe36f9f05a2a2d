import { accessSync, closeSync, constants, openSync, readSync, statSync } from "node:fs";
import { InputError } from "./errors.ts";

const CAUSES: Record<string, string> = {
  EACCES: "permission denied",
  EDQUOT: "the disk quota is used up",
  EEXIST: "a file of that name is in the way",
  EFBIG: "the file would be larger than the host allows",
  EISDIR: "it is a folder",
  ELOOP: "its symbolic links form a loop",
  ENAMETOOLONG: "the name is too long",
  ENOENT: "there is no such file or folder",
  ENOSPC: "the disk is full",
  ENOTDIR: "a part of the path is not a folder",
  EPERM: "permission denied",
  EROFS: "the file system is read-only",
};

/** The host's name for a failed call, such as `ENOENT`. */
export function codeOf(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

/** Why a file could not be read or written, in plain words. */
export function causeOf(error: unknown): string {
  return CAUSES[codeOf(error) ?? ""] ?? (error instanceof Error ? error.message : String(error));
}

function unreadable(path: string, what: string, error: unknown): InputError {
  return new InputError(`${path}: cannot read this ${what}: ${causeOf(error)}`);
}

/** `what` names the kind of file, for the message. */
export function checkReadable(path: string, what: string): void {
  try {
    accessSync(path, constants.R_OK);
  } catch (error) {
    throw unreadable(path, what, error);
  }
  if (statSync(path).isDirectory()) throw unreadable(path, what, { code: "EISDIR" });
}

const START_BYTES = 4096;
const CHUNK_BYTES = 1 << 16;

/** A whole file. It is counted as it is read, since a pipe or a device does not say how long it is. */
export function readLimited(path: string, limitMiB: number, what: string): Buffer {
  const chunks: Buffer[] = [];
  let room = limitMiB * 2 ** 20;
  let file: number | undefined;
  try {
    file = openSync(path, "r");
    do {
      const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
      const bytes = readSync(file, chunk);
      if (bytes === 0) return Buffer.concat(chunks);
      chunks.push(chunk.subarray(0, bytes));
      room -= bytes;
    } while (room >= 0);
  } catch (error) {
    throw unreadable(path, what, error);
  } finally {
    if (file !== undefined) closeSync(file);
  }
  throw new InputError(
    `${path}: larger than ${limitMiB} MiB, the limit for a ${what}: check that it is the right file`,
  );
}

/** Enough of a file's start to tell what it is, or undefined if it cannot be read. */
export function startOf(path: string): Buffer | undefined {
  let file: number | undefined;
  try {
    file = openSync(path, "r");
    const start = Buffer.alloc(START_BYTES);
    return start.subarray(0, readSync(file, start));
  } catch {
    return undefined;
  } finally {
    if (file !== undefined) closeSync(file);
  }
}

/** Whether `path` is a pipe or a device, which can be read only once. */
export function isPipe(path: string): boolean {
  try {
    const entry = statSync(path);
    return !entry.isFile() && !entry.isDirectory();
  } catch {
    // Opening it will say why.
    return false;
  }
}
