// One instance is flipped back and forth. Each test carries on from the one before.
import { rm } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { flipProposal, TERMS_PER_EPOCH } from "../../packages/contracts/src/index.ts";
import {
  findPostgresInstallations,
  findServiceUser,
  isRunning,
  runProgram,
  signalProcess,
} from "../../packages/host/src/index.ts";
import { asDescribed } from "../api/described.ts";
import { eventually, type Howdah, query, startHowdah } from "../harness/index.ts";
import { createShop, SHOP, type Shop } from "../operator/shop.ts";
import { expectPrimarySite, flip, nodesIn, signalNodes } from "./kit.ts";

let howdah: Howdah;
let shop: Shop;

beforeAll(async () => {
  howdah = await startHowdah({ backups: true, config: { backups: { every_hours: null } } });
  shop = await createShop(howdah, "cluster-two-sites");
});
afterAll(() => howdah?.dispose());

const refused = (text: string, code = 1) => ({ code, stderr: expect.stringContaining(text) });

async function admin(method: string, path: string, body?: object) {
  return asDescribed(method, SHOP + path, await howdah.admin(method, SHOP + path, { body }));
}

async function flipAcrossCrash(body: object, step: string) {
  const accepted = await admin("POST", "/flip", body);
  await shop.crashAt(accepted, step);
  const outcome = await shop.outcome(accepted);
  expect(outcome.state, outcome.description).toBe("succeeded");
  expect(outcome.steps).toContain("Resuming after an interruption");
  return outcome;
}

/** As docs/sites.md says to. */
async function readCopy(copy: string, sql: string) {
  const [{ binDir }] = await findPostgresInstallations(process.env.HOWDAH_PG_BIN);
  await rm(join(copy, "standby.signal"), { force: true });
  const args = ["--single", "-D", copy, "-c", "config_file=/dev/null", "app"];
  return runProgram(join(binDir, "postgres"), args, { user: await findServiceUser(), input: `${sql}\n` });
}

test("the second site replicates, but takes neither a switchover nor a recovery", async () => {
  await expectPrimarySite(shop, "z1");

  expect((await howdah.succeed("status", "shop")).stdout).toMatch(/standby \(async\)[\s\S]*z2 +secondary .* \d+ \w?B/);
  expect(await howdah.run("switchover", "shop", "--to", "4")).toMatchObject(refused("secondary site"));
  expect(await howdah.run("recover", "shop", "--node", "4")).toMatchObject(refused("secondary site"));
  expect(await howdah.run("site", "flip", "shop", "--to", "z9")).toMatchObject(refused("z1, z2", 2));
  expect((await admin("GET", "/flip/z1")).body).toMatchObject({ method: "none" });
});

test("with both sites up a flip loses nothing, also across a crash", async () => {
  await shop.whileWriting(() => flipAcrossCrash({ accept_data_loss: true }, "Moving the voters"));

  await expectPrimarySite(shop, "z2");
  expect((await shop.healthy())[0].term).toBeLessThan(TERMS_PER_EPOCH);
});

test("no update, change of plan or repeated flip goes back", async () => {
  await howdah.succeed("update", "shop", "-c", '{"work_mem": "9MB"}');
  expect(await howdah.run("update", "shop", "--plan", "cluster")).toMatchObject(refused("flip --to z1"));
  expect(await flip(howdah, "--to", "z2")).toMatchObject({ site: "z2" });

  expect((await admin("GET", "/drift")).body).toMatchObject([{ available_updates: [] }]);
  await expectPrimarySite(shop, "z2");
});

test("a frozen site is given up only with --accept-data-loss, and rejoins with its lost writes kept aside", async () => {
  const [left, taking] = [await nodesIn(shop, "z2"), await nodesIn(shop, "z1")];
  await howdah.succeed("backup", "create", "shop");
  await shop.expectNothingLost();
  // One write reaches only the last node, and the operator prefers the first.
  await howdah.succeed("node", "set-priority", "shop", "0", "5");
  await howdah.succeed("pause", "shop");
  const receivers = await signalNodes(taking.slice(0, 2), "SIGSTOP", /walreceiver/);
  await shop.write();
  const count = async (uri: string) => (await query(uri, "select count(*) from orders"))[0]?.count;
  await eventually(
    "the write to arrive",
    async () => (await count(shop.direct(taking[2]))) === (await count(shop.uri)),
  );
  receivers.push(...(await signalNodes(taking.slice(2), "SIGSTOP", /walreceiver/)));
  await query(shop.uri, "insert into orders select -n from generate_series(1, 5000) n");
  const { uri: lateUri } = (await admin("PUT", "/bindings/late")).body.credentials;
  // The archive gets ahead of the second site too.
  await howdah.succeed("backup", "create", "shop");
  const frozen = await signalNodes(left, "SIGSTOP");
  for (const receiver of receivers) signalProcess(receiver, "SIGKILL");

  await eventually("the second site to run again", async () => (await nodesIn(shop, "z1")).every(({ lsn }) => lsn));
  const { sites } = await howdah.json(flipProposal, "site", "flip", "shop", "--dry-run");
  expect(sites[0]?.lag_bytes).toBeGreaterThan(5000 * 50);
  expect(await howdah.run("site", "flip", "shop")).toMatchObject(refused("The last known lag of z1 is"));

  const { result } = await flipAcrossCrash({ accept_data_loss: true }, "Electing a primary");

  expect(frozen.filter(({ command }) => /agent\.mjs|postgres[: ]/.test(command)).filter(isRunning)).toEqual([]);
  await shop.expectNothingLost();
  await expectPrimarySite(shop, "z1");
  expect(await query(lateUri, "select 1 as one")).toEqual([{ one: 1 }]);
  for (const node of left) expect(await query(shop.direct(node), "select from orders where id < 0")).toEqual([]);
  expect(await readCopy(String(result?.copy), "select count(*) from orders where id < 0")).toContain('"5000"');
});

test("backups go on after it, and a restore keeps the sites", async () => {
  await howdah.succeed("backup", "create", "shop");
  await shop.write();
  const time = new Date().toISOString();
  await query(shop.uri, "insert into orders values (-1)");

  await howdah.succeed("backup", "restore", "shop", "--time", time, "--yes");

  expect(await query(shop.uri, "select from orders where id < 0")).toEqual([]);
  await shop.expectNothingLost();
  await expectPrimarySite(shop, "z1");
});
