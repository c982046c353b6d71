// How nodes on hosts reach the backup repository, whose settings name paths on the control plane's machine.
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import type { ArchiveLocation } from "@howdah/contracts";
import type { Machine } from "../machine.ts";
import { nodePaths } from "../paths.ts";
import type { NodeRecord } from "../record.ts";

/** `folder` is the deployment's. */
export function locationFromHost(folder: string, node: NodeRecord, location: ArchiveLocation): ArchiveLocation {
  const { repository } = location;
  if (repository.type !== "s3" || !repository.ca_file) return location;
  return { ...location, repository: { ...repository, ca_file: caFileOf(folder, node) } };
}

/** Puts the files that `locationFromHost` names on the node's host. */
export async function provideRepositoryFiles(machine: Machine, folder: string, node: NodeRecord): Promise<void> {
  const repository = node.spec.properties.postgresql.backup?.repository;
  if (repository?.type !== "s3" || !repository.ca_file) return;
  // A file that has gone must not keep a node from starting. The node says that it cannot archive.
  const ca = await readFile(repository.ca_file, "utf8").catch(() => null);
  if (ca !== null) await machine.putFile(caFileOf(folder, node), ca, { forUser: true });
}

function caFileOf(folder: string, node: NodeRecord): string {
  return join(nodePaths(folder, node).vm, "repository-ca.pem");
}
