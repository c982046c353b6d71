import { createPrivateKey } from "node:crypto";
import { mkdtemp, readFile, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, onTestFinished, test, vi } from "vitest";
import { privateCertificate } from "../../../../test/login/certificates.ts";
import { locateDataDir } from "../data-dir.ts";
import { followRenewals } from "../server/renewal.ts";
import { resolveAccess } from "./access.ts";
import { readKeyPair } from "./certificates.ts";
import { loadSettings } from "./load.ts";

const dataDir = locateDataDir(await mkdtemp(join(tmpdir(), "howdah-access-")));
const files = { certificate_file: join(dataDir.root, "own.pem"), private_key_file: join(dataDir.root, "own.key") };
const [first, second] = [await privateCertificate("localhost"), await privateCertificate("localhost")];
const CF = "cloud_foundry: { api_url: https://api.invalid/, client_secret: s }\n";

afterAll(() => rm(dataDir.root, { recursive: true }));

async function resolve(text, env = {}) {
  await writeFile(dataDir.settings, text);
  return resolveAccess(await loadSettings(null, dataDir, env), "http://127.0.0.1:1");
}

async function save(certificate, key) {
  await writeFile(files.certificate_file, certificate);
  await writeFile(files.private_key_file, key);
  return files;
}

test("the public address is where the broker listens, unless it is set", async () => {
  expect(await resolve("")).toMatchObject({ publicUrl: "http://127.0.0.1:1", cloudFoundry: null });
  expect(
    await resolve(CF, { HOWDAH_PUBLIC_URL: "https://DB.invalid:443/", HOWDAH_CF_CLIENT_SECRET: "t" }),
  ).toMatchObject({
    publicUrl: "https://db.invalid",
    cloudFoundry: { apiUrl: "https://api.invalid", clientSecret: "t", recheckSeconds: 30 },
  });
});

test.each([
  ["public_url: db.invalid", "line 1: public_url: must be an http or https address"],
  ["public_url: https://db.invalid/howdah", "without a path"],
  ["public_url: https://me:secret@db.invalid", "without a path"],
  ["trusted_proxies: [gorouter]", "must be an IP address"],
  ["trusted_proxies: [0.0.0.0/0]", "must not hold every address"],
  ["cloud_foundry: { api_url: http://api.invalid }", "must be an https address"],
  ["cloud_foundry: { api_url: https://api.invalid, recheck_seconds: 61 }", "from 1 to 60"],
  ["cloud_foundry: { api_url: https://api.invalid }", "needs the setting cloud_foundry.client_secret"],
  [CF, "needs the setting public_url"],
  ["cloud_foundry: { api_url: 'http://localhost:1', client_secret: s, ca_file: config.yml }", "holds no certificate"],
])("refuses %j", async (text, message) => {
  await expect(resolve(text)).rejects.toThrow(message);
});

test("reads PEM that is indented, in one file, and saved on Windows", async () => {
  const both = `\uFEFF${(first.private_key + first.certificate).replace(/^/gm, "  ").replaceAll("\n", "\r\n")}`;
  const saved = Buffer.from(both, "utf16le");
  expect(await readKeyPair(await save(saved, saved))).toEqual({ cert: first.certificate, key: first.private_key });
});

test("says what is wrong with a certificate or its key", async () => {
  const read = (certificate, key) => save(certificate, key).then(readKeyPair);
  const locked = createPrivateKey(first.private_key).export({
    type: "pkcs8",
    format: "pem",
    cipher: "aes-128-cbc",
    passphrase: "p",
  });
  await expect(read(first.certificate, second.private_key)).rejects.toThrow("does not belong to the first");
  await expect(read(first.certificate, locked)).rejects.toThrow("own.key holds no private key");
  await expect(read(first.certificate.replace(/\n.*/, ""), first.private_key)).rejects.toThrow("damaged");
  vi.setSystemTime(Date.now() + 2 * 86_400_000);
  onTestFinished(() => vi.useRealTimers());
  await expect(read(first.certificate, first.private_key)).rejects.toThrow("own.pem expired at");
});

test("a renewed certificate is served once its key has arrived too", async () => {
  const [serve, log, copy] = [vi.fn(), { info: vi.fn(), warn: vi.fn() }, join(dataDir.root, "copy.pem")];
  const keyPair = await readKeyPair(await save(first.certificate, first.private_key));
  onTestFinished(await followRenewals(keyPair, { files, copy, serve, log, everyMs: 5 }));
  await save(second.certificate, first.private_key);
  await vi.waitFor(() => expect(log.warn).toHaveBeenCalledWith(expect.stringContaining("does not belong")), 10_000);
  expect(await readFile(copy, "utf8")).toBe(first.certificate);
  await writeFile(files.private_key_file, second.private_key);
  await vi.waitFor(() => expect(log.info).toHaveBeenCalled(), 10_000);
  expect(serve.mock.calls).toEqual([[{ cert: second.certificate, key: second.private_key }]]);
  expect(await readFile(copy, "utf8")).toBe(second.certificate);
});
