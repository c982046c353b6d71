import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { formatLsn } from "@howdah/host";
import fc from "fast-check";
import { expect, test } from "vitest";
import { readHistory } from "./timelines.ts";

test("the highest history file gives the timeline and every ancestor, as PostgreSQL wrote them", async () => {
  const reason = fc.constantFrom("no recovery target specified", "before 2031-01-31 18:00:00+00\n", 'at "7\t0/1"');
  const forks = fc.array(fc.tuple(fc.integer({ min: 1, max: 1000 }), fc.maxSafeNat(), reason), { maxLength: 6 });
  const check = async (given) => {
    const dataDir = mkdtempSync(join(tmpdir(), "howdah-history-"));
    mkdirSync(join(dataDir, "pg_wal"));
    const expected = { timeline: 1, ancestors: [] };
    let text = "";
    for (const [step, endLsn, why] of given) {
      text += `${text && "\n"}${expected.timeline}\t${formatLsn(endLsn)}\t${why}\n`;
      expected.ancestors.push({ timeline: expected.timeline, endLsn });
      expected.timeline += step;
      const name = expected.timeline.toString(16).toUpperCase().padStart(8, "0");
      writeFileSync(join(dataDir, "pg_wal", `${name}.history`), text);
    }
    expect(await readHistory(dataDir).finally(() => rmSync(dataDir, { recursive: true }))).toEqual(expected);
  };
  await fc.assert(fc.asyncProperty(forks, check), { seed: 26, numRuns: 40 });
});
