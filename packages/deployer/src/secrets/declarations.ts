import { isIP } from "node:net";
import * as z from "zod";
import { ManifestProblem, parseAt } from "../manifest/problem.ts";
import type { Manifest } from "../manifest/schema.ts";

const common = {
  name: z.string().regex(/^(?!__proto__$)[\w/-]+$/, "may hold only letters, digits, _, - and /"),
  update_mode: z.enum(["no-overwrite", "converge"]).default("no-overwrite"),
};

const passwordOptions = z.strictObject({ length: z.int().min(16).max(200).default(32) });

const host = z
  .string()
  .refine((name) => isIP(name) !== 0 || /^(\*\.)?[\w.-]{1,253}$/.test(name), "must be a DNS name or an IP address");

const certificateOptions = z.strictObject({
  common_name: z.string().min(1),
  organization: z.string().min(1).default("Howdah"),
  alternative_names: z.array(host).default([]),
  is_ca: z.boolean().default(false),
  /** The variable that signs it. Without one, it signs itself. */
  ca: z.string().optional(),
  extended_key_usage: z.array(z.enum(["server_auth", "client_auth"])).default([]),
  /** In days. */
  duration: z.int().min(1).max(36_500).default(365),
});
export type CertificateOptions = z.infer<typeof certificateOptions>;

const declaration = z.discriminatedUnion(
  "type",
  [
    z.object({ ...common, type: z.literal("password"), options: passwordOptions.prefault({}) }),
    z.object({ ...common, type: z.literal("certificate"), options: certificateOptions }),
  ],
  "must be password or certificate",
);
export type Declaration = z.infer<typeof declaration>;

/** The manifest's `variables`, in an order in which they can be made. Throws a `ManifestProblem`. */
export function readDeclarations(manifest: Pick<Manifest, "variables">): Declaration[] {
  const authorities = new Set<string>();
  return (manifest.variables ?? []).map((variable, index) => {
    const declared = parseAt(declaration, variable, ["variables", index]);
    if (declared.type === "certificate") {
      const { ca, is_ca } = declared.options;
      if (ca !== undefined && !authorities.has(ca)) {
        throw new ManifestProblem(["variables", index, "options", "ca"], "must name a certificate above it with is_ca");
      }
      if (is_ca) authorities.add(declared.name);
    }
    return declared;
  });
}
