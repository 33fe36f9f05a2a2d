import { fail } from "../abi/errno.ts";
import { Directory } from "../files/directory.ts";
import { FileType, Symlink } from "../files/inode.ts";
import { Stream } from "../files/streams.ts";
import type { Kernel } from "../kernel.ts";

const MEMORY_DEVICES = 1 << 8;

/** The devices that hold no state of the host's. */
export function devDirectory(kernel: Kernel): Directory {
  const { files } = kernel;
  const dev = files.newDirectory();
  const device = (name: string, minor: number, source: (bytes: number) => Uint8Array, sink?: () => void): void => {
    dev.attach(name, new Stream(files.disk, FileType.CharacterDevice, source, sink)).device = MEMORY_DEVICES | minor;
  };
  const zeros = (bytes: number): Uint8Array => new Uint8Array(bytes);
  device("null", 3, () => zeros(0));
  device("zero", 5, zeros);
  device("full", 7, zeros, () => fail("ENOSPC"));
  device("random", 8, (bytes) => kernel.randomBytes(bytes));
  device("urandom", 9, (bytes) => kernel.randomBytes(bytes));
  dev.attach("fd", new Symlink(files.disk, "/proc/self/fd"));
  for (const [number, name] of ["stdin", "stdout", "stderr"].entries()) {
    dev.attach(name, new Symlink(files.disk, `/proc/self/fd/${number}`));
  }
  dev.attach("shm", new Directory(dev.tree, 0o1777));
  return dev;
}
