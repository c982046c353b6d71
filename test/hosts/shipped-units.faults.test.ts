// The package under the units in systemd/, as docs/install.md sets it up: the control plane is no root, and has a host.
import { cp, realpath } from "node:fs/promises";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { eventually, runToEnd } from "../harness/index.ts";
import { canBootHosts, Rack } from "./rack.ts";

const CHECKOUT = fileURLToPath(new URL("../..", import.meta.url));
const SET_UP = `useradd --system --home-dir /var/lib/howdah howdah
cp /usr/local/lib/node_modules/howdah/systemd/*.service /etc/systemd/system/
systemctl enable --now --quiet howdah`;

describe.skipIf(!canBootHosts)("under the shipped units", { timeout: 400_000 }, () => {
  let rack = null;
  let server = null;
  let host = null;
  let uri = null;
  const howdah = (...args) => server.sh('sudo -u howdah howdah --data-dir /var/lib/howdah "$@"', ...args);
  const sql = (text, at = uri) => server.sh('psql "$1" -qAtc "$2"', at, text);
  const isUp = () =>
    eventually("the control plane", () =>
      howdah("list").then(
        () => true,
        () => false,
      ),
    );

  async function npm(...args) {
    const { code, stdout, stderr } = await runToEnd("npm", args, { cwd: CHECKOUT });
    expect(code, stderr).toBe(0);
    return stdout.trim().split("\n").at(-1);
  }

  beforeAll(async () => {
    rack = await Rack.create();
    [server, host] = await rack.boot("server", "host");
    // The machine reaches no registry, so the package goes onto its disk while it is off.
    await server.powerOff();
    const prefix = join(server.folder, "upper/usr/local");
    const tarball = join(rack.folder, await npm("pack", "--pack-destination", rack.folder));
    await npm("install", "--global", "--prefix", prefix, "--prefer-offline", "--no-audit", "--no-fund", tarball);
    await cp(await realpath(process.execPath), join(prefix, "bin/node"));
    await cp(rack.identity, join(prefix, "identity"));
    await server.powerOn();
    await server.sh(`${SET_UP}; chown howdah /usr/local/identity`);
    await isUp();
  }, 600_000);
  afterAll(() => rack?.dispose());

  test("the databases serve on while the control plane restarts and stops", async () => {
    await howdah("create", "shop");
    uri = await howdah("bind", "shop");
    await sql("create table orders as select 'tea' as item");
    const startedAt = await sql("select pg_postmaster_start_time()");

    await server.sh("systemctl restart howdah; systemctl stop howdah");

    expect(await sql("select pg_postmaster_start_time()")).toBe(startedAt);
  });

  test("stopping howdah-databases ends every process, and a reboot brings all back", async () => {
    await server.sh("systemctl start howdah");
    await isUp();
    await server.sh("systemctl stop howdah-databases");
    expect(await server.sh("pgrep -a -u howdah || true")).toBe("");

    await server.reboot();

    await isUp();
    expect(await sql("select item from orders")).toBe("tea");
  });

  test("an instance on a host is backed up to the folder, and restored", async () => {
    await howdah(
      "host",
      "add",
      "a",
      `admin@${host.address}`,
      "--identity",
      "/usr/local/identity",
      "--fingerprint",
      host.fingerprint,
    );
    await howdah("create", "remote", "--plan", "single");
    const remote = await howdah("bind", "remote");
    await sql("create table orders as select 'coffee' as item", remote);
    const { id } = JSON.parse(await howdah("backup", "create", "remote", "--json"));
    await sql("drop table orders", remote);

    await howdah("backup", "restore", "remote", id);

    expect(await sql("select item from orders", remote)).toBe("coffee");
  });
});
