// Where the nodes are, from the Director, and how they are, from their open health routes.

import { get } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { BOSH_PORTS, boshNodeId, DATABASE_GROUP, errorCode, HowdahError } from "@howdah/contracts";
import { type ClusterView, type Fitness, hasVote } from "@howdah/quorum";
import * as z from "zod";
import type { NodeAddress } from "../../cluster/agents.ts";
import type { Manifest } from "../../manifest/schema.ts";
import { type Layout, placeOf, sitesFor } from "../../procedures/layout.ts";
import { chooseByNetwork } from "./addresses.ts";
import { type DirectorClient, deploymentPath } from "./api/client.ts";
import { nodeGroupsOf, nodeIndexOf, positionAmong, sitesOf } from "./groups.ts";
import { deployedManifest } from "./history.ts";
import { readRecord } from "./record.ts";

/** `stopped` means that the Director has been told to keep it without a VM. */
export interface BoshNode extends NodeAddress {
  uuid: string;
  group: string;
  /** Its index in a layout. */
  position: number;
  zone: string | null;
  /** A deploy has failed after it made the VM, and before it gave it jobs. */
  isUnconfigured: boolean;
  /** Unconfigured, and without a disk: it has never been part of the cluster. */
  isNew: boolean;
}

const instanceList = z.array(
  z.object({
    job: z.string(),
    index: z.int(),
    id: z.string(),
    az: z.string().nullable(),
    ips: z.array(z.string()),
    expects_vm: z.boolean(),
  }),
);
const instanceState = z.object({ state: z.string(), disks: z.array(z.string()) });
const PROBE_TIMEOUT_MS = 2000;
const PROBE_PAUSE_MS = 500;

/** Null without such a deployment. */
export async function findNodes(client: DirectorClient, deployment: string): Promise<BoshNode[] | null> {
  const instances = await client.find({ path: `${deploymentPath(deployment)}/instances` }, instanceList);
  if (!instances) return null;
  const own = instances
    .flatMap(({ job: group, ...instance }) => {
      const index = nodeIndexOf({ group, index: instance.index });
      return index === null ? [] : { ...instance, group, index };
    })
    .sort((a, b) => a.index - b.index);
  const layout = own.some(({ group }) => group !== DATABASE_GROUP) ? await readSites(client, deployment) : {};
  const choose = own.some(({ ips }) => ips.length > 1) ? await chooseByNetwork(client, deployment) : null;
  return Promise.all(
    own.map(async ({ id, group, index, az, ips, expects_vm }) => {
      const position = positionAmong(
        own.map((each) => each.index),
        index,
      );
      const ip = choose ? choose(ips) : ips[0];
      // The Director expects no VM of a detached instance, nor of one that it has not yet configured.
      const details = expects_vm ? null : await readInstance(client, deployment, { group, uuid: id });
      const isUnconfigured = details !== null && details.state !== "detached";
      return {
        id: boshNodeId(index),
        uuid: id,
        group,
        position,
        // While the first group shrinks for a second site, it has more than three.
        ...placeOf(layout, { index: group === DATABASE_GROUP ? 0 : position }),
        zone: az,
        index,
        // Not its DNS name, which a control plane outside BOSH could not resolve.
        host: ip ?? "no-vm",
        ...(ip === undefined && { hasNoMachine: true as const }),
        port: BOSH_PORTS.postgres,
        infoPort: BOSH_PORTS.info,
        peerPort: BOSH_PORTS.peer,
        stopped: details?.state === "detached",
        isUnconfigured,
        isNew: isUnconfigured && details.disks.length === 0,
      };
    }),
  );
}

/** A deploy that adds the second site has yet to store the manifest that names it. */
async function readSites(client: DirectorClient, deployment: string): Promise<Pick<Layout, "sites" | "flip">> {
  const [manifest, { record }] = await Promise.all([
    deployedManifest(client, deployment),
    readRecord(client, deployment),
  ]);
  const names = (manifest && sitesOf(manifest)) ?? ["first", "second"];
  return { sites: sitesFor(names, record?.layout.sites), flip: record?.layout.flip };
}

/** Null when a running deploy has just deleted it. */
export async function readInstance(
  client: DirectorClient,
  deployment: string,
  instance: Pick<BoshNode, "group" | "uuid">,
): Promise<z.infer<typeof instanceState> | null> {
  const reply = await client.send({ path: instancePath(deployment, instance) }, 404);
  return reply.status === 404 ? null : client.read(reply, instanceState);
}

export function instancePath(deployment: string, { group, uuid }: Pick<BoshNode, "group" | "uuid">): string {
  return `${deploymentPath(deployment)}/jobs/${group}/${uuid}`;
}

/** The nodes that a deploy keeps: in each group, those with the lowest indexes. BOSH moves no disk to another zone. */
export function staying(nodes: BoshNode[], manifest: Manifest): BoshNode[] {
  return nodeGroupsOf(manifest).flatMap(({ name, azs, instances }) =>
    nodes
      .filter(({ group, zone }) => group === name && (Array.isArray(azs) ? azs.includes(zone) : zone === null))
      .slice(0, instances),
  );
}

