// HTML is only ever made by the `html` tag, which escapes all that it is given: text stays text by construction.

import { inert } from "../inert.ts";

/** Text that is already HTML. */
export class Markup {
  constructor(readonly source: string) {}
}

/** `false` and `undefined` are nothing, so a part can be left out with `&&`. */
export type Content = Markup | string | number | false | undefined | readonly Content[];

function render(content: Content): string {
  if (content === false || content === undefined) return "";
  if (content instanceof Markup) return content.source;
  if (typeof content === "object") return content.map(render).join("");
  return inert(String(content)).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

export function html(literals: TemplateStringsArray, ...values: Content[]): Markup {
  return new Markup(literals.reduce((source, literal, index) => source + render(values[index - 1]) + literal));
}

export function isEmpty(content: Content): boolean {
  return render(content) === "";
}
