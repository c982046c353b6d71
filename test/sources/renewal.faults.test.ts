// What ages on a node: its certificates and its PostgreSQL. The tests build on each other.
import { chmod, mkdir, readdir, readFile, symlink } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { findPostgresInstallations, type PostgresInstallation } from "../../packages/host/src/index.ts";
import { createHowdah, type Howdah, query, runToEnd } from "../harness/index.ts";
import { createShop, SHOP, type Shop } from "../operator/shop.ts";
import { keepingSession, pending } from "./kit.ts";

/** Only the code that issues certificates sees this clock. The CA has 100 days left, and the server's has expired. */
const EARLY_CLOCK = `
  const now = Date.now;
  Date.now = () => now() - (/chunks.certificates-/.test(new Error().stack) ? 3550 * 86_400_000 : 0);
`;
let howdah: Howdah;
let shop: Shop;
let real: PostgresInstallation;

const update = async (body = {}) => shop.outcome(await howdah.admin("PATCH", SHOP, { body }));
const bind = async (id) => (await howdah.admin("PUT", `${SHOP}/bindings/${id}`)).body.credentials;

async function connectVerifying({ uri, cacrt }) {
  const env = { PGSSLMODE: "verify-full", PGSSLROOTCERT: await howdah.writeFile("ca.pem", cacrt) };
  return runToEnd(join(real.binDir, "psql"), [uri, "-XAtc", "select 1"], { env });
}

/** The real PostgreSQL under another version's name. Its date style tells which of these is running. */
async function installAs(minor: number, dateStyle: string) {
  const script = `#!/bin/sh
    [ "$1" = -V ] && exec echo "postgres (PostgreSQL) ${real.major}.${minor}"
    exec ${real.binDir}/postgres "$@" -c datestyle=${dateStyle}`;
  await chmod(await howdah.writeFile("pg/bin/postgres", script), 0o755);
  await howdah.succeed("release", "add-postgres", "pg/bin");
}

beforeAll(async () => {
  [real] = await findPostgresInstallations(process.env.HOWDAH_PG_BIN);
  howdah = await createHowdah();
  await howdah.up({ env: { NODE_OPTIONS: `--import=${await howdah.writeFile("clock.mjs", EARLY_CLOCK)}` } });
  shop = await createShop(howdah, "single");
  await howdah.kill("SIGTERM");
  await howdah.up();
});
afterAll(() => howdah?.dispose());

test("an expired certificate and an ageing CA are replaced by a reload, and old bindings verify again", async () => {
  const old = await bind("old");
  expect((await connectVerifying(old)).stderr).toContain("certificate verify failed");
  expect(await pending(howdah)).toMatchObject(
    ["ca", "server_tls"].map((name) => ({ type: "certificate", name, impact: "reload" })),
  );
  expect((await howdah.succeed("certificates")).stdout).toMatch(/CA "ca" expires on.*"server_tls" expired on/s);

  expect((await keepingSession(shop.uri, update)).description).toMatch(/updated.*bind again before 2\d{3}-/);
  expect(await pending(howdah)).toEqual([]);
  const fresh = await bind("fresh");
  expect(fresh.cacrt).toContain(old.cacrt);
  for (const credentials of [old, fresh, { ...fresh, cacrt: fresh.cacrt.replace(old.cacrt, "") }]) {
    expect(await connectVerifying(credentials)).toMatchObject({ stdout: "1\n" });
  }
  expect((await howdah.succeed("drift", "shop")).stdout).toMatch(/up to date.*2 bindings are older than the CA/s);
});

test("a forced rotation brings a new certificate from the same CA", async () => {
  const served = async () => {
    const [{ data_dir }] = await shop.healthy();
    return readFile(join(data_dir, "../../vm/run/server.crt"), "utf8");
  };
  const [before, credentials] = [await served(), await bind("fresh")];
  await keepingSession(shop.uri, () => update({ parameters: { force_certificate_rotation: true } }));
  expect(await served()).not.toBe(before);
  expect(await bind("fresh")).toEqual(credentials);
  expect(await connectVerifying(credentials)).toMatchObject({ stdout: "1\n" });
});

test("a folder without PostgreSQL is refused", async () => {
  const refused = await howdah.run("release", "add-postgres", ".");
  expect(refused).toMatchObject({ code: 2, stderr: expect.stringContaining("has no postgres") });
});

test("a PostgreSQL that is upgraded in place reaches a node by an update, and never by a repair", async () => {
  const dateStyle = async () => (await query(shop.uri, "show datestyle"))[0].DateStyle;
  await mkdir(join(howdah.scratch, "pg/bin"), { recursive: true });
  for (const name of await readdir(real.binDir)) {
    if (name !== "postgres") await symlink(join(real.binDir, name), join(howdah.scratch, "pg/bin", name));
  }
  await installAs(900, "German");
  const release = { type: "release", name: `postgresql-${real.major}`, impact: "restart" };
  expect(await pending(howdah)).toEqual([{ ...release, current_version: real.version, version: `${real.major}.900` }]);
  await update();
  expect(await dateStyle()).toMatch(/^German/);

  await installAs(901, "SQL");
  expect(await shop.outcome(await howdah.admin("POST", `${SHOP}/nodes/0/recreate`))).toMatchObject({
    state: "succeeded",
  });
  expect(await dateStyle()).toMatch(/^German/);
  expect(await pending(howdah)).toMatchObject([{ ...release, version: `${real.major}.901` }]);
  await update();
  expect(await dateStyle()).toMatch(/^SQL/);
  await shop.expectNothingLost();
});
