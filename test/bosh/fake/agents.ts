// Machines with the real agent and PostgreSQL, and the rules of post-start. test/release runs the scripts themselves.
import { copyFile, mkdir, rm, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { BOSH_NODES_LINK, boshNodeId, DATABASE_JOB } from "../../../packages/contracts/src/index.ts";
import { findServiceUser, makePrivateFolder, type PostgresInstallation } from "../../../packages/host/src/index.ts";
import { readConfig } from "../../../packages/info-webservice/src/config.ts";
import { look } from "../../../packages/info-webservice/src/vm/agents.ts";
import { judgeStart } from "../../../packages/info-webservice/src/vm/judge-start.ts";
import { type Ended, eventually, type Running, runToEnd, start } from "../../harness/index.ts";
import { renderJobs } from "../../release/render.ts";
import type { FakeDeployment } from "./deployments.ts";
import { BoshError, scriptFailed } from "./exchange.ts";
import { loopbackRange, type Machines } from "./machines.ts";

const AGENT = fileURLToPath(new URL("../../../dist/agent.mjs", import.meta.url));

/** For one deployment. Whoever owns `folder` ends the processes in it. */
export class AgentMachines implements Machines {
  readonly ipOf = loopbackRange();
  /** The indexes of nodes for which the IaaS makes no VM. */
  readonly unreachable = new Set<number>();
  readonly #folder: string;
  readonly #installations: PostgresInstallation[];
  readonly #env: NodeJS.ProcessEnv;
  readonly #running = new Map<number, Running>();

  constructor(folder: string, installations: PostgresInstallation[], env = {}) {
    this.#folder = folder;
    this.#installations = installations;
    this.#env = env;
  }

  /** What is /var/vcap/store on that node. */
  storeOf(index: number): string {
    return join(this.#folder, boshNodeId(index), "store");
  }

  /** Keeps the owner of a file that is there. */
  writeToStore(index: number, name: string, content: string): Promise<void> {
    return writeFile(join(this.storeOf(index), name), content);
  }

  async run(index: number, deployment: FakeDeployment): Promise<void> {
    if (this.unreachable.has(index)) throw new BoshError(100, "CPI error: the zone is down");
    if (this.#running.has(index)) return;
    const user = await findServiceUser();
    const home = join(this.#folder, boshNodeId(index));
    await mkdir(this.#folder, { recursive: true, mode: 0o711 });
    await rm(join(home, "run"), { recursive: true, force: true });
    for (const name of ["", "store", "run", "router", "logs"]) await makePrivateFolder(join(home, name), user);
    const file = await this.#render(index, home, deployment);
    const asUser = user ? ["--user", `${user.uid}:${user.gid}`] : [];
    const agent = start(process.execPath, [AGENT, "--config", file, ...asUser], {
      cwd: home,
      env: { ...process.env, ...this.#env },
    });
    this.#running.set(index, agent);
    const parsed = await readConfig(file);
    const { step } = await eventually(`the post-start of node ${index}`, async () => {
      if (agent.child.exitCode !== null) throw new Error(agent.output.stderr);
      const verdict = judgeStart(await look(parsed), { mustVote: false });
      return verdict.step !== "wait" && verdict;
    });
    if (step === "fail") throw scriptFailed("1 of 2 post-start");
  }

  /** Runs what one of the job's scripts would. */
  async hook(index: number, ...args: string[]): Promise<Ended> {
    const user = await findServiceUser();
    const file = join(this.#folder, boshNodeId(index), "agent.json");
    const flags = ["--config", file, "--patience", "10", ...(user ? ["--user", `${user.uid}:${user.gid}`] : [])];
    return runToEnd(process.execPath, [AGENT, "hook", ...args, ...flags], { cwd: "/", env: this.#env });
  }

  /** With SIGKILL, PostgreSQL ends too, as when the VM dies. */
  async halt(index: number, signal: NodeJS.Signals = "SIGTERM"): Promise<void> {
    const agent = this.#running.get(index);
    this.#running.delete(index);
    agent?.child.kill(signal);
    await agent?.ended;
  }

  /** The job's own templates, with this node's folders in place of the VM's. Gives the agent's config file. */
  async #render(index: number, home: string, deployment: FakeDeployment): Promise<string> {
    const linked = (name: string) =>
      deployment.instances
        .filter(({ job }) => job === name)
        .map(({ id, index }, own) => ({ id, index: index % 10, bootstrap: own === 0, address: this.ipOf(index) }));
    const links = { [BOSH_NODES_LINK]: linked("pg"), second_site: linked("pg-2") };
    const second = links.second_site.find(({ address }) => address === this.ipOf(index));
    const job = {
      name: DATABASE_JOB,
      release: "howdah",
      properties: second ? deployment.secondProperties : deployment.properties,
    };
    const [{ files }] = await renderJobs([{ job, spec: second ?? { index }, links }]);
    const places = [
      ...this.#installations.map(({ major, binDir }) => [`/var/vcap/packages/postgresql-${major}/bin`, binDir]),
      ["/var/vcap/store", this.storeOf(index)],
      ["/var/vcap/data/postgresql-ha/run", join(home, "run")],
      ["/var/vcap/data/postgresql-ha/router", join(home, "router")],
      ["/var/vcap/packages/howdah-router/router.mjs", join(home, "router.mjs")],
      ["/var/vcap/sys/log/postgresql-ha", join(home, "logs")],
      ["/var/vcap/jobs/postgresql-ha/config", home],
      ['"0.0.0.0"', `"${this.ipOf(index)}"`],
    ];
    const config = places.reduce((text, [from, to]) => text.replaceAll(from, to), files["config/agent.json"]);
    await writeFile(join(home, "backup-ca.pem"), files["config/backup-ca.pem"]);
    await copyFile(join(dirname(AGENT), "router.mjs"), join(home, "router.mjs"));
    await writeFile(join(home, "agent.json"), config);
    return join(home, "agent.json");
  }
}
