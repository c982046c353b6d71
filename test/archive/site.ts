// A deployer and its local Director, with a folder as the repository and no broker.
import { randomUUID } from "node:crypto";
import { chmod, mkdir, mkdtemp, readdir, realpath, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { archiveKeyOf, createDeployer, LocalDirector } from "../../packages/deployer/src/index.ts";
import { createLogger, signalProcess } from "../../packages/host/src/index.ts";
import { eventually, processesIn, query } from "../harness/index.ts";

const shipped = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

const SMALL_BACKLOG = `
- type: replace
  path: /instance_groups/name=pg/jobs/name=postgresql-ha/properties/postgresql-info-webservice/archiving?/max_pending_mb
  value: 32
`;

export const APP = { name: "binding_app", password: "the-password-of-the-app" };

export function task(changes = {}) {
  const contextId = changes.contextId ?? randomUUID();
  const token = { operation: contextId, attempt: 1, generation: Date.now() };
  return { contextId, token, signal: new AbortController().signal, progress: () => {}, ...changes };
}

export async function openSite(elsewhere = null) {
  const folder = await realpath(await mkdtemp(join(tmpdir(), "howdah-archive-")));
  await chmod(folder, 0o711);
  const director = await LocalDirector.open({
    folder: join(folder, "it's 100%"),
    host: "127.0.0.1",
    pgBin: process.env.HOWDAH_PG_BIN,
    programs: { version: "1.0.0", agent: shipped("dist/agent.mjs"), router: shipped("dist/router.mjs") },
    log: createLogger("test", join(folder, "test.log")),
  });
  await mkdir(join(folder, "templates", "ops"), { recursive: true });
  await writeFile(join(folder, "templates", "ops", "small-backlog.yml"), SMALL_BACKLOG);
  const path = join(folder, "repository");
  const repository = elsewhere ?? { type: "folder", path };
  const deployer = createDeployer({
    director,
    templateDirs: [join(folder, "templates"), shipped("templates")],
    repository,
  });

  async function create(deployment, nodes, { opsFiles = [], ...options } = {}) {
    const snapshot = await deployer.snapshot();
    const major = snapshot.inventory.postgres[0]?.major ?? 0;
    const recipe = { template: "postgresql-cluster", opsFiles, plan: { nodes }, config: {}, requireTls: false };
    const { state, secrets } = await deployer.ensureSecrets(
      snapshot.desiredState({ deployment, major, ...recipe }),
      null,
    );
    await deployer.deploy(state, secrets, task(), { create: true, ...options });
    const cluster = deployer.cluster(state, secrets);
    const { port } = await cluster.endpoints();
    const sql = (text, { name, password } = APP) => query(`postgres://${name}:${password}@127.0.0.1:${port}/app`, text);
    return {
      cluster,
      async configure(config) {
        const next = await deployer.ensureSecrets(snapshot.desiredState({ deployment, major, ...recipe, config }), {
          state,
          secrets,
        });
        await deployer.deploy(next.state, next.secrets, task());
      },
      sql,
      key: archiveKeyOf(state, secrets),
      backrest: director.pgBackRest({ repository, ...archiveKeyOf(state, secrets) }),
      backups: deployer.backups(state, secrets),
      ids: async () => (await sql("select id from notes order by id")).map(({ id }) => id),
      now: async () => (await sql("select to_json(clock_timestamp()) as now"))[0]?.now,
      folder: join(path, deployment),
      files: () => readdir(join(path, deployment), { recursive: true }),
    };
  }

  async function dispose() {
    await eventually("the site's processes to end", async () => {
      const left = await processesIn(folder);
      for (const leftover of left) signalProcess(leftover, "SIGKILL");
      return left.length === 0;
    });
    await rm(folder, { recursive: true, force: true });
  }

  return { director, deployer, create, dispose };
}
