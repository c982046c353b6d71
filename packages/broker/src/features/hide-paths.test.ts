import { expect, test } from "vitest";
import { hidePaths } from "./hide-paths.ts";

test.each([
  ["A copy is in /var/lib/howdah/pg-0/store/postgresql17.bkp-1a.", "A copy is in [a path on the host]."],
  ['could not open file "/srv/my data/pg/global/pg_control": gone', 'could not open file "[a path on the host]": gone'],
  ["/mnt/My Big Disk/howdah/a.yml, line 3: broken.", "[a path on the host], line 3: broken."],
  ["/srv/howdah/deployment.json is missing.", "[a path on the host] is missing."],
])("a developer reads %j without what is the operator's", (text, shown) => {
  expect(hidePaths(text)).toBe(shown);
});

test.each(["Opens sun at 03:00 Europe/Berlin, for 60 min.", "It is at 0/3000148.", "See https://example.com/a/b."])(
  "%j stays as it is",
  (text) => expect(hidePaths(text)).toBe(text),
);

test("a text in which a path could begin at every third character is searched once", () => {
  const text = "=/)".repeat(300_000);
  expect(hidePaths(text)).toBe(text);
});
