// Machines with the real agent and PostgreSQL, and the rules of post-start. test/release runs the scripts themselves.
import { mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { BOSH_PORTS, boshNodeId } from "../../../packages/contracts/src/index.ts";
import { findServiceUser, makePrivateFolder } from "../../../packages/host/src/index.ts";
import { readConfig } from "../../../packages/info-webservice/src/config.ts";
import { look } from "../../../packages/info-webservice/src/vm/agents.ts";
import { judgeStart } from "../../../packages/info-webservice/src/vm/judge-start.ts";
import { eventually, type Running, start } from "../../harness/index.ts";
import type { FakeDeployment } from "./deployments.ts";
import { scriptFailed } from "./exchange.ts";
import { loopbackRange, type Machines } from "./machines.ts";

const AGENT = fileURLToPath(new URL("../../../dist/agent.mjs", import.meta.url));

/** For one deployment. Whoever owns `folder` ends the processes in it. */
export class AgentMachines implements Machines {
  readonly ipOf = loopbackRange();
  readonly #folder: string;
  readonly #binDir: string;
  readonly #running = new Map<number, Running>();

  constructor(folder: string, binDir: string) {
    this.#folder = folder;
    this.#binDir = binDir;
  }

  async run(index: number, { instances, properties }: FakeDeployment): Promise<void> {
    if (this.#running.has(index)) return;
    const user = await findServiceUser();
    const home = join(this.#folder, boshNodeId(index));
    await mkdir(this.#folder, { recursive: true, mode: 0o711 });
    for (const name of ["", "locks", "run", "logs"]) await makePrivateFolder(join(home, name), user);
    const config = {
      digest: "fake",
      node_id: boshNodeId(index),
      members: instances.map((member) => ({
        id: boshNodeId(member.index),
        host: this.ipOf(member.index),
        port: BOSH_PORTS.postgres,
        peer_port: BOSH_PORTS.peer,
        voter: true,
      })),
      info_port: BOSH_PORTS.info,
      bootstrap_node_id: null,
      founder_id: boshNodeId(0),
      bin_dir: this.#binDir,
      data_dir: join(home, "data"),
      locks_dir: join(home, "locks"),
      run_dir: join(home, "run"),
      log_dir: join(home, "logs"),
      properties,
    };
    const file = join(home, "agent.json");
    await writeFile(file, JSON.stringify(config));
    const asUser = user ? ["--user", `${user.uid}:${user.gid}`] : [];
    const agent = start(process.execPath, [AGENT, "--config", file, ...asUser], { cwd: home });
    this.#running.set(index, agent);
    const parsed = await readConfig(file);
    const { step } = await eventually(`the post-start of node ${index}`, async () => {
      if (agent.child.exitCode !== null) throw new Error(agent.output.stderr);
      // From outside: a node would ask itself at 127.0.0.1.
      const view = { ...(await look({ ...parsed, node_id: "" })), self: parsed.node_id };
      const verdict = judgeStart(view, { mustVote: false });
      return verdict.step !== "wait" && verdict;
    });
    if (step === "fail") throw scriptFailed("1 of 2 post-start");
  }

  async halt(index: number): Promise<void> {
    const agent = this.#running.get(index);
    this.#running.delete(index);
    agent?.child.kill("SIGTERM");
    await agent?.ended;
  }
}
