// An older release passes over the property `locale`, and would make an instance that sorts by code point for good.
import { HowdahError } from "@howdah/contracts";
import * as z from "zod";
import { inOwnDatabase, type Postgres } from "./session.ts";

export const localeCheck = z.object({ locale: z.string() });

/** ICU may spell the locale otherwise than the parameter does, so only the provider is compared. */
export async function assertLocale(postgres: Postgres, locale: string): Promise<void> {
  const byIcu = "SELECT FROM pg_database WHERE datname = 'template1' AND datlocprovider = 'i'";
  if ((await inOwnDatabase(postgres, (session) => session.run(byIcu))).length > 0) return;
  throw new HowdahError("refused", "LocaleMissing", `The nodes' data was made without the locale ${locale}.`, {
    hint: "The operator should upload a newer release of Howdah.",
  });
}
