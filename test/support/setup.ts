import { setImmediate } from "node:timers/promises";
import { afterEach } from "vitest";

// Simulations are synchronous. Without a turn of the event loop between them, vitest's own messages time out.
afterEach(() => setImmediate());
