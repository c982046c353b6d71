// The package under the units in systemd/, as docs/install.md sets it up: the control plane is no root, and has a host.
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { canBootHosts, Rack } from "./rack.ts";
import { addHost, howdahOn, installPackage, startService, untilUp } from "./server.ts";

describe.skipIf(!canBootHosts)("under the shipped units", { timeout: 400_000 }, () => {
  let rack = null;
  let server = null;
  let host = null;
  let uri = null;
  const howdah = (...args) => howdahOn(server, ...args);
  const sql = (text, at = uri) => server.sh('psql "$1" -qAtc "$2"', at, text);

  beforeAll(async () => {
    rack = await Rack.create();
    [server, host] = await rack.boot("server", "host");
    await installPackage(server);
    await startService(server);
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
    await untilUp(server);
    await server.sh("systemctl stop howdah-databases");
    expect(await server.sh("pgrep -a -u howdah || true")).toBe("");

    await server.reboot();

    await untilUp(server);
    expect(await sql("select item from orders")).toBe("tea");
  });

  test("an instance on a host is backed up to the folder, and restored", async () => {
    await addHost(server, "a", host);
    await howdah("create", "remote", "--plan", "single");
    const remote = await howdah("bind", "remote");
    await sql("create table orders as select 'coffee' as item", remote);
    const { id } = JSON.parse(await howdah("backup", "create", "remote", "--json"));
    await sql("drop table orders", remote);

    await howdah("backup", "restore", "remote", id);

    expect(await sql("select item from orders", remote)).toBe("coffee");
  });
});
