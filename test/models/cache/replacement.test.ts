import fc from "fast-check";
import { expect, test } from "vitest";
import { replacementPolicies } from "../../../models/cache/replacement.ts";
import { ABSENT, TagArray } from "../../../models/cache/tag-array.ts";
import { Random } from "../../../sim/random.ts";

function cache(policy, sets, ways) {
  const tags = new TagArray(sets, ways, policy, new Random(1, "test"));
  const access = (line, locked = 0) => {
    const set = line % sets;
    const slot = tags.find(set, line);
    if (slot === ABSENT) tags.fill(set, tags.victim(set, locked), line);
    else tags.touch(set, slot);
    return slot !== ABSENT;
  };
  return { tags, access, hits: (lines) => lines.filter((line) => access(line)).length };
}

const range = (count, first = 0) => Array.from({ length: count }, (_, i) => first + i);

test("LRU hits exactly when fewer other lines than it has ways came between two uses", () => {
  fc.assert(
    fc.property(fc.array(fc.nat(8), { minLength: 50 }), (lines) => {
      const { access } = cache("lru", 1, 4);
      lines.forEach((line, i) => {
        const last = lines.slice(0, i).lastIndexOf(line);
        expect(access(line)).toBe(last >= 0 && new Set(lines.slice(last + 1, i)).size < 4);
      });
    }),
    { seed: 3, numRuns: 30 },
  );
});

test("tree PLRU turns away from the half that was last used", () => {
  const { tags, hits } = cache("plru", 1, 4);
  hits([0, 1, 2, 3, 0]);
  expect(tags.tagAt(tags.victim(0))).toBe(2);
});

test("SRRIP keeps reused lines through a scan that flushes LRU", () => {
  const pattern = [0, 1, 0, 1, ...range(4, 10), 0, 1];
  expect([cache("srrip", 1, 4).hits(pattern), cache("lru", 1, 4).hits(pattern)]).toEqual([4, 2]);
});

test("DRRIP keeps part of a loop that is too big, where SRRIP keeps none", () => {
  const loop = range(20).flatMap(() => range(2 * 256 * 4));
  expect(cache("srrip", 256, 4).hits(loop)).toBe(0);
  expect(cache("drrip", 256, 4).hits(loop)).toBeGreaterThan(loop.length / 4);
});

test.each(replacementPolicies.names)("%s spares locked ways, and can choose any other", (policy) => {
  for (const ways of [3, 16, 32]) {
    const { tags, access, hits } = cache(policy, 1, ways);
    hits(range(ways));
    for (let open = 0; open < ways; open++) {
      access(100 + open, ~(1 << open));
      expect(tags.tagAt(open)).toBe(100 + open);
    }
  }
});
