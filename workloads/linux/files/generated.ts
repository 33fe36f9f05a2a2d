// Files and directories whose contents are made when they are asked for, as in /proc and /sys.

import { bytesOf } from "../abi/text.ts";
import { Directory, type Tree } from "./directory.ts";
import type { Disk } from "./disk.ts";
import { FileType, Inode, OpenFile } from "./inode.ts";

/** A directory's entries by name: a file's text or the way to make it, a directory's own listing, or any inode. */
export interface Listing {
  [name: string]: string | (() => string) | Listing | Inode;
}

class GeneratedFile extends Inode {
  constructor(
    disk: Disk,
    private readonly text: () => string,
  ) {
    super(disk, FileType.Regular, 0o444);
    this.readOnly = true;
  }

  override open(flags: number): OpenFile {
    return new OpenGeneratedFile(this, flags, this.text);
  }
}

class OpenGeneratedFile extends OpenFile {
  override readonly seekable = true;
  private contents: Uint8Array | undefined;

  constructor(
    inode: Inode,
    flags: number,
    private readonly text: () => string,
  ) {
    super(inode, flags);
  }

  override read(bytes: number): Uint8Array {
    if (this.contents === undefined || this.position === 0) this.contents = bytesOf(this.text());
    const data = this.contents.subarray(this.position, this.position + bytes);
    this.position += data.length;
    return data;
  }
}

export class GeneratedDirectory extends Directory {
  /** Kept so that a directory has the same inode number each time. */
  private readonly subdirectories = new Map<string, Directory>();

  constructor(
    tree: Tree,
    private readonly listing: () => Listing,
  ) {
    super(tree, 0o555);
    this.readOnly = true;
  }

  override names(): string[] {
    return Object.keys(this.listing());
  }

  override lookUp(name: string): Inode | undefined {
    if (name === "." || name === "..") return super.lookUp(name);
    const listing = this.listing();
    if (!Object.hasOwn(listing, name)) return undefined;
    const entry = listing[name];
    if (typeof entry === "string") return new GeneratedFile(this.disk, () => entry);
    if (typeof entry === "function") return new GeneratedFile(this.disk, entry);
    if (entry instanceof Inode && !(entry instanceof Directory)) return entry;
    const directory =
      this.subdirectories.get(name) ??
      (entry instanceof Directory ? entry : new GeneratedDirectory(this.tree, () => entry));
    this.subdirectories.set(name, directory);
    return Object.assign(directory, { parent: this, name });
  }
}

/** A listing with an entry for each item. */
export function listEach<Item>(
  items: Iterable<Item>,
  entry: (item: Item) => [string | number, Listing[string]],
): Listing {
  return Object.fromEntries([...items].map(entry));
}
