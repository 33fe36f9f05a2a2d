import type { Windows } from "../crossbar/windows.ts";
import type { Node } from "../node.ts";

/** Whoever waits for a transfer. */
export interface Owner<Transfer> {
  unblocked(transfer: Transfer): void;
  completed(transfer: Transfer): void;
}

/** Where transfers come from: a master of X1, the PCI master of X2, or a node's slices. */
export class Master<Transfer> {
  /** Its transfers that are over, and can be reused. */
  readonly spare: Transfer[] = [];

  /** `number` is its place on its crossbar, and `core` across the board, or NO_CORE. Nobody waits for a slice's own work. */
  constructor(
    readonly node: Node,
    readonly number: number,
    readonly windows: Windows,
    readonly core: number,
    readonly owner: Owner<Transfer> | null,
  ) {}
}
