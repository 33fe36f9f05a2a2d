/** Insertions, deletions, replacements and swaps of neighbours that turn `a` into `b`. */
function editDistance(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, j) => j)];
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      const replaced = swapped ? rows[i - 2][j - 2] + 1 : rows[i - 1][j - 1] + (a[i - 1] === b[j - 1] ? 0 : 1);
      row[j] = Math.min(replaced, rows[i - 1][j] + 1, row[j - 1] + 1);
    }
    rows.push(row);
  }
  return rows[a.length][b.length];
}

const LONGEST_WORD = 100;
const SHORTEST_PART = 3;

/** The one of `names` that `word` most likely stands for: a near spelling, or else the shortest name that holds it. */
export function closest(word: string, names: Iterable<string>): string | undefined {
  if (word.length > LONGEST_WORD) return undefined;
  const typed = word.toLowerCase();
  const allowed = Math.min(3, Math.ceil(typed.length / 3));
  const scored = [...names].map((name) => {
    const edits = editDistance(typed, name.toLowerCase());
    const holds = typed.length >= SHORTEST_PART && name.toLowerCase().includes(typed);
    return { name, edits, likely: edits <= allowed || holds };
  });
  return scored.filter(({ likely }) => likely).sort((a, b) => a.edits - b.edits)[0]?.name;
}

/** The cure for an unknown `word`: a question if one of `names` is close, and else `otherwise`. */
export function suggestion(
  word: string,
  names: readonly string[],
  otherwise = `choose from ${names.join(", ")}`,
): string {
  const name = closest(word, names);
  return name === undefined ? otherwise : `did you mean ${name}?`;
}

/** The one of `names` that is `word` in either letter case. */
export function inAnyCase(word: string, names: readonly string[]): string | undefined {
  return names.includes(word) ? word : names.find((name) => name.toLowerCase() === word.toLowerCase());
}
