// A Howdah that has been given every secret that it takes, and whose every answer is watched.
import { createHash, randomBytes } from "node:crypto";
import { readdir, readFile } from "node:fs/promises";
import { join, relative } from "node:path";
import { expect } from "vitest";
import { stringify } from "yaml";
import { createVault } from "../../packages/broker/src/store/vault.ts";
import { startFakeS3 } from "../archive/fake-s3.ts";
import { queryControl } from "../broker/control-database.ts";
import { createHowdah, startRedis } from "../harness/index.ts";
import { privateCertificate } from "../login/certificates.ts";
import { startCloudFoundry } from "../login/cloud-foundry.ts";
import { LOGIN, SECRET, startMailServer, startWebhook } from "../notifications/receivers.ts";
import { sampleCommandLines, Watch } from "./watch.ts";

export type Site = Awaited<ReturnType<typeof openSite>>;

const JOB = "/instance_groups/name=pg/jobs/name=postgresql-ha/properties";

export async function openSite() {
  const watch = new Watch();
  const marked = (name: string) => watch.mark(name, `MARK${randomBytes(16).toString("hex")}`);
  const env = { HOWDAH_ENCRYPTION_KEY: marked("encryption key"), HOWDAH_OPERATOR_PASSWORD: marked("operator") };
  const key = createHash("sha256").update(env.HOWDAH_ENCRYPTION_KEY).digest();
  watch.mark("derived encryption key", key.toString("hex"));

  const certificate = await privateCertificate("127.0.0.1");
  const howdah = await createHowdah({ backups: true, env });
  const commandLines = sampleCommandLines(howdah.scratch);
  const [s3, hook, mail, foundation, redis] = await Promise.all([
    startFakeS3(),
    startWebhook(),
    startMailServer({ certificate }),
    startCloudFoundry(),
    startRedis(howdah.scratch),
  ]);
  // The test gives Redis its password as an argument.
  const isProducts = (line: string) => !line.includes("redis-server");

  const command = ["/bin/sh", "-c", 'test -n "$KEY"'];
  const hooks = { post_promotion: { command, env: { KEY: marked("hook's environment") } } };
  const ops = [{ type: "replace", path: `${JOB}/postgresql-info-webservice/hooks?`, value: hooks }];
  await howdah.writeFile("templates/ops/hooks.yml", stringify(ops));
  const letter = { host: mail.host, port: mail.port, ca: certificate.ca, from: "a@example.com", to: ["b@example.com"] };
  const plan = { id: "cluster", name: "cluster", description: "With a hook", template: "postgresql-cluster" };
  const config = {
    secrets: { broker: { password: marked("broker") } },
    redis_url: redis.url,
    template_dirs: ["templates"],
    plans: [{ ...plan, values: { nodes: 3 }, ops_files: ["hooks"] }],
    backups: { every_hours: null, repository: s3.repository },
    cloud_foundry: {
      api_url: foundation.url,
      client_secret: marked("Cloud Foundry's client"),
      ca_file: await howdah.writeFile("cf-ca.pem", foundation.ca),
    },
    notifications: {
      grace_seconds: 1,
      channels: [
        { name: "chat", type: "webhook", url: hook.url, secret: SECRET },
        { name: "mail", type: "smtp", ...letter, ...LOGIN },
        // Its server repeats the wrong password in its refusal.
        { name: "refused", type: "smtp", ...letter, ...LOGIN, password: marked("wrong mail password") },
      ],
    },
  };
  watch.markWithin(config);
  watch.mark("webhook's URL", new URL(hook.url).pathname);
  watch.mark("Redis", decodeURIComponent(new URL(redis.url).password));

  async function files(pattern: RegExp) {
    const found: { path: string; text: string }[] = [];
    const folders = [howdah.dataDir];
    for (const folder of folders) {
      for (const entry of await readdir(folder, { withFileTypes: true }).catch(() => [])) {
        const path = join(folder, entry.name);
        if (entry.isDirectory() && !["base", "postgres"].includes(entry.name)) folders.push(path);
        const text = entry.isFile() && pattern.test(path) && (await readFile(path, "utf8").catch(() => ""));
        if (text) found.push({ path: relative(howdah.dataDir, path), text });
      }
    }
    return found;
  }

  return {
    ...{ howdah, watch, config, hook, mail, foundation, marked },
    commandLines: () => [...commandLines.lines].filter(isProducts),

    /** Runs a command that is to show no secret, and to end with that code. */
    async run(code: number, args: string[], env = {}) {
      const { stdout, stderr, ...ended } = await howdah.start(args, { env }).ended;
      watch.see(`howdah ${args.join(" ")}`, stdout + stderr);
      expect(ended.code, `howdah ${args.join(" ")}: ${stdout}${stderr}`).toBe(code);
      return stdout + stderr;
    },

    /** Runs a command whose job is to print a secret. */
    async reveal(...args: string[]) {
      const { stdout, stderr } = await howdah.succeed(...args, "--json");
      watch.see(`the errors of howdah ${args.join(" ")}`, stderr);
      return JSON.parse(stdout);
    },

    /** Reads the generated secrets and the logs as they are now, since later steps replace some. */
    async collect() {
      for (const { deployment, secrets } of await queryControl(howdah, "select deployment, secrets from instances")) {
        if (secrets) watch.markWithin(JSON.parse(createVault(key).open(`deployment ${deployment}`, secrets)));
      }
      for (const { text } of await files(/(^|\/)(secrets|deployment)\.json$|\/(vm|router)\/[^/]+\.json$/)) {
        watch.markWithin(JSON.parse(text));
      }
      for (const { path, text } of await files(/\.(log|jsonl)$|\/logs\//)) watch.see(path, text);
    },

    async close() {
      commandLines.stop();
      await howdah.dispose();
      for (const server of [hook, mail, foundation]) server.close();
      await s3.stop();
    },
  };
}
