import { PAGE_BYTES } from "../../../models/address.ts";
import type { Frame, Frames, NodePolicy } from "./frames.ts";
import { eachPage, pageEnd, pageOf, pagesIn } from "./pages.ts";

/** The frames that hold a file's mapped pages, shared by all who map it. */
export class PageCache {
  readonly owner: number;
  private readonly pages = new Map<number, Frame>();

  constructor(private readonly frames: Frames) {
    this.owner = frames.newOwner();
  }

  frameOf(page: number, policy: NodePolicy, contents: () => Uint8Array): Frame {
    let frame = this.pages.get(page);
    if (frame === undefined) {
      const bytes = contents();
      frame = this.frames.allocate(this.owner, page, policy);
      this.frames.storage.write(frame.stored, bytes);
      this.pages.set(page, frame);
    }
    return frame;
  }

  /** Lays what shared mappings have stored over `bytes`, which were read from the file. */
  overlay(position: number, bytes: Uint8Array): void {
    eachPage(position, bytes, (page, offset, part) => {
      const frame = this.pages.get(page);
      if (frame?.dirty) this.frames.storage.read(frame.stored + offset, part);
    });
  }

  /** Shows mappings what was written to the file. */
  update(position: number, bytes: Uint8Array): void {
    eachPage(position, bytes, (page, offset, part) => {
      const frame = this.pages.get(page);
      if (frame) this.frames.storage.write(frame.stored + offset, part);
    });
  }

  dirtyPositions(): number[] {
    return [...this.pages].flatMap(([page, { dirty }]) => (dirty ? [page * PAGE_BYTES] : []));
  }

  /** Clears everything from `size` on. A frame that is still mapped stays, in case the file grows again. */
  truncate(size: number): void {
    this.update(size, new Uint8Array(pageEnd(size) - size));
    for (const [page, frame] of pagesIn(this.pages, pageOf(pageEnd(size)), Number.POSITIVE_INFINITY)) {
      if (frame.references > 1) this.frames.storage.discard(frame.stored, PAGE_BYTES);
      else {
        this.frames.release(frame);
        this.pages.delete(page);
      }
    }
  }
}
