import type { AccessSettings } from "@howdah/contracts";
import { callbackUrl } from "../../../addresses.ts";
import { quote } from "../../../input.ts";
import { type AskPermission, createPermissions } from "./permissions.ts";
import { createFetch } from "./transport.ts";
import { createUaa, type Uaa } from "./uaa.ts";

export interface CloudFoundry {
  permission: AskPermission;
  uaa: Uaa;
}

export function connectCloudFoundry(access: AccessSettings): CloudFoundry | null {
  const settings = access.cloudFoundry;
  if (!settings) return null;
  const fetch = createFetch(settings);
  return { permission: createPermissions(settings, fetch), uaa: createUaa(settings, callbackUrl(access), fetch) };
}

/** How the audit trail names a user. */
export function userActor(name: string): string {
  return `Cloud Foundry user ${quote(name)}`;
}
