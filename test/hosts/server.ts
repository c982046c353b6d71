// One of a rack's machines as the control plane's server, with the package installed as docs/install.md says.
import assert from "node:assert/strict";
import { cp, realpath } from "node:fs/promises";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { eventually, runToEnd } from "../harness/index.ts";

const CHECKOUT = fileURLToPath(new URL("../..", import.meta.url));
const START = `useradd --system --home-dir /var/lib/howdah howdah; chown howdah /usr/local/identity
cp /usr/local/lib/node_modules/howdah/systemd/*.service /etc/systemd/system/
systemctl enable --now --quiet howdah`;

async function npm(...args) {
  const { code, stdout, stderr } = await runToEnd("npm", args, { cwd: CHECKOUT });
  assert.equal(code, 0, stderr);
  return stdout.trim().split("\n").at(-1);
}

/** The machine reaches no registry, so the package goes onto its disk while it is off. */
export async function installPackage(server) {
  const { rack } = server;
  await server.powerOff();
  const prefix = join(server.folder, "upper/usr/local");
  const tarball = join(rack.folder, await npm("pack", "--pack-destination", rack.folder));
  await npm("install", "--global", "--prefix", prefix, "--prefer-offline", "--no-audit", "--no-fund", tarball);
  await cp(await realpath(process.execPath), join(prefix, "bin/node"));
  await cp(rack.identity, join(prefix, "identity"));
  await server.powerOn();
}

export async function startService(server) {
  await server.sh(START);
  await untilUp(server);
}

/** Runs a command as the service's user, who is no root. */
export function howdahOn(server, ...args) {
  return server.sh('sudo -u howdah howdah --data-dir /var/lib/howdah "$@"', ...args);
}

export function addHost(server, name, { address, fingerprint }) {
  const login = ["--identity", "/usr/local/identity", "--fingerprint", fingerprint];
  return howdahOn(server, "host", "add", name, `admin@${address}`, ...login);
}

export function untilUp(server) {
  return eventually("the control plane", () => howdahOn(server, "list").then(Boolean, () => false));
}
