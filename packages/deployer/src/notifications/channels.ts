// The fleet's channels enter every manifest, so a change to them is drift. Their secrets do not: a stand-in takes the
// place of each, and the value lies among the instance's own secrets. So a repair brings back what was deployed.
import { createHmac } from "node:crypto";
import type { Channel, NotificationSettings } from "@howdah/contracts";
import { editDatabaseJob } from "../manifest/edit-database-job.ts";
import type { Manifest } from "../manifest/schema.ts";
import type { DeploymentState, Secrets } from "../state.ts";
import { copyTree, isMapping, mapStrings } from "../user-files/tree.ts";

/** A stand-in has to pass for a URL as well as for a password. No variable's name can start so. */
const STAND_IN = "https://sealed.invalid/";

export interface FleetChannels {
  /** With stand-ins. */
  properties: NotificationSettings;
  /** By stand-in. */
  secrets: Record<string, string>;
}

/** `key` keeps a weak password from being guessed from its stand-in. Gives null without a channel. */
export function sealChannels(settings: NotificationSettings, key: Buffer): FleetChannels | null {
  if (settings.channels.length === 0) return null;
  const secrets: Record<string, string> = {};
  const seal = (secret: string): string => {
    const standIn = STAND_IN + createHmac("sha256", key).update(`channel ${secret}`).digest("hex").slice(0, 24);
    secrets[standIn] = secret;
    return standIn;
  };
  const channels = settings.channels.map((channel): Channel => {
    if (channel.type === "webhook") return { ...channel, url: seal(channel.url), secret: seal(channel.secret) };
    return channel.type === "smtp" && channel.password ? { ...channel, password: seal(channel.password) } : channel;
  });
  return { properties: { ...settings, channels }, secrets };
}

/** For a rendered template, before its ops files. What the template says itself wins. */
export function withChannels(document: unknown, fleet: FleetChannels | null): unknown {
  if (!fleet) return document;
  return editDatabaseJob(document, ({ agent }) => {
    const { notifications: own = {} } = agent;
    if (isMapping(own)) agent.notifications = copyTree({ ...fleet.properties, ...own });
  });
}

/** Adds the values that `desired` needs, and drops those that neither it nor the running state does. */
export function withChannelSecrets(
  secrets: Secrets,
  fleet: FleetChannels | null,
  states: (DeploymentState | undefined)[],
): Secrets {
  const manifests = JSON.stringify(states.map((state) => state?.manifest));
  const all = Object.entries({ ...secrets, ...fleet?.secrets });
  return Object.fromEntries(all.filter(([name]) => !name.startsWith(STAND_IN) || manifests.includes(name)));
}

/** For a manifest whose variables are filled in, on its way to the Director. */
export function openChannels(manifest: Manifest, { label }: DeploymentState, secrets: Secrets): Manifest {
  const unseal = (text: string): unknown => (text.startsWith(STAND_IN) && secrets[text]) || text;
  return editDatabaseJob(manifest, ({ agent }) => {
    const notifications = mapStrings(agent.notifications, unseal);
    if (!isMapping(notifications)) return;
    // Developers choose names, and BOSH would take double brackets for a variable.
    const instance = mapStrings(label, (text) => text.replace(/\((?=\()/g, "( "));
    agent.notifications = label ? { ...notifications, instance } : notifications;
  });
}
