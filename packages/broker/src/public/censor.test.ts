import { expect, test } from "vitest";
import { forDevelopers } from "./censor.ts";

const settings = { maintenance: { visible_updates: ["release"] } };

test.each([
  ["A copy is in /var/lib/howdah/pg-0/store/postgresql17.bkp-1a.", "A copy is in [a path on the host]."],
  ['could not open file "/srv/my data/pg/global/pg_control": gone', 'could not open file "[a path on the host]": gone'],
  ["/mnt/My Big Disk/howdah/a.yml, line 3: broken.", "[a path on the host], line 3: broken."],
  ["/srv/howdah/deployment.json is missing.", "[a path on the host] is missing."],
  [
    "Applies: stemcell host 1 -> 2 (impact: recreate); release howdah 1 -> 2 (impact: restart).",
    "Applies: an update that the operator can name; release howdah 1 -> 2 (impact: restart).",
  ],
])("a developer reads %j without what is the operator's", (text, shown) => {
  expect(forDevelopers(settings, text)).toBe(shown);
});

test.each(["Opens sun at 03:00 Europe/Berlin, for 60 min.", "It is at 0/3000148.", "See https://example.com/a/b."])(
  "%j stays as it is",
  (text) => expect(forDevelopers(settings, text)).toBe(text),
);
