import { connectAdmin } from "../client/admin-client.ts";
import type { CommonOptions } from "../command-kit.ts";
import { report } from "../terminal/output.ts";
import { readParameters } from "./parameters.ts";

interface BindOptions extends CommonOptions {
  parameters?: string;
}

/** Prints the URI alone, so that `DATABASE_URL=$(howdah bind shop)` works. */
export async function bind(instance: string, binding: string, options: BindOptions): Promise<void> {
  const body = options.parameters === undefined ? {} : { parameters: await readParameters(options.parameters) };
  const admin = await connectAdmin(options);
  const details = await admin("PUT /instances/{instance}/bindings/{binding}", { instance, binding }, body);
  report(options, details, details.credentials.uri);
}

export async function unbind(instance: string, binding: string, options: CommonOptions): Promise<void> {
  const admin = await connectAdmin(options);
  const { remark } = await admin("DELETE /instances/{instance}/bindings/{binding}", { instance, binding });
  const text = `Removed the binding ${binding} from ${instance}.${remark ? ` ${remark}` : ""}`;
  report(options, { id: binding, deleted: true, remark }, text);
}
