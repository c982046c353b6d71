// Turns a recorded fixture into a data dir. What belongs to the machine is put in afresh: paths, ports, programs and
// the TLS key. Its passwords open nothing else.
import { chmod, copyFile, mkdir, readdir, readFile, rename, symlink, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { issueCertificate } from "../../packages/deployer/src/secrets/certificates.ts";
import { findFreePorts, findServiceUser, makePrivateFolder, runProgram } from "../../packages/host/src/index.ts";

export const FIXTURES = fileURLToPath(new URL("fixtures", import.meta.url));
/** Stands for the data dir's path. */
export const DATA_DIR = "/DATA_DIR";
const DIST = fileURLToPath(new URL("../../dist", import.meta.url));

const readJson = async (path) => JSON.parse(await readFile(path, "utf8"));

export async function majorOf(fixture: string): Promise<number> {
  return (await readJson(join(FIXTURES, fixture, "data/director/catalog.json"))).kept_postgres[0].major;
}

/** `moreSql` runs in the control database after the fixture's own. */
export async function layOut(fixture: string, root: string, binDir: string, moreSql = ""): Promise<void> {
  const source = join(FIXTURES, fixture);
  for (const entry of await readdir(join(source, "data"), { recursive: true, withFileTypes: true })) {
    if (!entry.isFile()) continue;
    const from = join(entry.parentPath, entry.name);
    const to = from.replace(join(source, "data"), root);
    await mkdir(dirname(to), { recursive: true });
    await writeFile(to, (await readFile(from, "utf8")).replaceAll(DATA_DIR, root), { mode: 0o600 });
  }
  for (const entry of await readdir(root, { recursive: true, withFileTypes: true })) {
    if (entry.isDirectory()) await chmod(join(entry.parentPath, entry.name), 0o711);
  }
  await chmod(root, 0o711);

  const [name] = await readdir(join(root, "director/deployments"));
  const deployment = join(root, "director/deployments", name);
  const record = await readJson(join(deployment, "deployment.json"));
  await renewPortsAndKey(join(deployment, "deployment.json"));
  const [{ id, spec }] = record.nodes;
  await mkdir(dirname(spec.postgres.bin_dir), { recursive: true });
  await symlink(binDir, spec.postgres.bin_dir);
  const programs = join(root, "director/programs", spec.machine.programs);
  await mkdir(programs, { recursive: true });
  for (const file of ["agent.mjs", "router.mjs", "courier.cjs"]) await copyFile(join(DIST, file), join(programs, file));

  const { control_database_password } = await readJson(join(root, "secrets.json"));
  const control = `alter role howdah password '${control_database_password}';\n${await readFile(join(source, "control.sql"))}`;
  await mkdir(join(root, "control"), { mode: 0o711 });
  await makeCluster(binDir, join(root, "control/data"), "howdah", control + moreSql);

  const data = join(deployment, id, "store", `postgresql${spec.properties.postgresql.version}`);
  const node = (await readFile(join(source, "node.sql"), "utf8")).replace("CREATE ROLE postgres;\n", "");
  const user = await findServiceUser();
  if (user) {
    for (const part of ["store", "logs"]) await runProgram("chown", ["-R", `${user.uid}`, join(deployment, id, part)]);
  }
  await rename(data, `${data}.own`);
  await makeCluster(binDir, data, "postgres", node);
  for (const file of await readdir(`${data}.own`)) await rename(join(`${data}.own`, file), join(data, file));
}

async function renewPortsAndKey(path) {
  const subject = { common_name: "fixture", organization: "Howdah", alternative_names: [], extended_key_usage: [] };
  const pair = await issueCertificate({ ...subject, is_ca: false, duration: 1 });
  const blank = /"(certificate|private_key)": ""/g;
  const text = (await readFile(path, "utf8")).replace(blank, (_, key) => `"${key}": ${JSON.stringify(pair[key])}`);
  const port = /("\w*port": )\d+/g;
  const free = await findFreePorts("127.0.0.1", text.match(port).length);
  await writeFile(
    path,
    text.replace(port, (_, key) => key + free.pop()),
  );
}

async function makeCluster(binDir, data, superuser, sql) {
  const user = await findServiceUser();
  const run = (program, args, input = "") => runProgram(join(binDir, program), args, { user, cwd: data, input });
  await makePrivateFolder(data, user);
  const logins = [`--username=${superuser}`, "--auth-local=trust", "--auth-host=scram-sha-256"];
  await run("initdb", [...logins, "--data-checksums", "--encoding=UTF8", "--no-sync", "."]);
  const server = "-c listen_addresses= -c unix_socket_directories=. -c fsync=off";
  await run("pg_ctl", ["start", "--wait", "-D", ".", "--log=load.log", `--options=${server}`]);
  const client = ["--host=/proc/self/cwd", `--username=${superuser}`, "--set=ON_ERROR_STOP=1", "-X", "postgres"];
  await run("psql", client, sql);
  await run("pg_ctl", ["stop", "--wait", "-D", "."]);
}
