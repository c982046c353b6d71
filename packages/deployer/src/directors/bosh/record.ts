// The layout of a deployment, kept on the Director as a config of Howdah's own type. It holds no secret.
import { HowdahError, type SharedConfig, tryParseJson } from "@howdah/contracts";
import * as z from "zod";
import { idsOf, isMeantToVote, isOnTrial, layout, quorumNodes, shouldRun } from "../../procedures/layout.ts";
import type { DirectorClient } from "./api/client.ts";

const TYPE = "howdah-layout";
/** What the Director calls the id of a config that does not exist. */
const NO_ID = "0";

const layoutRecord = z.object({
  format: z.literal(1),
  /** Of the shared config that follows from this record. */
  revision: z.int(),
  /** Of the latest attempt that has claimed the deployment. */
  generation: z.int(),
  /** A procedure is under way, or was cut off. It may have started VMs that the operator had stopped. */
  is_claimed: z.boolean(),
  layout,
  /** From the moment that an upgrade gives the nodes a higher major than their manifest's. */
  major: z.int().optional(),
});
export type LayoutRecord = z.infer<typeof layoutRecord>;

export interface Stored {
  /** Rises with each write. */
  id: string;
  /** Null until the deployment's first procedure. */
  record: LayoutRecord | null;
}

const configList = z.array(z.object({ id: z.string(), content: z.string() }));

export async function readRecord(client: DirectorClient, name: string): Promise<Stored> {
  const [config] = await client.get({ path: "/configs", query: { type: TYPE, name, latest: "true" } }, configList);
  if (!config) return { id: NO_ID, record: null };
  const { data } = layoutRecord.safeParse(tryParseJson(config.content));
  if (data) return { id: config.id, record: data };
  throw new HowdahError("failed", "UnknownFormat", `This release cannot read the BOSH config ${TYPE}/${name}.`, {
    hint: "Use the release of Howdah that wrote it, or a later one.",
  });
}

/** Refused unless `replaces` is still the latest. It may be repeated after a lost reply. */
export async function writeRecord(
  client: DirectorClient,
  name: string,
  record: LayoutRecord,
  replaces: string,
): Promise<void> {
  const body = JSON.stringify({ type: TYPE, name, content: JSON.stringify(record), expected_latest_id: replaces });
  const headers = { "content-type": "application/json" };
  const { status } = await client.send({ method: "POST", path: "/configs", headers, body }, 412);
  if (status !== 412) return;
  const { record: present } = await readRecord(client, name);
  if (present?.revision === record.revision && present.generation === record.generation) return;
  throw new HowdahError("conflict", "Fenced", "Another attempt has changed the deployment meanwhile.");
}

export async function removeRecord(client: DirectorClient, name: string): Promise<void> {
  if ((await readRecord(client, name)).id === NO_ID) return;
  await client.send({ method: "DELETE", path: "/configs", query: { type: TYPE, name } }, 404);
}

/** A node that the layout has as stopped stays held until `howdah node start`, whatever starts its VM. */
export function sharedConfigOf({ revision, layout, major }: LayoutRecord): SharedConfig {
  return {
    revision,
    held: idsOf(layout.nodes.filter((node) => !shouldRun({ ...layout, stopped: false }, node))),
    non_voters: idsOf(quorumNodes(layout).filter((node) => !isMeantToVote(layout, node))),
    secondaries: layout.sites && idsOf(layout.nodes.filter(({ membership }) => membership === "secondary")),
    epoch: layout.epoch,
    on_trial: isOnTrial(layout),
    major,
  };
}

/** The major of the data, which an upgrade raises before the manifest's. */
export function majorOf(record: LayoutRecord | null, deployed: number): number {
  return Math.max(record?.major ?? 0, deployed);
}
