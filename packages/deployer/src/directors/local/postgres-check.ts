import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { describeError, HowdahError, type PostgresSettings } from "@howdah/contracts";
import { renderPostgresConf, runProgram } from "@howdah/host";

/** An operation checks its settings twice, and most instances have the same ones. */
let lastPassed = "";

/** Lets PostgreSQL itself read the settings. */
export async function checkSettings(binDir: string, config: PostgresSettings): Promise<void> {
  const question = JSON.stringify([binDir, config]);
  if (question === lastPassed) return;
  const folder = await mkdtemp(join(tmpdir(), "howdah-check-"));
  try {
    await writeFile(join(folder, "postgresql.conf"), renderPostgresConf(config));
    await runProgram(join(binDir, "postgres"), ["-C", "port", "-D", folder]);
    if (Object.keys(config).length > 0) lastPassed = question;
  } catch (error) {
    const complaints = [...describeError(error).matchAll(/(?:LOG|HINT): {2}(.*?)(?= in file | \d{4}-\d\d-\d\d |$)/g)];
    const cause = complaints.map(([, text]) => text?.replace(/\.$/, "")).join(". ") || describeError(error);
    throw new HowdahError("invalid", "RefusedSetting", `PostgreSQL refuses a setting: ${cause}.`);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
