import type { AccessSettings } from "@howdah/contracts";

export const DASHBOARD = "/dashboard";
export const FLEET_PATH = `${DASHBOARD}/fleet`;

interface DashboardClient {
  id: string;
  secret: string;
  redirect_uri: string;
}

export function dashboardPath(instanceId: string): string {
  return `${DASHBOARD}/instances/${encodeURIComponent(instanceId)}`;
}

export function dashboardUrl({ publicUrl }: AccessSettings, instanceId: string): string {
  return publicUrl + dashboardPath(instanceId);
}

export function callbackUrl({ publicUrl }: AccessSettings): string {
  return `${publicUrl}${DASHBOARD}/callback`;
}

/** For the catalog. Cloud Controller makes a UAA client of it when the broker is registered or updated. */
export function dashboardClient(access: AccessSettings): DashboardClient | undefined {
  if (!access.cloudFoundry) return undefined;
  const { clientId: id, clientSecret: secret } = access.cloudFoundry;
  return { id, secret, redirect_uri: callbackUrl(access) };
}
