import {
  backupPolicy,
  brokerSettings,
  checkSizesOfPlans,
  dashboardSettings,
  loginSettings,
  repository,
} from "@howdah/contracts";
import * as z from "zod";
import { directorSettings } from "./director.ts";
import { notificationsInFile } from "./notifications.ts";
import { secretSettings } from "./secrets.ts";

const address = z.union([z.ipv4(), z.ipv6(), z.hostname()], "must be an IP address or a host name");
const PORT_RULE = "must be a whole number from 0 to 65535";
const TAKEOVER_RULE = "must be a whole number from 5 to 600";
/** It may be relative here, and is made absolute as the settings are loaded. */
const path = z.string().regex(/^[^\0\r\n]+$/, "must be a path");
const [folder, s3] = repository.options;

const eachSetting = z.strictObject({
  /** Where the broker listens. */
  host: address.default("127.0.0.1"),
  port: z.int(PORT_RULE).min(0, PORT_RULE).max(65_535, PORT_RULE).default(7432),
  /** With these, the broker speaks HTTPS alone. */
  tls: z.strictObject({ certificate_file: z.string().min(1), private_key_file: z.string().min(1) }).optional(),
  /** Where nodes and routers listen. Bindings name it, so it must be one address. */
  node_host: address
    .refine((host) => host !== "0.0.0.0" && host !== "::", "must be the one address at which apps reach this machine")
    .default("127.0.0.1"),
  /** For instances on hosts: a name that the operator points at them, and an address that keepalived holds on one. */
  apps_host: address.optional(),
  virtual_ip: z.union([z.ipv4(), z.ipv6()], "must be an IP address, without a prefix length").optional(),
  database_url: z
    .string()
    .regex(/^postgres(ql)?:\/\//, "must look like postgresql://user:password@host:port/database")
    .optional(),
  /** Without it, the jobs are in the control database too. */
  redis_url: z.url({ protocol: /^rediss?$/, error: "must look like redis://:password@host:port" }).optional(),
  redis_ca_file: path.optional(),
  /** How long a frozen or cut-off worker keeps its operations. */
  takeover_seconds: z.int(TAKEOVER_RULE).min(5, TAKEOVER_RULE).max(600, TAKEOVER_RULE).default(30),
  secrets: secretSettings,
  director: directorSettings,
  pg_bin: z.string().min(1).optional(),
  /** Searched before the shipped templates. */
  template_dirs: z.array(z.string().min(1)).default([]),
  log_to: z.enum(["file", "stderr"]).default("file"),
  ...loginSettings.shape,
  ...brokerSettings.shape,
  backups: backupPolicy
    .extend({
      enabled: z.boolean("must be true or false").default(true),
      /** By default a folder in the data dir. */
      repository: z
        .discriminatedUnion("type", [
          folder.extend({ path }).strict(),
          s3.extend({ ca_file: path.optional() }).strict(),
        ])
        .optional(),
    })
    .prefault({}),
  notifications: notificationsInFile,
  ...dashboardSettings.shape,
});
export const settings = eachSetting.superRefine(checkSizesOfPlans);
export type Settings = z.infer<typeof settings>;

/** The variable that overrides each setting. */
export const ENVIRONMENT = {
  host: "HOWDAH_HOST",
  port: "HOWDAH_PORT",
  public_url: "HOWDAH_PUBLIC_URL",
  node_host: "HOWDAH_NODE_HOST",
  database_url: "DATABASE_URL",
  redis_url: "REDIS_URL",
  pg_bin: "HOWDAH_PG_BIN",
  log_to: "HOWDAH_LOG_TO",
} satisfies Partial<Record<keyof Settings, string>>;
