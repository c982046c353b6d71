// pgBackRest refuses a major that is newer than itself. After an upgrade to one, nothing would be backed up or archived.
import { HowdahError } from "@howdah/contracts";
import { BACKREST_ERRORS, failedWith, PgBackRest } from "@howdah/host";
import type { Scratch } from "../restore/scratch.ts";

/** Tries it on an empty cluster of the new major, with a repository of its own in that cluster's folder. */
export async function assertCanBeBackedUp({ config, data, folder }: Scratch): Promise<void> {
  const { backup, version } = config.properties.postgresql;
  if (!backup) return;
  const { deployment, passphrase } = backup;
  const trial = new PgBackRest(
    { deployment, passphrase, repository: { type: "folder", path: folder } },
    { lockDir: folder },
  );
  try {
    await trial.run(["stanza-create", "--no-online", "--stanza=trial", `--pg1-path=${data}`]);
  } catch (error) {
    if (!failedWith(error, BACKREST_ERRORS.unknownVersion)) throw error;
    throw new HowdahError("refused", "UpgradeRefused", `This pgBackRest is too old to back up PostgreSQL ${version}.`, {
      hint: `The operator gets a newer pgBackRest with "howdah release install-postgres ${version}".`,
    });
  }
}
