import type { DdrPort, DdrRequest } from "../ddr/port.ts";

/** A write as a memory controller keeps it, long after its transfer has been acknowledged and reused. */
class PostedWrite implements DdrRequest {
  ddrAddress = Number.NaN;
  readonly write = true;
  x2Master = 0;

  constructor(private readonly spare: PostedWrite[]) {}

  served(): void {
    this.spare.push(this);
  }
}

/** Hands writes to the memory controllers. */
export class PostedWrites {
  private readonly spare: PostedWrite[] = [];

  /** Offers `controller` a copy of `request`, and says whether it took it. */
  offer(controller: DdrPort, request: Required<DdrRequest>): boolean {
    const copy = this.spare.pop() ?? new PostedWrite(this.spare);
    copy.ddrAddress = request.ddrAddress;
    copy.x2Master = request.x2Master;
    if (controller.offer(copy)) return true;
    this.spare.push(copy);
    return false;
  }
}
