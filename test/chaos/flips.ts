// Flips of two sites. Unlike the Director, these cannot kill the site that they leave behind, nor change its config.
import { readdir } from "node:fs/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { query } from "../harness/index.ts";
import type { Lab, LabNode, LabSites, Writers } from "../lab/index.ts";
import type { Random } from "../simulator/world.ts";

export interface Scene {
  lab: Lab;
  sites: LabSites;
  writers: Writers;
  random: Random;
}

type Fate = "loses power" | "freezes" | "is cut off";

/** The kinds come in turn, so that a short run has them all. Gives the story. */
export async function flipSites(scene: Scene, turn: number): Promise<string> {
  await scene.lab.healthy();
  const fate = (["loses power", null, "freezes", "is cut off"] as const)[turn % (scene.lab.network ? 4 : 3)];
  return fate ? force(scene, fate) : flip(scene);
}

async function flip({ lab, sites, random }: Scene): Promise<string> {
  const [, taking] = split(lab, sites);
  const victim = random.pick(lab.nodes);
  Object.assign(sites, { primary: 1 - sites.primary, isFlipping: true });
  await lab.publish();
  await sleep(random.scale(5, 1500));
  await victim.kill();
  await lab.restore();
  const wanted = String(taking.map(({ id }) => id));
  const voters = async () => (await (await lab.primary()).status())?.voters?.toSorted();
  await lab.eventually("the voters to move", async () => String(await voters()) === wanted);
  sites.isFlipping = false;
  await lab.publish();
  return `flip to z${sites.primary + 1}, killing ${victim.id} on the way`;
}

async function force({ lab, sites, writers, random }: Scene, fate: Fate): Promise<string> {
  const [left, taking] = split(lab, sites);
  const replicated = new Set(writers.acknowledged);
  for (const node of taking) await assertHoldsAll(writers, node);
  for (const node of left) node.keepsConfig = true;
  // Power returns before the line between the sites does.
  if (fate !== "freezes") await lab.network?.partition(left.map(({ index }) => index));
  if (fate === "loses power") await Promise.all(left.map((node) => node.kill()));
  if (fate === "freezes") await Promise.all(left.map((node) => node.signal("SIGSTOP")));

  sites.primary = 1 - sites.primary;
  sites.epoch = { number: (sites.epoch?.number ?? 0) + 1, founders: taking.map(({ id }) => id) };
  await lab.publish();
  await lab.healthy(taking);
  const routed = () => query(lab.uri, "select inet_server_port() as port, host(inet_server_addr()) as host");
  await lab.eventually("the router to follow", async () => {
    const [at] = await routed().catch(() => []);
    return taking.some(({ host, port }) => at?.host === host && at.port === port);
  });
  const [firstSafeId, flippedAt] = [writers.nextId, new Date()];

  await Promise.all(left.map((node) => node.signal("SIGCONT").then(() => node.start())));
  if (fate === "loses power" && lab.network) {
    await Promise.all(left.map((node) => node.until("wait", ({ activity }) => activity.includes("the other site"))));
  }
  await sleep(random.scale(5, 2500));
  await lab.restore();
  await lab.healthy();
  if (fate === "loses power") await assertNoneStood(left, flippedAt);
  for (const node of left) await assertCopiedBeforeRepair(node, sites, flippedAt);
  // A site that kept running still acknowledges to those who go straight to it, until it hears of the flip.
  const strayed = fate === "loses power" ? [] : left.map(({ uri }) => uri);
  for (const [id, uri] of writers.acknowledgedAt) {
    if (!replicated.has(id) && (id < firstSafeId || strayed.includes(uri))) writers.givenUp.add(id);
  }
  for (const node of left) node.keepsConfig = false;
  await lab.publish();
  return `z${2 - sites.primary} ${fate}, forced flip`;
}

async function assertCopiedBeforeRepair(node: LabNode, { epoch }: LabSites, since: Date): Promise<void> {
  const wasRepaired = /Rewinding|Cloning/.test(await node.decisions(since));
  if (wasRepaired && !(await readdir(node.folder)).includes(`data.lost-epoch${epoch?.number}`))
    throw new Error(`${node.id} has discarded its WAL after a forced flip, and kept no copy.`);
}

export async function assertHoldsAll(writers: Writers, node: LabNode): Promise<void> {
  const missing = await writers.missingOn(node);
  if (missing.length > 0)
    throw new Error(`${node.id} lacks ${missing.length} acknowledged ids: ${missing.slice(0, 20)}`);
}

async function assertNoneStood(nodes: LabNode[], since: Date): Promise<void> {
  for (const node of nodes) {
    if ((await node.decisions(since)).includes("Becoming a candidate in term"))
      throw new Error(`${node.id} was a candidate after the flip.`);
  }
}

/** The primary site, and the secondary one. */
function split({ nodes }: Lab, sites: LabSites): [LabNode[], LabNode[]] {
  const votes = ({ index }: LabNode) => sites.partOf(index).voter;
  return [nodes.filter(votes), nodes.filter((node) => !votes(node))];
}
