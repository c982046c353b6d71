// Bearer tokens for the public API, and login links for the dashboard.
import { loginLinkRequest, tokenRequest } from "@howdah/contracts";
import { connectAdmin } from "./client/admin-client.ts";
import type { CommonOptions } from "./command-kit.ts";
import { parseFlags } from "./parse-flags.ts";
import { report } from "./terminal/output.ts";

interface TokenOptions extends CommonOptions {
  readOnly?: boolean;
  ttl?: string;
}

export async function token(instance: string, options: TokenOptions): Promise<void> {
  const given = { read_only: options.readOnly, ttl_seconds: options.ttl && Number(options.ttl) };
  const wanted = parseFlags(tokenRequest, given, { ttl_seconds: "--ttl" });
  const admin = await connectAdmin(options);
  const issued = await admin("POST /instances/{instance}/tokens", { instance }, wanted);
  report(options, issued, issued.token);
}

export async function printLink(instance: string | undefined, options: TokenOptions): Promise<void> {
  const given = { instance, read_only: options.readOnly, ttl_seconds: options.ttl && Number(options.ttl) };
  const wanted = parseFlags(loginLinkRequest, given, { ttl_seconds: "--ttl" });
  const admin = await connectAdmin(options);
  const link = await admin("POST /login-links", {}, wanted);
  report(options, link, link.url);
}
