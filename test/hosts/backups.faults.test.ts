// Backups of nodes on hosts: in a folder of the control plane, through pgBackRest's server, and then in a bucket.

import { chown, mkdir, readdir, rename, rm, stat, symlink, writeFile } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { pgBackRestHere } from "../../packages/deployer/src/directors/local/hosts/sandbox.ts";
import { removeRepositoryFile } from "../../packages/host/src/backrest/files.ts";
import { findServiceUser, signalProcess } from "../../packages/host/src/index.ts";
import { startFakeS3 } from "../archive/fake-s3.ts";
import { eventually } from "../harness/index.ts";
import { Fleet } from "./fleet.ts";
import { canBootHosts } from "./rack.ts";

/** About 100 MB that do not compress, so that a backup or a restore lasts long enough to be cut off. */
const BALLAST =
  "create table ballast as select n, (select string_agg(md5(n || '.' || m), '') from generate_series(1, 30) m) from generate_series(1, 100000) n";

describe.skipIf(!canBootHosts)("backups on hosts", { timeout: 400_000 }, () => {
  let fleet = null;
  let shop = null;
  let s3 = null;
  let part = null;
  let primary = null;
  const configOf = async (node) =>
    JSON.parse(await fleet.machineOf(node).sh('cat "$1/../../vm/config.json"', node.data_dir));
  const partOf = async (name) => {
    const { repository, deployment } = (await configOf((await fleet.healthy(name))[0])).properties.postgresql.backup;
    return join(repository.path, deployment);
  };
  const countSegments = async () =>
    (await readdir(join(part, "archive"), { recursive: true })).filter((name) => name.endsWith(".zst")).length;
  const now = async () =>
    (await shop.sql("select now() + interval '1 ms' as now, pg_sleep(0.01)"))[0].now.toISOString();
  /** An app may not switch segments, so it fills one. */
  const fillSegment = () =>
    shop.sql("create table filler as select md5(n::text) from generate_series(1, 300000) n; drop table filler");

  beforeAll(async () => {
    fleet = await Fleet.start(["a", "b", "c"], { backups: true });
    await fleet.add("a", "b", "c");
    shop = await fleet.create("shop");
    await shop.write();
    await fleet.howdah.succeed("backup", "create", "shop");
    part = await partOf("shop");
  }, 400_000);
  afterAll(() => Promise.all([s3?.stop(), fleet?.dispose()]));

  test("show a node its own instance's part of the folder, and nothing else of the control plane's machine", async () => {
    await fleet.create("other", "single");
    await fleet.howdah.succeed("backup", "create", "other");
    const [[node], [neighbour]] = [await fleet.healthy("shop"), await fleet.healthy("other")];
    const [own, others] = [await configOf(node), await configOf(neighbour)];
    const otherPart = await partOf("other");
    const list = (path, { address, port } = own.properties.postgresql.backup.repository_host) =>
      fleet.machineOf(node).sh(
        `key=$(grep -lF "$1" "$2"/*.pem); runuser -u "$(stat -c %U "$key")" -- pgbackrest --no-config repo-ls --repo1-path="$3" \
          --repo1-host="$4" --repo1-host-port="$5" --repo1-host-type=tls \
          --repo1-host-ca-file="$key" --repo1-host-cert-file="$key" --repo1-host-key-file="$key"`,
        own.properties.postgresql.backup.repository_host.identity.split("\n").at(-4),
        own.run_dir,
        path,
        address,
        String(port),
      );

    expect(await list(part)).toContain("archive");
    expect(await list(dirname(part))).toBe(basename(part));
    expect(await list(otherPart)).toBe("");
    expect(await readdir(fleet.howdah.dataDir)).toContain("control");
    expect(await list(fleet.howdah.dataDir)).not.toContain("control");
    await expect(list(otherPart, others.properties.postgresql.backup.repository_host)).rejects.toThrow(/certificate/);

    await fleet.howdah.succeed("delete", "other", "--force");
    expect((await fleet.howdah.processes()).filter(({ command }) => command.includes(otherPart))).toEqual([]);
  });

  test("follow no link that a node has left in its part", async () => {
    const victim = join(dirname(part), "victim");
    await mkdir(victim);
    await writeFile(join(victim, "file"), "");
    const { uid, gid } = await stat(part);
    await chown(victim, uid, gid);
    const location = {
      repository: { type: "folder", path: dirname(part) },
      deployment: basename(part),
      passphrase: "none",
    };
    const here = { folder: join(fleet.howdah.dataDir, "director"), user: await findServiceUser() };
    await symlink(victim, join(part, "link"));
    await writeFile(join(part, "archive/own"), "");

    for (const path of ["link/file", "archive/own"]) await removeRepositoryFile(pgBackRestHere(here, location), path);

    expect(await readdir(victim)).toEqual(["file"]);
    expect(await readdir(join(part, "archive"))).not.toContain("own");
    await rm(join(part, "link"));
  });

  test("go on with no control plane, also after the server is killed", async () => {
    [primary] = await fleet.healthy("shop");
    await fleet.howdah.kill();
    const servers = (await fleet.howdah.processes()).filter(({ command }) => /bwrap.* server$/.test(command));
    expect(servers).not.toEqual([]);
    for (const server of servers) signalProcess(server, "SIGKILL");
    const before = await countSegments();

    await fillSegment();

    await eventually("a new segment", async () => (await countSegments()) > before);
  });

  // The control plane stays down meanwhile, since its start would make the folder anew.
  test("report a folder that is away, and lose no WAL over it", async () => {
    const log = () => fleet.machineOf(primary).sh('cat "$1"/../../logs/*', primary.data_dir);
    await rename(part, `${part}.away`);
    await eventually(
      "the failure",
      async () => (await log()).match(/Archiving (fails|works again)/g)?.at(-1) === "Archiving fails",
    );
    await shop.write();
    await fillSegment();
    const [time, until] = [await now(), await shop.ids()];
    await shop.write();

    await rename(`${part}.away`, part);

    await fleet.howdah.up();
    await eventually("archiving to work", async () => !(await fleet.json("status", "shop")).archiving.failing);
    await fleet.howdah.succeed("backup", "restore", "shop", "--time", time);
    expect(await shop.ids()).toEqual(until);
    shop.acknowledged = until;
  });

  test("are taken from the next primary when a host loses power in the middle", async () => {
    await shop.sql(BALLAST);
    const machine = fleet.machineOf((await fleet.healthy("shop"))[0]);
    const begun = async () =>
      (await readdir(join(part, "backup"), { recursive: true })).filter((name) => /F\/bundle$/.test(name));
    const before = (await begun()).length;

    const backingUp = fleet.json("backup", "create", "shop");
    await eventually("the backup to begin", async () => (await begun()).length > before);
    await machine.powerOff();
    const { id } = await backingUp;

    await machine.powerOn();
    await fleet.inReach(machine.name);
    await fleet.healthy("shop");
    await fleet.howdah.succeed("backup", "verify", "shop", id);
  });

  test("leave the old data or the new, whole, when a host loses power in a restore", async () => {
    const [time, restored] = [await now(), await shop.ids()];
    await shop.write();
    const present = await shop.ids();
    [primary] = await fleet.healthy("shop");
    const machine = fleet.machineOf(primary);

    const restoring = fleet.howdah.run("backup", "restore", "shop", "--time", time);
    await eventually("the data to be set aside", async () =>
      (await machine.sh('ls "$1"', dirname(primary.data_dir))).includes("before-restore"),
    );
    await machine.powerOff();
    await eventually("the host to be missed", async () => (await fleet.stateOf(machine.name)) === "unreachable");
    const { code, stderr } = await restoring;
    await machine.powerOn();
    await fleet.inReach(machine.name);
    if (code !== 0) {
      expect(stderr).toContain(`${machine.name} is out of reach`);
      await fleet.howdah.succeed("restart", "shop");
    }

    await fleet.healthy("shop");
    expect(await shop.ids()).toEqual(code === 0 ? restored : present);
    shop.acknowledged = await shop.ids();
    await shop.sql("drop table ballast");
  });

  test("go to a bucket once the settings name one, and the server ends", async () => {
    s3 = await startFakeS3({ host: fleet.rack.address });
    await fleet.howdah.kill("SIGTERM");
    await fleet.howdah.up({ config: { backups: { repository: s3.repository } } });

    await fleet.howdah.succeed("backup", "create", "shop");
    await shop.write();
    const [time, until] = [await now(), await shop.ids()];
    await shop.write();
    const copy = await fleet.create("copy", "single", { restore_from: { instance_id: "shop", time } });

    expect(await copy.ids()).toEqual(until);
    expect((await fleet.howdah.processes()).filter(({ command }) => command.includes("bwrap"))).toEqual([]);
  });
});
