// hosts.json: the hosts that an operator has added, and what is known of each.
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { HowdahError } from "@howdah/contracts";
import { readJson, writeJson } from "@howdah/host";
import * as z from "zod";
import { type DirectorContext, withLock } from "../context.ts";
import { type HostRef, hostRef } from "../record.ts";

/** A node, or without `node` all of a deployment, that is to be removed from a host. */
const leftover = z.object({ deployment: z.string(), node: z.string().optional(), keeps_data: z.boolean().optional() });
export type Leftover = z.infer<typeof leftover>;

const host = hostRef.extend({
  zone: z.string(),
  /** Its OS release, libc and kernel. */
  system: z.string(),
  /** The versions of the libraries that decide how text is sorted. */
  collation: z.string(),
  memory_mb: z.number(),
  disk_mb: z.number(),
  /** What is to leave it. It takes no new node either way. */
  drain: z.enum(["nodes", "primaries"]).optional(),
  /** An operator has given it up. Its entry stays, unlisted, so that it is cleaned up should it return. */
  lost: z.boolean().optional(),
  leftovers: z.array(leftover).default([]),
  /** The nodes that it has kept from when it was lost, and whose records still name its old entry. */
  adopting: z.array(z.object({ deployment: z.string(), node: z.string() })).optional(),
});
export type Host = z.infer<typeof host>;

const sharedAddress = z.object({ apps_host: z.string().optional(), virtual_ip: z.string().optional() });
export type SharedAddress = z.infer<typeof sharedAddress>;

const registry = z.object({
  hosts: z.array(host).default([]),
  /** From the settings. It is kept here for the supervisor, which reads none. */
  shared_address: sharedAddress.default({}),
  /** By deployment, how often the system under one of its nodes has changed: see stemcells.ts. */
  patches: z.record(z.string(), z.int()).default({}),
});
export type Registry = z.infer<typeof registry>;

export async function readRegistry({ folder }: DirectorContext): Promise<Registry> {
  return (await readJson(join(folder, "hosts.json"), registry)) ?? registry.parse({});
}

/** Without the lost ones. */
export async function readHosts(context: DirectorContext): Promise<Host[]> {
  return (await readRegistry(context)).hosts.filter(({ lost }) => !lost);
}

export async function requireHost(context: DirectorContext, name: string): Promise<Host> {
  const found = (await readHosts(context)).find((each) => each.name === name);
  if (found) return found;
  throw new HowdahError("not-found", "UnknownHost", `There is no host ${JSON.stringify(name)}.`, {
    hint: 'See "howdah host list".',
  });
}

export async function isLost(context: DirectorContext, { id }: Pick<HostRef, "id">): Promise<boolean> {
  return !(await readHosts(context)).some((each) => each.id === id);
}

export function changeRegistry(context: DirectorContext, edit: (before: Registry) => Registry): Promise<void> {
  return withLock(context, "hosts", async () => {
    const before = await readRegistry(context);
    const after = edit(before);
    if (!isDeepStrictEqual(after, before)) await writeJson(join(context.folder, "hosts.json"), after);
  });
}

export function changeHost(
  context: DirectorContext,
  { id }: HostRef,
  change: (before: Host) => Partial<Host>,
): Promise<void> {
  return changeRegistry(context, (before) => withHost(before, id, change));
}

export function withHost(before: Registry, id: string, change: (before: Host) => Partial<Host>): Registry {
  return { ...before, hosts: before.hosts.map((each) => (each.id === id ? { ...each, ...change(each) } : each)) };
}

export function setSharedAddress(context: DirectorContext, { apps_host, virtual_ip }: SharedAddress): Promise<void> {
  const shared_address = { ...(apps_host && { apps_host }), ...(virtual_ip && { virtual_ip }) };
  return changeRegistry(context, (before) => ({ ...before, shared_address }));
}

export function isSharedAddressSet({ shared_address }: Registry): boolean {
  return Boolean(shared_address.apps_host ?? shared_address.virtual_ip);
}

/** What a `uri` lists. */
export function addressesOf({ hosts, shared_address }: Registry): string[] {
  const shared = shared_address.apps_host ?? shared_address.virtual_ip;
  return shared ? [shared] : hosts.flatMap(({ address, lost }) => (lost ? [] : address));
}

export function namesForCertificates({ hosts, shared_address }: Registry): string[] {
  const own = hosts.flatMap(({ address, lost }) => (lost ? [] : address));
  return own.length === 0 ? [] : [...own, ...Object.values(shared_address).flatMap((name) => name ?? [])];
}
