import { type AccessSettings, type CloudFoundrySettings, HowdahError, isOnLoopback } from "@howdah/contracts";
import { readCertificates } from "./certificates.ts";
import type { Settings } from "./schema.ts";

/** `ownUrl` is where the broker listens. */
export async function resolveAccess(settings: Settings, ownUrl: string): Promise<AccessSettings> {
  return {
    publicUrl: settings.public_url ?? ownUrl,
    trustedProxies: settings.trusted_proxies,
    failedLoginsPerMinute: settings.failed_logins_per_minute,
    sessionMinutes: settings.session_minutes,
    cloudFoundry: await resolveCloudFoundry(settings),
  };
}

async function resolveCloudFoundry({ cloud_foundry, public_url }: Settings): Promise<CloudFoundrySettings | null> {
  if (!cloud_foundry) return null;
  const { api_url, client_id, client_secret, ca_file, recheck_seconds } = cloud_foundry;
  if (!client_secret) {
    throw missing(
      "cloud_foundry.client_secret",
      "Choose a long random one, and set it there or in HOWDAH_CF_CLIENT_SECRET.",
    );
  }
  if (!public_url && !isOnLoopback(api_url)) {
    throw missing("public_url", "Set it to the address at which browsers reach the broker: UAA sends them back there.");
  }
  return {
    apiUrl: api_url,
    clientId: client_id,
    clientSecret: client_secret,
    ca: ca_file && (await readCertificates(ca_file)),
    recheckSeconds: recheck_seconds,
  };
}

function missing(setting: string, hint: string): HowdahError {
  return new HowdahError("invalid", "BadSettings", `Cloud Foundry's login needs the setting ${setting}.`, { hint });
}
