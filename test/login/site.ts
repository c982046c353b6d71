// One Howdah on Cloud Foundry, with the real instance `shop` and the row of another.
import { once } from "node:events";
import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import { join } from "node:path";
import { vi } from "vitest";
import { version } from "../../package.json";
import { secretsFile } from "../broker/control-database.ts";
import { copyInstance } from "../errands/copies.ts";
import { controlUrl, createHowdah } from "../harness/index.ts";
import { startCloudFoundry } from "./cloud-foundry.ts";
import { Visitor } from "./visitor.ts";

/** Each of its signs changes when it is encoded. */
export const CLIENT_SECRET = "s3cret +/%:-_&";
export const FAILURES_ALLOWED = 5;

export async function openSite(cleanUp) {
  const [cf, howdah] = await Promise.all([startCloudFoundry(), createHowdah()]);
  cleanUp.push(cf.close, () => howdah.dispose());
  await howdah.writeFile("cf-ca.pem", cf.ca);
  const config = {
    maintenance: { allow_blocking: true },
    trusted_proxies: ["127.0.0.1"],
    failed_logins_per_minute: FAILURES_ALLOWED,
    cloud_foundry: { api_url: cf.url, ca_file: "cf-ca.pem", recheck_seconds: 1 },
  };
  const env = { HOWDAH_CF_CLIENT_SECRET: CLIENT_SECRET };
  const [, sources] = await Promise.all([
    howdah.up({ config, env }).then(() => howdah.succeed("create", "shop", "--plan", "single")),
    importSources(),
  ]);
  await copyInstance(await controlUrl(howdah), "shop", { from: 1, to: 1 });
  const idOf = async (instance) => (await howdah.admin("POST", `/admin/instances/${instance}/tokens`)).body.instance_id;
  const [shop, other] = await Promise.all([idOf("shop"), idOf("copy-1")]);
  const client = (await howdah.osb("GET", "/v2/catalog")).body.services[0].dashboard_client;
  cf.register(client);
  cf.roles = { developer: { [shop]: "manage" }, auditor: { [shop]: "read" }, neighbour: { [other]: "manage" } };

  const { url } = howdah.connection;
  let addresses = 0;
  const site = {
    cf,
    howdah,
    client,
    url,
    shop,
    other,
    page: `${url}/dashboard/instances/${shop}`,
    api: `${url}/v1/instances/${shop}`,
    second: await startSecondBroker(howdah, env, sources, cleanUp),

    /** A header that names an address from which no login has failed. Nothing is sent to that address. */
    freshAddress: () => ({ "x-forwarded-for": `2001:db8::${(++addresses).toString(16)}` }),
    visitor: (headers) => new Visitor({ ca: cf.ca }, { ...site.freshAddress(), ...headers }),
    link: async (body) => (await howdah.admin("POST", "/admin/login-links", { body })).body.url,
    token: async (instance, body) =>
      `bearer ${(await howdah.admin("POST", `/admin/instances/${instance}/tokens`, { body })).body.token}`,

    async byLink(body, visitor = site.visitor()) {
      await visitor.get(await site.link(body));
      return visitor;
    },

    /** Goes through UAA, and gives the address that it sends the browser back to. */
    async callbackFor(user, visitor, page = site.page) {
      cf.atKeyboard = user;
      return (await visitor.open(page, `${url}/dashboard/callback`)).next;
    },

    async byUaa(user) {
      const visitor = site.visitor();
      await visitor.get(await site.callbackFor(user, visitor));
      return visitor;
    },
  };
  return site;
}

export function basic({ username, password }) {
  return `Basic ${Buffer.from(`${username}:${password}`).toString("base64")}`;
}

async function importSources() {
  vi.stubGlobal("HOWDAH_VERSION", version);
  const files = ["server/control-plane", "server/teardown", "settings/load", "settings/access", "data-dir"];
  const modules = await Promise.all(
    files.map((file) => import(/* @vite-ignore */ `../../packages/cli/src/${file}.ts`)),
  );
  return Object.assign({}, await import("../../packages/host/src/index.ts"), ...modules);
}

/** On the same control database, wired as `up` wires it, but in this process, where its routes can be listed. */
async function startSecondBroker(howdah, env, sources, cleanUp) {
  const dataDir = sources.locateDataDir(howdah.dataDir);
  const settings = await sources.loadSettings(join(howdah.scratch, "settings.yml"), dataDir, env);
  const teardown = new sources.Teardown();
  cleanUp.push(() => teardown.run());
  const options = {
    dataDir,
    settings,
    access: await sources.resolveAccess(settings, howdah.connection.url),
    secrets: JSON.parse(await readFile(secretsFile(howdah), "utf8")),
    databaseUrl: await controlUrl(howdah),
    log: sources.createLogger("second", join(howdah.scratch, "second.log")),
  };
  const app = (await sources.openControlPlane(options, teardown)).createApp();
  const server = createServer(app);
  await once(server.listen(0, "127.0.0.1"), "listening");
  teardown.add("close the port", async () => server.close().closeAllConnections());
  return { app, url: `http://127.0.0.1:${server.address().port}`, stop: () => teardown.run() };
}
