// The last resort for an import's slot: the nodes may be gone, or cut off from a source that the broker still reaches.
import { type ConnectionOptions, checkServerIdentity } from "node:tls";
import { type ImportSource, importSlotName } from "@howdah/contracts";
import pg from "pg";

const TIMEOUT_MS = 5000;

/** Says whether the source is now free of the import's slot and publication. */
export async function cleanSource(id: string, source: ImportSource): Promise<boolean> {
  const { sslmode, ca, host } = source;
  const tls: ConnectionOptions = {
    ca,
    rejectUnauthorized: sslmode.startsWith("verify-"),
    checkServerIdentity: (_, given) => (sslmode === "verify-full" ? checkServerIdentity(host, given) : undefined),
  };
  if (sslmode !== "disable" && (await tryToClean(id, source, tls))) return true;
  return (sslmode === "disable" || sslmode === "prefer") && tryToClean(id, source, false);
}

async function tryToClean(id: string, source: ImportSource, ssl: ConnectionOptions | false): Promise<boolean> {
  const name = importSlotName(id);
  const client = new pg.Client({
    host: source.address,
    port: source.port,
    user: source.username,
    // An empty string would make the driver send the broker's own PGPASSWORD.
    password: () => source.password,
    database: source.database,
    ssl,
    connectionTimeoutMillis: TIMEOUT_MS,
    query_timeout: TIMEOUT_MS,
  }).on("error", () => {});
  const ownSlot = "from pg_catalog.pg_replication_slots where slot_name = $1";
  try {
    await client.connect();
    // The source may not have noticed yet that the node which read from the slot is gone.
    await client.query(
      `select pg_catalog.pg_terminate_backend(active_pid), pg_catalog.pg_sleep(1) ${ownSlot} and active`,
      [name],
    );
    await client.query(`select pg_catalog.pg_drop_replication_slot(slot_name) ${ownSlot}`, [name]);
    await client.query(`drop publication if exists ${name}`);
    return true;
  } catch {
    return false;
  } finally {
    void client.end().catch(() => {});
  }
}
