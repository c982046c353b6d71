import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { describeError, GUARDED_SETTINGS, HowdahError, type PostgresSettings } from "@howdah/contracts";
import { renderPostgresConf, runProgram } from "@howdah/host";
import { invalidManifest } from "../../cluster/database-job.ts";

/** An operation checks its settings twice, and most instances have the same ones. */
let lastPassed = "";

/** Lets PostgreSQL itself read the settings. */
export async function checkSettings(binDir: string, config: PostgresSettings): Promise<void> {
  const names = Object.keys(config);
  const guarded = names.find((name) => GUARDED_SETTINGS.some((each) => each === name.toLowerCase()));
  if (guarded) throw invalidManifest(`postgresql.config may not set ${guarded}: the agent decides it.`);
  if (config.wal_level === "minimal") throw invalidManifest("Replication needs a wal_level of replica or logical.");

  const question = JSON.stringify([binDir, config]);
  if (question === lastPassed) return;
  const folder = await mkdtemp(join(tmpdir(), "howdah-check-"));
  try {
    await writeFile(join(folder, "postgresql.conf"), renderPostgresConf(config));
    await runProgram(join(binDir, "postgres"), ["-C", "port", "-D", folder]);
    if (names.length > 0) lastPassed = question;
  } catch (error) {
    const complaints = [...describeError(error).matchAll(/(?:LOG|HINT): {2}(.*?)(?= in file | \d{4}-\d\d-\d\d |$)/g)];
    const cause = complaints.map(([, text]) => text?.replace(/\.$/, "")).join(". ") || describeError(error);
    throw new HowdahError("invalid", "RefusedSetting", `PostgreSQL refuses a setting: ${cause}.`);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
