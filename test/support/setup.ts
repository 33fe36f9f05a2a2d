import { setImmediate } from "node:timers/promises";
import { afterAll, afterEach } from "vitest";
import { removeScratchFolders } from "./debian.ts";

// Simulations are synchronous. Without a turn of the event loop between them, vitest's own messages time out.
afterEach(() => setImmediate());
afterAll(removeScratchFolders);
