import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { runToEnd } from "../harness/index.ts";

export const RELEASE = fileURLToPath(new URL("../../release", import.meta.url));

/** Gives `{ name, files, packages }` for each request, which is `{ job, spec, links }` with `job` from a manifest. */
export async function renderJobs(requests, releaseFolder = (_name) => RELEASE) {
  const input = requests.map(({ job, spec = { deployment: "howdah" }, links = {} }) => ({
    job: join(releaseFolder(job.release), "jobs", job.name),
    properties: job.properties ?? {},
    spec,
    links,
  }));
  const script = fileURLToPath(new URL("render.rb", import.meta.url));
  const { code, stdout, stderr } = await runToEnd("ruby", ["--disable-gems", script], { input: JSON.stringify(input) });
  if (code !== 0) throw new Error(`Ruby failed: ${stderr}`);
  return JSON.parse(stdout).map(({ error, ...rendered }, index) => {
    if (error) throw new Error(`Error filling in the templates of ${requests[index].job.name}: ${error}`);
    return { name: requests[index].job.name, ...rendered };
  });
}
