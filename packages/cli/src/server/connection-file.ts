import { join } from "node:path";
import * as z from "zod";
import type { DataDir } from "../data-dir.ts";

export const login = z.object({ username: z.string(), password: z.string().min(1) });
export type Login = z.infer<typeof login>;

/** `connection.json`: how to reach the `up` that runs on a data dir. */
export const connectionFile = z.object({ url: z.url(), broker: login, operator: login });
export type ConnectionFile = z.infer<typeof connectionFile>;

/** With HTTPS, the certificate that this `up` serves. */
export function servedCertificate({ root }: DataDir): string {
  return join(root, "connection.pem");
}