/** As after `bosh delete-vm`, or a recreate that failed half-way. */
export function hasLostVm({ hasNoMachine, stopped }: BoshNode): boolean {
  return hasNoMachine === true && !stopped;
}

/** The members that a deploy of this manifest would delete. */
export function surplusOf(nodes: BoshNode[], manifest: Manifest | null): BoshNode[] {
  const kept = manifest ? staying(nodes, manifest) : [];
  return nodes.filter((node) => !node.isNew && !kept.includes(node));
}

export async function requireNodes(client: DirectorClient, deployment: string): Promise<BoshNode[]> {
  const nodes = await findNodes(client, deployment);
  if (nodes) return nodes;
  throw notDeployed(deployment);
}

export function notDeployed(deployment: string): HowdahError {
  return new HowdahError("failed", "NotDeployed", `The BOSH Director has no nodes of the deployment ${deployment}.`, {
    hint: "It was deleted past Howdah, or the settings name another Director. No empty one is made in its place.",
  });
}

/** Whether each node that has a VM has had its jobs stopped. The first that runs settles it. */
export async function areJobsStopped(client: DirectorClient, deployment: string, nodes: BoshNode[]): Promise<boolean> {
  const withVm = nodes.filter(({ stopped, isNew }) => !stopped && !isNew);
  for (const node of withVm) {
    if ((await readInstance(client, deployment, node))?.state !== "stopped") return false;
  }
  return withVm.length > 0;
}

type Route = "/primary" | "/replica" | "/liveness";

export async function passes(node: BoshNode, route: Route): Promise<boolean> {
  return !node.hasNoMachine && (await probe(node, route)) === "passes";
}

/** A VM that refuses the connection is up, and only its job is not. */
function probe(node: BoshNode, route: Route): Promise<"passes" | "fails" | "silent"> {
  return new Promise((resolve) => {
    const options = { host: node.host, port: node.infoPort, path: route, timeout: PROBE_TIMEOUT_MS };
    const sent = get(options, (response) => resolve(response.resume().statusCode === 200 ? "passes" : "fails"));
    sent.on("timeout", () => sent.destroy());
    sent.on("error", (error) => resolve(errorCode(error) === "ECONNREFUSED" ? "fails" : "silent"));
  });
}

/** BOSH cannot pass over a dead VM, and takes minutes to give up on one. With `jobMayBeDown`, it is enough that the VM is up. */
export async function assertAnswering(nodes: BoshNode[], { jobMayBeDown }: { jobMayBeDown: boolean }): Promise<void> {
  const isDown = async (node: BoshNode): Promise<boolean> => {
    const result = await probe(node, "/liveness");
    return result === "silent" || (result === "fails" && !jobMayBeDown && !node.isUnconfigured);
  };
  const staysDown = async (node: BoshNode): Promise<string[]> =>
    (await isDown(node)) && (await sleep(PROBE_PAUSE_MS).then(() => isDown(node))) ? [node.id] : [];
  const down = (
    await Promise.all(nodes.filter((node) => !node.stopped && !node.hasNoMachine && !node.isNew).map(staysDown))
  ).flat();
  if (down.length > 0) throw needsEveryVm(down);
}

export function needsEveryVm(down: string[]): HowdahError {
  return new HowdahError("refused", "NodeDown", `No answer comes from ${down.join(", ")}, and BOSH needs every VM.`, {
    hint: 'Nothing was changed. The operator can replace a node with "howdah node recreate".',
  });
}

export async function findSilent(nodes: BoshNode[]): Promise<BoshNode[]> {
  const results = await Promise.all(nodes.map((node) => (node.hasNoMachine ? null : probe(node, "/liveness"))));
  return nodes.filter((_node, index) => results[index] === "silent");
}

export async function whichPass(nodes: BoshNode[], route: Route): Promise<BoshNode[]> {
  const results = await Promise.all(nodes.map((node) => passes(node, route)));
  return nodes.filter((_node, index) => results[index]);
}

/**
 * The open routes do not tell how far a standby is behind, so one that is in service counts as caught up. The drain
 * script judges again on the VM, by the agents' full reports, and waits for a standby that lags.
 */
export async function viewOf(nodes: BoshNode[]): Promise<ClusterView> {
  const [primaries, standbys] = await Promise.all([whichPass(nodes, "/primary"), whichPass(nodes, "/replica")]);
  const fitness = new Map<string, Fitness>();
  for (const { id } of standbys) fitness.set(id, "caught-up");
  for (const { id } of primaries) fitness.set(id, "primary");
  return { fitness, voters: votersAmong(nodes), allowsSwitchover: true };
}

export function votersAmong(nodes: BoshNode[]): string[] {
  return nodes.filter((node) => !node.isNew && hasVote(node)).map(({ id }) => id);
}
