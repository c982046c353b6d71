// A network namespace for each node, joined by a bridge, with nftables to cut them apart. It needs root.
import { randomBytes, randomInt } from "node:crypto";
import { runToEnd } from "../harness/index.ts";

const PATH = `${process.env.PATH}:/usr/sbin:/sbin`;

export const canPartition = process.getuid?.() === 0 && (await canMakeNamespace());

export class Network {
  readonly #name = `hw${randomBytes(3).toString("hex")}`;
  readonly #subnet: string;
  readonly #size: number;
  /** The rules by which each namespace drops what comes in. */
  readonly #drops: string[][];

  static async create(size: number): Promise<Network> {
    const routes = await run("ip", "route", "show", "table", "all");
    // From the range that is set aside for testing networks.
    const subnets = Array.from({ length: 250 }, (_, index) => `198.18.${index}`);
    const free = subnets.filter((subnet) => !routes.includes(`${subnet}.`));
    const network = new Network(free[randomInt(free.length)] as string, size);
    await network.#build().catch(async (error) => {
      await network.dispose();
      throw error;
    });
    return network;
  }

  private constructor(subnet: string, size: number) {
    this.#subnet = subnet;
    this.#size = size;
    this.#drops = Array.from({ length: size }, () => []);
  }

  address(index: number): string {
    return `${this.#subnet}.${10 + index}`;
  }

  /** What to put before a command for it to run in a node's namespace. */
  inside(index: number): string[] {
    return ["ip", "netns", "exec", `${this.#name}-${index}`];
  }

  /** Takes a node's address away and gives it another. */
  async readdress(index: number): Promise<string> {
    const address = `${this.#subnet}.${110 + index}`;
    await run(...this.inside(index), "ip", "address", "flush", "dev", "eth0");
    await run(...this.inside(index), "ip", "address", "add", `${address}/24`, "dev", "eth0");
    return address;
  }

  /** One way only: packets from one node no longer reach the other. With `port`, only those to that port. */
  cut(from: number, to: number, port?: number): Promise<void> {
    return this.#drop(to, `ip saddr ${this.address(from)}${port ? ` tcp dport ${port}` : ""}`);
  }

  /** The nodes of `side` reach each other and their clients, and no other node. */
  async partition(side: number[]): Promise<void> {
    const others = this.#drops.map((_, index) => index).filter((index) => !side.includes(index));
    const addresses = (indexes: number[]) => `ip saddr { ${indexes.map((index) => this.address(index)).join(", ")} }`;
    await Promise.all([
      ...side.map((index) => this.#drop(index, addresses(others))),
      ...others.map((index) => this.#drop(index, addresses(side))),
    ]);
  }

  /** As if its cable were pulled: clients lose it too. */
  async unplug(index: number): Promise<void> {
    await Promise.all([this.partition([index]), this.#drop(index, 'iifname "eth0"')]);
  }

  async heal(): Promise<void> {
    for (const [index, drops] of this.#drops.entries()) {
      if (drops.splice(0).length > 0) await run(...this.inside(index), "nft", "flush chain ip faults input");
    }
  }

  /** End every client first, so that none sends to these addresses once they lead nowhere. */
  async dispose(): Promise<void> {
    const attempt = (...args: string[]) => runToEnd("ip", args, { env: { PATH } });
    for (let index = 0; index < this.#size; index++) {
      await attempt("link", "delete", `${this.#name}v${index}`);
      await attempt("netns", "delete", `${this.#name}-${index}`);
    }
    await attempt("link", "delete", this.#name);
  }

  async #drop(index: number, match: string): Promise<void> {
    this.#drops[index]?.push(match);
    await run(...this.inside(index), "nft", `add rule ip faults input ${match} drop`);
  }

  async #build(): Promise<void> {
    const bridge = this.#name;
    await run("ip", "link", "add", bridge, "up", "type", "bridge");
    await run("ip", "address", "add", `${this.#subnet}.1/24`, "dev", bridge);
    for (let index = 0; index < this.#size; index++) {
      const [namespace, cable] = [`${bridge}-${index}`, `${bridge}v${index}`];
      await run("ip", "netns", "add", namespace);
      await run("ip", "link", "add", cable, "up", "master", bridge, "type", "veth", "peer", "eth0", "netns", namespace);
      await run("ip", "-n", namespace, "address", "add", `${this.address(index)}/24`, "dev", "eth0");
      for (const device of ["lo", "eth0"]) await run("ip", "-n", namespace, "link", "set", device, "up");
      const chain = "add table ip faults; add chain ip faults input { type filter hook input priority 0; }";
      await run(...this.inside(index), "nft", chain);
    }
  }
}

async function canMakeNamespace(): Promise<boolean> {
  const probe = await runToEnd("unshare", ["--net", "nft", "add table ip probe"], { env: { PATH } }).catch(() => null);
  return probe?.code === 0;
}

async function run(program: string, ...args: string[]): Promise<string> {
  const { code, stdout, stderr } = await runToEnd(program, args, { env: { PATH } });
  if (code !== 0) throw new Error(`${program} ${args.join(" ")} failed: ${stderr}`);
  return stdout;
}
