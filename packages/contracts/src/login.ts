// Who gets in: the settings, and the links that log a browser in to the dashboard.
//
//   POST   /admin/login-links                            LoginLinkRequest    201 LoginLink
import * as z from "zod";
import { tokenRequest } from "./public-api.ts";

const ORIGIN_RULE = "must be an http or https address without a path, like https://howdah.example.com";

const origin = z
  .string(ORIGIN_RULE)
  .refine(isOrigin, ORIGIN_RULE)
  .transform((text) => new URL(text).origin);

function isOrigin(text: string): boolean {
  if (!/^https?:\/\//i.test(text) || !URL.canParse(text)) return false;
  const url = new URL(text);
  return url.href === `${url.origin}/`;
}

export function isOnLoopback(url: string): boolean {
  return /^https?:\/\/(localhost|127(\.\d+){3}|\[::1\])(:\d+)?$/.test(url);
}

function wholeNumber(min: number, max: number): z.ZodInt {
  const rule = `must be a whole number from ${min} to ${max}`;
  return z.int(rule).min(min, rule).max(max, rule);
}

const cloudFoundry = z.strictObject({
  api_url: origin.refine(
    (url) => url.startsWith("https:") || isOnLoopback(url),
    "must be an https address, since users' tokens are sent there",
  ),
  /** Unique among the clients of the foundation's UAA. */
  client_id: z.string().min(1).max(255).default("howdah-dashboard"),
  client_secret: z.string().min(1).optional(),
  /** Trusted for Cloud Controller and UAA, in place of the usual authorities. */
  ca_file: z.string().min(1).optional(),
  recheck_seconds: wholeNumber(1, 60).default(30),
});

/** Keys at the top of the settings file. */
export const loginSettings = z.object({
  /** Where browsers reach the broker; by default where it listens. */
  public_url: origin.optional(),
  /** Whose `X-Forwarded-For` is believed. */
  trusted_proxies: z
    .array(z.union([z.ipv4(), z.ipv6(), z.cidrv4(), z.cidrv6()], "must be an IP address, or a range like 10.0.0.0/24"))
    .refine((all) => !all.some((range) => range.endsWith("/0")), "must not hold every address")
    .default([]),
  failed_logins_per_minute: wholeNumber(1, 100_000).default(30),
  session_minutes: wholeNumber(1, 10_080).default(480),
  cloud_foundry: cloudFoundry.optional(),
});

/** The settings with their defaults filled in and their files read. */
export interface AccessSettings {
  /** Without a slash at its end. */
  publicUrl: string;
  trustedProxies: string[];
  failedLoginsPerMinute: number;
  sessionMinutes: number;
  cloudFoundry: CloudFoundrySettings | null;
}

export interface CloudFoundrySettings {
  apiUrl: string;
  clientId: string;
  clientSecret: string;
  /** PEM. */
  ca: string | undefined;
  recheckSeconds: number;
}

export const loginLinkRequest = z.strictObject({
  /** An id or a name. Without it, the link is the operator's and opens everything. */
  instance: z.string().optional(),
  read_only: tokenRequest.shape.read_only,
  ttl_seconds: tokenRequest.shape.ttl_seconds.unwrap().default(300),
});
export type LoginLinkRequest = z.infer<typeof loginLinkRequest>;

export const loginLink = z.object({
  url: z.string(),
  /** What the audit trail calls it. */
  link_id: z.string(),
  instance_id: z.string().nullable(),
  read_only: z.boolean(),
  expires_at: z.string(),
});
export type LoginLink = z.infer<typeof loginLink>;
