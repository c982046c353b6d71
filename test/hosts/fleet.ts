// A control plane beside a rack, and what the tests of hosts do with both.
import assert from "node:assert/strict";
import { readdir } from "node:fs/promises";
import { Socket } from "node:net";
import { join } from "node:path";
import { createHowdah, eventually } from "../harness/index.ts";
import { App } from "../mission/app.ts";
import { Rack } from "./rack.ts";

export class Fleet {
  /** `config` takes the rack, and gives the settings. The machines run, and are no hosts yet. */
  static async start(names, { image, delayMs, config = () => ({}), ...options } = {}) {
    const fleet = Object.assign(new Fleet(), { rack: await Rack.create({ image, delayMs }) });
    try {
      fleet.howdah = await createHowdah({ ...options, config: config(fleet.rack) });
      const outcomes = await Promise.allSettled([fleet.rack.boot(...names), fleet.howdah.up()]);
      for (const { reason } of outcomes) if (reason) throw reason;
      return fleet;
    } catch (error) {
      await fleet.dispose();
      throw error;
    }
  }

  machine(name) {
    return this.rack.machines.find((machine) => machine.name === name);
  }

  machineOf({ host }) {
    return this.rack.machines.find(({ address }) => address === host);
  }

  /** The arguments of `howdah host add`. */
  addition(name, { user = "root", zone = "z1" } = {}) {
    const { address, fingerprint } = this.machine(name);
    return [
      "host",
      "add",
      name,
      `${user}@${address}`,
      "--zone",
      zone,
      "--identity",
      this.rack.identity,
      "--fingerprint",
      fingerprint,
    ];
  }

  async add(...names) {
    await Promise.all(names.map((name) => this.howdah.succeed(...this.addition(name))));
  }

  async json(...args) {
    const { stdout, stderr } = await this.howdah.run(...args, "--json");
    assert.notEqual(stdout, "", stderr);
    return JSON.parse(stdout);
  }

  async stateOf(name) {
    return (await this.json("host", "list")).find((host) => host.name === name)?.state;
  }

  inReach(name) {
    return eventually(`${name} to be in reach`, async () => (await this.stateOf(name)) !== "unreachable");
  }

  idle(name) {
    const isIdle = async () => (await this.json("status", name)).state === "provisioned";
    return eventually(`the operations on ${name} to end`, isIdle, 200_000);
  }

  /** The folder of the only instance's deployment, on the control plane's machine. */
  async deploymentFolder() {
    const parent = join(this.howdah.dataDir, "director/deployments");
    return join(parent, (await readdir(parent))[0]);
  }

  /** Gives an app that has a table to write to. */
  async create(name, plan = "cluster", parameters = {}) {
    await this.howdah.succeed("create", name, "--plan", plan, "-c", JSON.stringify(parameters));
    const app = await this.bind(name);
    await app.sql("create table if not exists orders (id int primary key)");
    return app;
  }

  async bind(name) {
    return new App({ socket: () => new Socket() }, (await this.json("bind", name)).credentials);
  }

  /** Gives the primary, and then the others. */
  async healthy(name, timeoutMs = 120_000) {
    const read = async () => (await this.howdah.admin("GET", `/admin/instances/${name}/status`)).body;
    const isHealthy = () => read().then((status) => status.healthy && status);
    const { nodes, primary } = await eventually(`${name} to be healthy`, isHealthy, timeoutMs).catch(async (cause) =>
      assert.fail(`${cause.message} ${(await read()).problems?.join(" ")}`),
    );
    return nodes.toSorted((a, b) => Number(b.id === primary) - Number(a.id === primary));
  }

  async dispose() {
    await this.howdah?.dispose();
    await this.rack.dispose();
  }
}

/** The names of Howdah's units that run on a machine. */
export async function unitsOn(machine) {
  const listed = await machine.sh("systemctl list-units --plain --no-legend 'howdah-*.service' | cut -d ' ' -f 1");
  return listed.split("\n").filter(Boolean);
}
