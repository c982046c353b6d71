// An instance with two sites. Only the primary site votes; the other holds asynchronous standbys.
import * as z from "zod";

export const NODES_PER_SITE = 3;

/** Each forced flip begins an epoch, whose terms lie above all that the site left behind can reach by its own elections. */
export const TERMS_PER_EPOCH = 10_000_000;
/** PostgreSQL stores a term in 32 bits. */
export const LAST_EPOCH = Math.floor(2 ** 31 / TERMS_PER_EPOCH) - 1;

/** Set for an agent whose config the Director has rendered for this very start. */
export const CONFIG_IS_CURRENT = "HOWDAH_CONFIG_IS_CURRENT";

const siteName = z.string().regex(/^[a-z0-9][a-z0-9-]{0,29}$/, "needs 1 to 30 lower-case letters, digits or dashes");

/** The first holds the nodes with the lower indexes, and is the primary site until a flip. */
export const siteNames = z
  .tuple([siteName, siteName], "must be a list of two names")
  .refine(([first, second]) => first !== second, "needs two different names");
export type SiteNames = z.infer<typeof siteNames>;

export const epoch = z.object({
  number: z.int().min(1).max(LAST_EPOCH),
  /** The voters until a primary of the epoch has written its marker. */
  founders: z.array(z.string()),
  /** The flip has dealt with the writes of the site that it left behind, so no node has to copy its own. */
  lost_writes_handled: z.boolean().optional(),
});
export type Epoch = z.infer<typeof epoch>;

/** `leaving` is the former primary site, until a flip is finished. */
export const siteRole = z.enum(["primary", "leaving", "secondary"]);
export type SiteRole = z.infer<typeof siteRole>;

/** How far the primary's WAL reached when a node last heard from it. */
export const primarySighting = z.object({ lsn: z.string(), at: z.iso.datetime() });
export type PrimarySighting = z.infer<typeof primarySighting>;

export const siteStatus = z.object({
  name: z.string(),
  role: siteRole,
  nodes: z.array(z.string()),
  /** How far its most advanced node is behind the primary. Null for the primary site, and when nobody knows. */
  lag_bytes: z.number().nullable(),
  /** Set when the lag is only the last known one: what the primary wrote after this moment comes on top. */
  lag_known_at: z.iso.datetime().nullable(),
});
export type SiteStatus = z.infer<typeof siteStatus>;

/** Without `to`, it is the secondary site, or the one that an unfinished flip was to reach. */
export const flipRequest = z.strictObject({ to: z.string().optional(), accept_data_loss: z.boolean().optional() });

export const flipProposal = z.object({
  instance_id: z.string(),
  from: z.string(),
  to: z.string(),
  /** `forced` goes ahead without the other site, and needs `accept_data_loss`. With `none`, `to` is the primary site. */
  method: z.enum(["none", "lossless", "forced"]),
  /** What a forced flip loses, as far as that is known. */
  risk: z.string().nullable(),
  sites: z.array(siteStatus),
});
export type FlipProposal = z.infer<typeof flipProposal>;
