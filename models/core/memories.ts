import type { BranchUnit } from "./branch-unit.ts";
import type { CacheController } from "./cache-controller.ts";
import type { FunctionTable } from "./function-table.ts";
import type { RecentStores } from "./recent-stores.ts";
import type { Tlbs } from "./tlbs.ts";

/** The parts of a core that remember what it has run: what `Lookup` and `Warmer` both keep up to date. */
export interface Memories {
  controller: CacheController;
  tlbs: Tlbs;
  branches: BranchUnit;
  stores: RecentStores;
  functions: FunctionTable;
}
