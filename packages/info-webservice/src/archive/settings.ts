// The agent uploads WAL itself, since only it knows what is safe to upload. PostgreSQL's archiver just waits for the
// agent's receipt, and so keeps each segment until then.
import { type AgentConfig, CONTINUOUS_ARCHIVING, HowdahError, type PostgresSettings } from "@howdah/contracts";
import { ARCHIVE_COMMAND_MARK, hasProcFs, PgBackRest } from "@howdah/host";

/** A folder in the run folder. */
export const RECEIPTS = "archived";

const DEFAULT_TIMEOUT_S = 60;

/**
 * Fails once the archiver that runs the command, or its postmaster, has been killed. Nobody signals the command then,
 * and an archiver that waits for it does not notice that its postmaster is gone.
 */
const POSTGRES_LIVES = hasProcFs
  ? "read -r postmaster <postmaster.pid && read -r _ _ _ parent _ </proc/$PPID/stat && test $parent = $postmaster"
  : "kill -0 $PPID";

/** `runDir` is as PostgreSQL sees it from its data folder. */
export function archiveSettings(config: AgentConfig, runDir: string): PostgresSettings {
  const { backup, config: own } = config.properties.postgresql;
  // With standbys archiving too, WAL that a dead primary had not yet archived leaves no hole.
  if (!backup) return /^(on|true|yes|1)$/i.test(String(own.archive_mode)) ? { archive_mode: "always" } : {};
  const receipts = `'${runDir.replaceAll("'", "'\\''").replaceAll("%", "%%")}/${RECEIPTS}'`;
  return {
    archive_mode: "always",
    archive_command: `until test -e ${receipts}/%f; do ${POSTGRES_LIVES} || exit 1; sleep 1; done ${ARCHIVE_COMMAND_MARK}`,
    archive_timeout: archivesContinuously(config) ? (own.archive_timeout ?? DEFAULT_TIMEOUT_S) : 0,
  };
}

export function archivesContinuously({ properties: { postgresql } }: AgentConfig): boolean {
  return (
    postgresql.backup !== undefined && !/^(off|false|no|0)$/i.test(String(postgresql.config[CONTINUOUS_ARCHIVING]))
  );
}

/** By default for the instance's own part of the repository. */
export function backrestOf(config: AgentConfig, location = config.properties.postgresql.backup): PgBackRest {
  if (location) return new PgBackRest(location, { lockDir: config.backup_lock_dir ?? config.run_dir });
  throw noRepository();
}

export function noRepository(): HowdahError {
  return new HowdahError("refused", "BackupsOff", "This node has no backup repository.");
}
