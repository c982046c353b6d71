// An upgrade as an administrator would script it, with all that can be done beforehand done beforehand.
import { randomUUID } from "node:crypto";
import { appendFile, chmod } from "node:fs/promises";
import { join } from "node:path";
import { issueCertificate } from "../../packages/deployer/src/secrets/certificates.ts";
import {
  findFreePorts,
  type PostgresInstallation,
  renderPostgresConf,
  runProgram,
} from "../../packages/host/src/index.ts";
import { query } from "../../test/harness/index.ts";
import type { Majors } from "../../test/harness/majors.ts";
import { HOST, makeFolder, startDaemon, user } from "./programs.ts";

export interface UpgradeByHand {
  uri: string;
  folder: string;
  /** Stop, `pg_upgrade --link`, start, and clone one standby, for which commits wait. */
  upgrade(): Promise<void>;
}

export async function startOldMajor(scratch: string, { older, newer }: Majors): Promise<UpgradeByHand> {
  const password = randomUUID();
  const subject = { common_name: "bench", organization: "Howdah", alternative_names: [], extended_key_usage: [] };
  const { certificate, private_key } = await issueCertificate({ ...subject, is_ca: false, duration: 1 });
  const folder = await makeFolder(scratch, "by-hand", { password, certificate, private_key });
  await chmod(join(folder, "private_key"), 0o600);
  const [port, standbyPort] = await findFreePorts(HOST, 2);
  const uriAt = (at: number | undefined): string => `postgres://postgres:${password}@${HOST}:${at}/postgres`;
  const options = { user, cwd: folder, env: { PGPASSWORD: password, PGSSLMODE: "require" } };
  const run = (postgres: PostgresInstallation, program: string, ...args: string[]): Promise<string> =>
    runProgram(join(postgres.binDir, program), args, options);
  const start = async (postgres: PostgresInstallation, name: string, at?: number, ...more: string[]): Promise<void> => {
    const args = ["-D", ".", "-h", HOST, "-p", String(at), "--unix_socket_directories=", ...more];
    const daemon = startDaemon(join(folder, name), join(postgres.binDir, "postgres"), args);
    await daemon.until(`the ${name} node to start`, () => query(uriAt(at), "select"));
  };

  // The local socket, which only pg_upgrade uses, is in the private folder.
  const logins = ["--auth-host=scram-sha-256", "--auth-local=trust", "--pwfile=password", "--username=postgres"];
  const tls = { ssl: true, ssl_cert_file: join(folder, "certificate"), ssl_key_file: join(folder, "private_key") };
  for (const [name, postgres] of Object.entries({ old: older, new: newer })) {
    await run(postgres, "initdb", "--data-checksums", "--encoding=UTF8", ...logins, name);
    await appendFile(join(folder, name, "postgresql.conf"), renderPostgresConf(tls));
  }
  await start(older, "old", port);
  return {
    uri: uriAt(port),
    folder,
    async upgrade() {
      await query(uriAt(port), "checkpoint");
      await run(older, "pg_ctl", "stop", "--mode=fast", "-D", "old");
      const pair = ["-b", older.binDir, "-d", "old", "-B", newer.binDir, "-D", "new"];
      await run(newer, "pg_upgrade", "--link", "--username=postgres", ...pair);
      await start(newer, "new", port, "--synchronous_standby_names=standby");
      const source = [`--host=${HOST}`, `--port=${port}`, "--username=postgres"];
      await run(newer, "pg_basebackup", ...source, "--write-recovery-conf", "--checkpoint=fast", "-D", "standby");
      await start(newer, "standby", standbyPort, "--cluster_name=standby");
    },
  };
}
