import { rename, rm, writeFile } from "node:fs/promises";

/** Makes an instance's folder in the repository unusable. Gives the function that ends that. */
export async function outage(folder: string) {
  await rename(folder, `${folder}.away`);
  await writeFile(folder, "");
  return async () => {
    await rm(folder);
    await rename(`${folder}.away`, folder);
  };
}
