// Settings, certificates, passphrases and parameters as people type, paste and save them.
import { X509Certificate } from "node:crypto";
import { homedir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { folderWith } from "../../../../test/harness/folder.ts";
import { privateCertificate } from "../../../../test/login/certificates.ts";
import { readPassphrase } from "../control-backup/cipher.ts";
import { locateDataDir } from "../data-dir.ts";
import { readParameters } from "../instances/parameters.ts";
import { readCertificates, readKeyPair } from "./certificates.ts";
import { loadSettings } from "./load.ts";

const saved = (content: string | Buffer) => join(folderWith({ file: content }), "file");
const load = (text: string) => loadSettings(saved(text), locateDataDir(folderWith({})), {});
const { ca, certificate, private_key } = await privateCertificate("localhost");

test.each([
  [
    "port: '8'\nbackups: {enabled: 'false', every_hours: '0.5'}",
    { port: 8, backups: { enabled: false, every_hours: 0.5 } },
  ],
  ["secrets: {broker: {password: 0012345678901234}}", { secrets: { broker: { password: "0012345678901234" } } }],
  ["backups:\n  # enabled: false\ntemplate_dirs:\ntls:\n", { backups: { enabled: true }, template_dirs: [] }],
  [
    "backups: {repository: {type: folder, path: ~/safe}}",
    { backups: { repository: { path: join(homedir(), "safe") } } },
  ],
  [
    "plans: [{id: 1.10, name: 15, description: d, template: t, values: {os: 1.10, share: 0.5, nodes: 3}}]",
    { plans: [{ id: "1.10", name: "15", values: { os: "1.10", share: 0.5, nodes: 3 } }] },
  ],
])("the settings %j are read as meant", async (text, expected) => {
  expect(await load(text)).toMatchObject(expected);
});

test.each([
  ["backups: {retention_days: 90}\nport: 8\nbackups: {every_hours: 6}", "line 3: this key stands above too"],
  ["secrets:\n  broker:\n    password: #0123456789abcdef", "line 3: secrets.broker.password: must be text"],
  ["secrets:\n  broker:\n    password: “0123456789abcdef”", "line 3: typographic quotes"],
  ["port: '010'", "port: must be a whole number"],
])("the settings %j are refused", async (text, problem) => {
  await expect(load(text)).rejects.toThrow(problem);
});

test.each([
  ["indented with no-break spaces", (pem) => pem.replace(/^/gm, "\u00A0\u00A0")],
  ["on one line", (pem) => pem.replaceAll("\n", " ")],
  ["with empty lines", (pem) => pem.replaceAll("\n", "\r\n\r\n")],
  ["as a JSON string", (pem) => JSON.stringify(pem)],
  ["among other text", (pem) => `Bag Attributes\n  friendlyName: Zoë\n${pem}--\n`],
])("PEM is read %s", async (_, spoil) => {
  const file = saved(spoil(certificate + ca + private_key));
  expect(await readKeyPair({ certificate_file: file, private_key_file: file })).toEqual({
    cert: certificate + ca,
    key: private_key,
  });
});

test("a binary certificate is read, and another binary file is named as one", async () => {
  const { raw } = new X509Certificate(ca);
  expect(await readCertificates(saved(raw))).toBe(ca);
  await expect(readCertificates(saved(raw.subarray(0, 50)))).rejects.toThrow("is binary");
});

test.each([
  ["its end", (pem) => pem.slice(0, -100)],
  ["its start", (pem) => pem.slice(100)],
  ["its dashes", (pem) => pem.replaceAll("-----", "—–")],
])("a certificate of a chain that has lost %s is not passed over", async (_, spoil) => {
  for (const chain of [certificate + spoil(ca), spoil(certificate) + ca]) {
    await expect(readCertificates(saved(chain))).rejects.toThrow("damaged certificate");
  }
});

test("a passphrase is the same however it was saved", async () => {
  const typed = "crème brûlée à deux";
  for (const content of [`${typed.normalize("NFD")}\u00A0\n\n`, Buffer.from(`\uFEFF${typed} \r\n`, "utf16le")]) {
    expect(await readPassphrase(saved(content), {})).toBe(typed);
  }
});

test("parameters may come from Windows, as a file or through the shell", async () => {
  const text = '\uFEFF{\r\n\t"a": "é"\r\n}\u00A0\r\n';
  for (const given of [text, saved(Buffer.from(text, "utf16le"))])
    expect(await readParameters(given)).toEqual({ a: "é" });
});

test("a stray character in any JSON is found at its place", async () => {
  const check = async (value: unknown, at: number) => {
    const text = JSON.stringify({ value }, null, 1);
    expect(await readParameters(text)).toEqual(JSON.parse(text));
    const lines = text.split("\n");
    const line = 1 + (at % (lines.length - 1));
    const spoilt = lines.with(line, `“${lines[line]}`).join("\n");
    await expect(readParameters(spoilt)).rejects.toThrow(`line ${line + 1}, column 1: JSON cannot have`);
  };
  await fc.assert(fc.asyncProperty(fc.jsonValue({ maxDepth: 3 }), fc.nat(), check), { seed: 18 });
});
