// What the local Director checks before a deploy, as far as a VM can check it of itself.
import { readdir } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { createSecureContext } from "node:tls";
import { type AgentConfig, findGuardedSetting, HowdahError, postgresRelease } from "@howdah/contracts";
import { exists } from "@howdah/host";

export async function preflight(config: AgentConfig): Promise<void> {
  const { version, tls, backup, config: settings } = config.properties.postgresql;
  await assertSameMajor(config);
  for (const { version: major, bin_dir } of [{ version, bin_dir: config.bin_dir }, config.next_major ?? []].flat()) {
    if (await exists(join(bin_dir, "postgres"))) continue;
    const name = postgresRelease(major);
    throw refusal(`PostgreSQL ${major} is not on this VM.`, `Add the job ${name} of the release ${name}.`);
  }
  const guarded = findGuardedSetting(settings);
  if (guarded) throw refusal(`postgresql.config sets ${guarded}, which the agent manages.`, "Remove it.");
  if (backup?.repository.type === "folder") {
    throw refusal("The backup repository is a folder, which no other VM can read.", "Use one of the type s3.");
  }
  try {
    createSecureContext({ cert: tls.certificate, key: tls.private_key });
  } catch {
    throw refusal("postgresql.tls does not hold a certificate and its private key.", "Give both as PEM.");
  }
}

/** With another major the node would look empty, and once all did, the founder would run initdb. */
async function assertSameMajor({ data_dir, properties }: AgentConfig): Promise<void> {
  const store = dirname(data_dir);
  const folders = (await readdir(store)).filter((name) => /^postgresql\d+$/.test(name));
  if (folders.length === 0 || folders.includes(basename(data_dir))) return;
  throw refusal(
    `The manifest asks for PostgreSQL ${properties.postgresql.version}, but ${store} holds ${folders.join(", ")}.`,
    "Set postgresql.version back: changing it upgrades no data.",
  );
}

function refusal(message: string, hint: string): HowdahError {
  return new HowdahError("invalid", "BadProperties", message, { hint });
}
