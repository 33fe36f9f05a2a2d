// Tables and paragraphs for a terminal. Every piece of text passes through `inert` here.

import { peak } from "../arithmetic.ts";
import { inert } from "../inert.ts";
import type { Table } from "../table.ts";

const SCREEN_COLUMNS = 100;
const GUTTER = "  ";
const DOUBLE_WIDTH = /[\p{Script=Han}\p{Script=Hangul}\u3000-\u30ff\uff01-\uff60]/gu;

function widthOf(text: string): number {
  return [...text].length + (text.match(DOUBLE_WIDTH)?.length ?? 0);
}

/** A table with no rows has no lines. */
export function tableLines({ columns, rows }: Table): string[] {
  if (rows.length === 0) return [];
  const cells = [columns.map((column) => column.title), ...rows].map((row) => row.map(inert));
  const widths = columns.map((_, column) => peak(cells.map((row) => widthOf(row[column]))));
  const padded = (cell: string, column: number): string => {
    const padding = " ".repeat(widths[column] - widthOf(cell));
    return columns[column].words ? cell + padding : padding + cell;
  };
  return cells.map((row) => row.map(padded).join(GUTTER).trimEnd());
}

/** Two blocks side by side. */
export function beside(left: string[], right: string[]): string[] {
  if (left.length === 0) return right;
  const width = peak(left.map(widthOf)) + 3 * GUTTER.length;
  const length = Math.max(left.length, right.length);
  return Array.from({ length }, (_, row) => ((left[row] ?? "").padEnd(width) + (right[row] ?? "")).trimEnd());
}

/** `text` wrapped to the screen, hanging from `label`. */
export function paragraph(text: string, label = ""): string[] {
  const lines: string[] = [];
  for (const word of inert(text).split(" ")) {
    const line = lines.at(-1);
    if (line === undefined) lines.push(label + word);
    else if (widthOf(`${line} ${word}`) <= SCREEN_COLUMNS) lines[lines.length - 1] = `${line} ${word}`;
    else lines.push(" ".repeat(label.length) + word);
  }
  return lines;
}

/** The blocks that have lines, with a blank line between them. */
export function screen(...blocks: string[][]): string {
  const filled = blocks.filter((block) => block.length > 0);
  return `${filled.map((block) => block.join("\n")).join("\n\n")}\n`;
}
