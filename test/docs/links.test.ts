import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, it } from "vitest";
import { packagePath } from "../../sim/package.ts";

const prose = (path: string) => readFileSync(path, "utf8").replace(/^```[\s\S]*?^```$/gm, "");
const anchorsOf = (path: string) =>
  [...prose(path).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w\- ]/g, "")
      .replaceAll(" ", "-"),
  );

it("has no link to a file or a heading that is not there", () => {
  const pages = [packagePath(), packagePath("docs")].flatMap((folder) =>
    readdirSync(folder).flatMap((name) => (name.endsWith(".md") ? [join(folder, name)] : [])),
  );
  const links = pages.flatMap((page) =>
    [...prose(page).matchAll(/\]\((?!\w+:)([^)#\s]*)(?:#([^)]*))?\)/g)].map(([link, file, anchor]) => {
      const target = file ? join(dirname(page), file) : page;
      return { page, link, sound: existsSync(target) && (!anchor || anchorsOf(target).includes(anchor)) };
    }),
  );
  expect(links.length).toBeGreaterThan(10);
  expect(links.filter(({ sound }) => !sound)).toEqual([]);
});
