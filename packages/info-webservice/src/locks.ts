// The locks folder. `term.lock` is the vote; `upstream_node.lock` repeats its choice for people and scripts, and
// counts by itself only when there is no `term.lock`, which means that an operator wrote it.

import { constants, mkdir, readFile, rm, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { readIfPresent, syncFolder, unlessMissing, writeAtomically, writeDurably } from "@howdah/host";
import { type NodeState, type Vote, vote as voteSchema } from "./election/index.ts";

const TERM = "term.lock";
const UPSTREAM = "upstream_node.lock";
const MASTER_ROLE = "master_role.lock";
const ADDRESS = "previous_address";
const PROBE = ".probe";

export type StoredVote = Pick<NodeState, "vote" | "forcedLeader"> & { torn: boolean };

export async function readVote(folder: string): Promise<StoredVote> {
  const term = await readIfPresent(join(folder, TERM));
  const upstream = await unlessMissing(readFile(join(folder, UPSTREAM)));
  if (term === null) return { vote: null, forcedLeader: parseHandwrittenId(upstream), torn: false };
  // A torn vote is a forgotten one. It must not make the other file pass for an operator's word.
  const vote = parseVote(term);
  return { vote, forcedLeader: null, torn: vote === null };
}

export async function saveVote(folder: string, vote: Vote): Promise<void> {
  await mkdir(folder, { recursive: true, mode: 0o700 });
  await writeDurably(join(folder, TERM), `${JSON.stringify(vote)}\n`);
  if (vote.upstream === null) await rm(join(folder, UPSTREAM), { force: true });
  else await writeDurably(join(folder, UPSTREAM), `${vote.upstream}\n`);
}

/** Forgets the vote and names a leader, as an operator would by hand. No agent may be running. */
export async function forceLeader(folder: string, leader: string): Promise<void> {
  await rm(folder, { recursive: true, force: true });
  await mkdir(folder, { recursive: true, mode: 0o700 });
  await writeDurably(join(folder, UPSTREAM), `${leader}\n`);
  await syncFolder(dirname(folder));
}

export function markMasterRole(folder: string, nodeId: string | null): Promise<void> {
  const path = join(folder, MASTER_ROLE);
  return nodeId === null ? rm(path, { force: true }) : writeAtomically(path, `${nodeId}\n`);
}

/** Gives the address that it replaces, if that was another. */
export async function recordAddress(folder: string, address: string): Promise<string | null> {
  const previous = (await readIfPresent(join(folder, ADDRESS)))?.trim() ?? null;
  if (previous === address) return null;
  await writeDurably(join(folder, ADDRESS), `${address}\n`);
  return previous;
}

/** Returns once the disk has taken a write, or refused it. Only a disk that hangs keeps it from returning. */
export function probeDisk(folder: string): Promise<void> {
  const flag = constants.O_WRONLY | constants.O_CREAT | constants.O_DSYNC;
  return writeFile(join(folder, PROBE), "\n", { flag, mode: 0o600 });
}

function parseVote(text: string): Vote | null {
  try {
    return voteSchema.parse(JSON.parse(text));
  } catch {
    return null;
  }
}

/** Ids are ASCII, so dropping all else copes with byte-order marks, UTF-16, quotes and line ends alike. */
function parseHandwrittenId(content: Buffer | null): string | null {
  return (
    content
      ?.toString("latin1")
      .replace(/[^\w-]/g, "")
      .toLowerCase() || null
  );
}
