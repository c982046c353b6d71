import type { Howdah } from "../harness/index.ts";
import { CLIENT, type FakeBosh, SECRET } from "./fake/index.ts";

/** The setting `director` for a Howdah that is to use the fake. */
export async function directorSettings(howdah: Howdah, { url, ca }: FakeBosh): Promise<Record<string, unknown>> {
  return {
    type: "bosh",
    url,
    client: CLIENT,
    client_secret: SECRET,
    ca_file: await howdah.writeFile("bosh-ca.pem", ca),
  };
}
