function isLeaf(value: unknown): boolean {
  return typeof value !== "object" || value === null || (Array.isArray(value) && value.every(isLeaf));
}

function layOut(value: unknown, indent: string): string {
  if (isLeaf(value)) return JSON.stringify(value);
  const inner = `${indent}  `;
  const [open, close] = Array.isArray(value) ? "[]" : "{}";
  const members = Object.entries(value as object)
    .filter(([, member]) => member !== undefined)
    .map(([key, member]) => `${inner}${open === "{" ? `${JSON.stringify(key)}: ` : ""}${layOut(member, inner)}`);
  return members.length === 0 ? open + close : `${open}\n${members.join(",\n")}\n${indent}${close}`;
}

/** Indented JSON that keeps each row of numbers on one line, so that two results can be read with `diff`. */
export function toJson(record: object): string {
  return `${layOut(record, "")}\n`;
}
