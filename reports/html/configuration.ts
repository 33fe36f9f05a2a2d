import type { Config } from "../../configs/schema.ts";
import type { Origin } from "../record.ts";
import { settingsOf, settingText } from "../settings.ts";
import { tableOf, words } from "../table.ts";
import { type Content, html } from "./markup.ts";
import { folded, panel, section, table } from "./page.ts";

/** `varied` keys have no one value, so they are left out. */
export function configurationSection(config: Config, { preset, changes }: Origin, varied: string[] = []): Content {
  const differences = tableOf(
    changes.filter(({ key }) => !varied.includes(key)),
    [
      words("Key", ({ key }) => key),
      words("Here", ({ key, to }) => settingText(key, to)),
      words(`In ${preset}`, ({ key, from }) => settingText(key, from)),
    ],
  );
  const settings = settingsOf(config).filter(([key]) => !varied.includes(key));
  const half = Math.ceil(settings.length / 2);
  const halves = [settings.slice(0, half), settings.slice(half)].map((rows) =>
    table(tableOf(rows, [words("Key", ([key]) => key), words("Value", ([, value]) => value)])),
  );
  const same = html`<p>Nothing${varied.length > 0 && " but what the study varies"}.</p>`;
  return section(
    "Configuration",
    panel("wide", `What differs from the preset ${preset}`, "", table(differences) || same),
    folded(`All ${settings.length} keys`, html`<div class="panels">${halves}</div>`),
  );
}
