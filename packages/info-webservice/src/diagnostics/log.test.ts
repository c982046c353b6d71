import { appendFile, copyFile, mkdtemp, rm, truncate } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterEach, beforeEach, expect, test } from "vitest";
import { readLog } from "./log.ts";
import { redactor } from "./redact.ts";

const propertiesWith = (config = {}) => ({
  postgresql: {
    config,
    replication_password: "replication-secret",
    backup: { passphrase: "backup-secret", repository: { type: "s3", secret_access_key: "s3-secret-key" } },
  },
  "postgresql-info-webservice": { password: "metrics-secret" },
});

let folder = "";
let file = "";
let count = 0;
beforeEach(async () => {
  folder = await mkdtemp(join(tmpdir(), "howdah-log-"));
  file = join(folder, "postgresql.log");
  count = 0;
});
afterEach(() => rm(folder, { recursive: true }));

const timeOf = (n) => new Date(Date.UTC(2031, 0, 1) + n).toISOString();
const read = (request, config) =>
  readLog({ log_dir: folder, properties: propertiesWith(config) }, { level: "DEBUG", limit: 1000, ...request });
const numbers = ({ entries }) => entries.map(({ message }) => Number.parseInt(message, 10));
const range = (from, to) => Array.from({ length: to - from }, (_, index) => from + index);

/** Entries of many lengths, so that their lines fall on every side of a block's edge. */
function write(entries) {
  const texts = range(count, count + entries).map((n) => {
    const prefix = `${timeOf(n).replace("T", " ").slice(0, -1)} UTC [7] app\t`;
    return `${prefix}ERROR:  ${n}\n\t${"é".repeat((n * 37) % 900)}.\n${prefix}STATEMENT:  select ${n}\n`;
  });
  count += entries;
  return appendFile(file, texts.join(""));
}

const trim = () => copyFile(file, `${file}.1`).then(() => truncate(file));

test.each(["forward", "backward"])("paging %s gives each entry once and whole, across a trim", async (direction) => {
  await write(1500);
  await trim();
  await write(1500);
  const pages = [await read({ direction, limit: 170 })];
  while (pages.at(-1).has_more) {
    pages.push(
      await read({ direction, limit: 170, position: pages.at(-1)[direction === "forward" ? "end" : "start"] }),
    );
  }
  const entries = (direction === "forward" ? pages : pages.reverse()).flatMap((page) => page.entries);
  expect(entries.map(({ message }) => message)).toEqual(
    range(0, 3000).map((n) => `${n}\n${"é".repeat((n * 37) % 900)}.\nSTATEMENT: select ${n}`),
  );
  expect(numbers(await read({ direction: "forward", since: timeOf(1498), limit: 4 }))).toEqual(range(1498, 1502));
});

test("a position holds from before the first entry, during a trim, and after it", async () => {
  let { end } = await read({ direction: "backward" });
  const next = async () => {
    const excerpt = await read({ direction: "forward", position: end });
    ({ end } = excerpt);
    return numbers(excerpt);
  };
  await write(2);
  expect(await next()).toEqual([0, 1]);
  await write(1);
  await copyFile(file, `${file}.1`);
  expect(await next()).toEqual([2]);
  await truncate(file);
  expect(await next()).toEqual([]);
  await write(1);
  expect(await next()).toEqual([3]);
  for (const _ of [1, 2]) await trim().then(() => write(1));
  expect(await next()).toEqual([4, 5]);
});

test("a line that is still being written is left for the next reading", async () => {
  await write(1);
  await appendFile(file, "2031-01-01 00:00:01.000 UT");
  const { end } = await read({ direction: "backward" });
  await appendFile(file, "C [7] \tLOG:  1\n");
  expect(numbers(await read({ direction: "forward", position: end }))).toEqual([1]);
});

test("the first release's lines are read, and a program's output joins the entry before it", async () => {
  await appendFile(file, "2031-01-01 00:00:00.000 GMT [7] binding_a@app FATAL:  no\nsh: 1: oops\n");
  expect((await read({ direction: "backward" })).entries).toMatchObject([
    { at: timeOf(0), pid: 7, level: "FATAL", message: "no\nsh: 1: oops", application: null },
  ]);
});

test("a manifest's setting under which the log cannot be read is named", async () => {
  await expect(read({ direction: "backward" }, { log_timezone: "Europe/Berlin" })).rejects.toThrow("log_timezone");
  expect((await read({ direction: "backward" }, { log_timezone: "UTC" })).entries).toEqual([]);
});

test.each([
  ["ALTER ROLE a PASSWORD 'it''s' LOGIN", "ALTER ROLE a PASSWORD <redacted> LOGIN"],
  ["alter role a password\n E'a\\'b' login", "alter role a password\n <redacted> login"],
  ["alter role a password $x$a'b$x$ login", "alter role a password <redacted> login"],
  ["alter role a password 'cut o", "alter role a password <redacted>"],
  ["got SCRAM-SHA-256$4096:c2FsdA==$a2V5:a2V5 here", "got SCRAM-SHA-256$<redacted> here"],
  ["host=a password=b port=1", "host=a password=<redacted> port=1"],
  ["postgres://a:b@host/db", "postgres://a:<redacted>@host/db"],
  ['parameter "primary_conninfo" changed to "host=a"', 'parameter "primary_conninfo" changed to <redacted>'],
  ["The failed archive command was: cp a b", "The failed archive command was: <redacted>"],
  ["replication-secret backup-secret s3-secret-key metrics-secret", Array(4).fill("<redacted>").join(" ")],
  ["select 1 from users where password=$1", "select 1 from users where password=$1"],
  ['password authentication failed for user "a"', 'password authentication failed for user "a"'],
])("%j is shown as %j", (text, shown) => {
  expect(redactor({ properties: propertiesWith() })(text)).toBe(shown);
});
