import { spawn } from "node:child_process";
import { lookup } from "node:dns/promises";
import { once } from "node:events";
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { constants, tmpdir } from "node:os";
import { join } from "node:path";
import { type BindingCredentials, HowdahError } from "@howdah/contracts";
import { findAllPostgres, findProgram, pathFolders } from "@howdah/host";
import { type AdminClient, connectAdmin } from "../client/admin-client.ts";
import type { CommonOptions } from "../command-kit.ts";
import { locateDataDir } from "../data-dir.ts";

/** Shared by all prompts on an instance, so that one which is killed leaves no login of its own behind. */
const BINDING = "psql";

export async function psql(instance: string, args: string[], options: CommonOptions): Promise<void> {
  if (instance.startsWith("-")) {
    throw new HowdahError("invalid", "InstanceMissing", "The instance must come before psql's own options.", {
      hint: "Write it like: howdah psql shop -c 'select 1'",
    });
  }
  const admin = await connectAdmin(options);
  const program = await findPsql(options);
  const { credentials } = await admin("PUT /instances/{instance}/bindings/{binding}", { instance, binding: BINDING });
  const hosts = hostsIn(credentials.uri);
  const isResolved = hosts.length > 1 || (await resolves(credentials.host));
  const address = isResolved
    ? { host: hosts.join(","), port: credentials.port }
    : await primaryAddress(admin, instance);
  const folder = await mkdtemp(join(tmpdir(), "howdah-psql-"));
  try {
    const caFile = join(folder, "ca.crt");
    await writeFile(caFile, credentials.cacrt);
    process.exitCode = await runInForeground(program, args, environmentFor({ ...credentials, ...address }, caFile));
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

/** A `uri` may list several, which libpq tries in turn. */
function hostsIn(uri: string): string[] {
  const authorities = /@([^/]*)\//.exec(uri)?.[1]?.split(",") ?? [];
  return authorities.map((each) => each.replace(/:\d+$/, "").replace(/^\[|\]$/g, ""));
}

function resolves(host: string): Promise<boolean> {
  return lookup(host).then(
    () => true,
    () => false,
  );
}

/** For a host that only the apps' own DNS knows, as on BOSH. */
async function primaryAddress(admin: AdminClient, instance: string): Promise<{ host: string; port: number }> {
  const { nodes, primary } = await admin("GET /instances/{instance}/status", { instance });
  const node = nodes.find(({ id }) => id === primary);
  if (node) return { host: node.host, port: node.port };
  throw new HowdahError("unavailable", "NoPrimary", `${instance} has no primary at the moment.`, {
    hint: `See "howdah status ${instance}".`,
  });
}

async function findPsql({ dataDir }: CommonOptions): Promise<string> {
  const servers = await findAllPostgres(locateDataDir(dataDir).director, process.env.HOWDAH_PG_BIN).catch(() => []);
  const program = await findProgram("psql", [...servers.map(({ binDir }) => binDir), ...pathFolders()]);
  if (program) return program;
  throw new HowdahError("unavailable", "PsqlMissing", "psql was not found on this machine.", {
    hint: 'Install the postgresql-client package, or use the URI from "howdah bind" in another client.',
  });
}

/** Every user of the machine can read a process's arguments, but not its environment. */
function environmentFor(credentials: BindingCredentials, caFile: string): NodeJS.ProcessEnv {
  return {
    ...process.env,
    // Either would lead psql, and the password, to another server.
    PGSERVICE: undefined,
    PGHOSTADDR: undefined,
    PGHOST: credentials.host,
    ...(credentials.host.includes(",") && { PGCONNECT_TIMEOUT: "2" }),
    PGPORT: String(credentials.port),
    PGDATABASE: credentials.name,
    PGUSER: credentials.username,
    PGPASSWORD: credentials.password,
    // The CA signs for this instance alone, so it identifies the server.
    PGSSLMODE: "verify-ca",
    PGSSLROOTCERT: caFile,
  };
}

/** Gives the exit code that a shell would. */
async function runInForeground(program: string, args: string[], env: NodeJS.ProcessEnv): Promise<number> {
  const child = spawn(program, args, { stdio: "inherit", env });
  // The terminal sends Ctrl-C to psql too, where it only cancels a query.
  process.on("SIGINT", () => {});
  for (const signal of ["SIGTERM", "SIGHUP"] as const) process.on(signal, () => child.kill(signal));
  const [code, signal] = (await once(child, "exit")) as [number, null] | [null, NodeJS.Signals];
  return signal === null ? code : 128 + constants.signals[signal];
}
