// `release install-postgres` on a Debian 12 server with a host. The cases are one story.
import { existsSync } from "node:fs";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { debianSuite } from "../../scripts/setup/cache.mjs";
import { debianMirror } from "../../scripts/setup/host-image.mjs";
import { canBootHosts, Rack } from "./rack.ts";
import { addHost, howdahOn, installPackage, startService } from "./server.ts";

const PACKAGES = "dpkg-query --show | sha256sum";

describe.skipIf(!canBootHosts || debianSuite() !== "bookworm")("on Debian 12", { timeout: 400_000 }, () => {
  let rack = null;
  let server = null;
  let host = null;
  const howdah = (...args) => howdahOn(server, ...args);
  const sql = (instance, text) => howdah("psql", instance, "-qAtc", text);
  const majorsOnOffer = async () => (await howdah("release", "list")).match(/(?<=^postgresql-)\d+/gm).sort();
  const useMirror = (folder) =>
    server.sh('echo "deb file:$1 bookworm main" >/etc/apt/sources.list.d/debian.list', folder);

  beforeAll(async () => {
    if (!existsSync(debianMirror))
      throw new Error('The tests have no mirror. Run "node scripts/setup.mjs --for-faults".');
    rack = await Rack.create();
    [server, host] = await rack.boot("server", "host");
    await installPackage(server);
  }, 600_000);
  afterAll(() => rack?.dispose());

  test("what the machine's sources have is installed by apt, which takes root, and starts no cluster", async () => {
    await server.sh("dpkg --purge postgresql postgresql-15 pgbackrest; rm /etc/postgresql-common/createcluster.d/*");
    const install = "howdah release install-postgres 15 --data-dir /tmp/trial";
    await expect(server.sh(`sudo -u guest ${install}`)).rejects.toThrow(`Run: sudo ${install}`);

    const installed = JSON.parse(await server.sh(`${install}-2 --json`));

    expect(installed).toMatchObject({
      bin_dir: "/usr/lib/postgresql/15/bin",
      pgbackrest: { path: "/usr/bin/pgbackrest" },
    });
    expect(await server.sh("pg_lsclusters --no-header")).toBe("");
  });

  test("a major that cannot be had gets the steps, and a refused upgrade names the command", async () => {
    await startService(server);
    await howdah("create", "shop");
    await addHost(server, "a", host);
    await howdah("create", "remote", "--plan", "single");
    for (const instance of ["shop", "remote"]) await sql(instance, "create table orders as select 'tea' as item");

    await expect(howdah("upgrade", "shop", "--to", "17")).rejects.toThrow("howdah release install-postgres 17");
    await expect(howdah("release", "install-postgres", "16")).rejects.toThrow(
      /apt\.postgresql\.org\.sh\n {2}sudo howdah release install-postgres 16 --data-dir \/var\/lib\/howdah\n/,
    );
  });

  test.each([
    [
      "package",
      "for deb in $(find pool -name 'pgbackrest_*'); do sed -i s/debian-binary/debian-BINARY/ $deb; done",
      /pgbackrest_\S+ +Hash Sum mismatch/,
    ],
    ["index", "sed -i 's/^Suite: .*/Suite: other/' dists/trixie/InRelease", /BADSIG/],
  ])("a mirror with a changed %s is refused, and nothing is left", async (name, change, complaint) => {
    await server.sh(`cp -rs "$1" /srv/${name}-mirror; cd /srv/${name}-mirror; ${change}`, debianMirror);
    await useMirror(`/srv/${name}-mirror`);

    await expect(howdah("release", "install-postgres", "17")).rejects.toThrow(complaint);

    expect(await server.sh("ls -A /var/lib/howdah/director/unpacked")).toBe("");
    expect(await majorsOnOffer()).toEqual(["15"]);
  });

  test("17 is unpacked as the data dir's owner, changes no package, and is offered by the running control plane", async () => {
    await useMirror(debianMirror);
    const packages = await server.sh(PACKAGES);

    const installed = JSON.parse(await server.sh("howdah release install-postgres 17 --json"));

    expect(installed).toMatchObject({ name: "postgresql-17", warnings: [] });
    expect(await majorsOnOffer()).toEqual(["15", "17"]);
    expect(await server.sh(PACKAGES)).toBe(packages);
    expect(await server.sh("find /var/lib/howdah ! -user howdah")).toBe("");
    const { checks } = JSON.parse(await howdah("doctor", "--json"));
    expect(checks.find(({ check }) => check === "pgbackrest")).toMatchObject({
      verdict: "ok",
      detail: expect.stringContaining(installed.pgbackrest.version),
    });
    expect(JSON.parse(await howdah("release", "install-postgres", "17", "--json"))).toEqual(installed);
  });

  test.each(["shop", "remote"])("%s, which ran before, is upgraded, backed up and restored", async (instance) => {
    await howdah("upgrade", instance, "--to", "17");
    const { id } = JSON.parse(await howdah("backup", "create", instance, "--json"));
    await sql(instance, "drop table orders");

    await howdah("backup", "restore", instance, id);

    expect(await sql(instance, "select item, current_setting('server_version_num')::int / 10000 from orders")).toBe(
      "tea|17",
    );
  });
});
