import { fail } from "../abi/errno.ts";

/** What all the files of one guest have in common. */
export class Disk {
  inodes = 0;
  /** The host's descriptors, each with the way to close it. */
  readonly openOnHost = new Set<{ closeOnHost(): void }>();
  /** The host's files that have been opened for what they hold. */
  readonly inputs = new Set<string>();
  usedBytes = 0;

  /** `now` reads the guest's calendar in nanoseconds. `capacityBytes` is the room for files that live in memory. */
  constructor(
    readonly now: () => bigint,
    readonly capacityBytes: number,
    private readonly onFull: () => void = () => {},
  ) {}

  reserve(bytes: number): void {
    if (this.usedBytes + bytes > this.capacityBytes) {
      this.onFull();
      fail("ENOSPC");
    }
    this.usedBytes += bytes;
  }

  close(): void {
    for (const file of [...this.openOnHost]) file.closeOnHost();
  }
}
