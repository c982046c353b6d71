import { readdir, readFile, realpath } from "node:fs/promises";
import { join, relative, sep } from "node:path";

/**
 * What `bin/howdah` needs, relative to a built checkout. Libraries are taken as pnpm has installed them, so they are
 * the lockfile's versions: each has a folder in `node_modules/.pnpm`, with links to the folders of its own dependencies.
 * @param {string} root
 * @returns {Promise<string[]>}
 */
export async function installedFiles(root) {
  const { files, dependencies } = JSON.parse(await readFile(join(root, "package.json"), "utf8"));
  const links = Object.keys(dependencies).map((name) => join("node_modules", name));
  const store = await realpath(join(root, "node_modules", ".pnpm"));
  /** @type {(link: string) => Promise<string>} */
  const homeOf = async (link) => relative(store, await realpath(link)).split(sep)[0] ?? "";
  const homes = new Set(await Promise.all(links.map((link) => homeOf(join(root, link)))));
  // It grows as it is walked.
  for (const home of homes) {
    for (const link of await packagesIn(join(store, home, "node_modules"))) homes.add(await homeOf(link));
  }
  const libraries = [...homes].sort().map((home) => join("node_modules", ".pnpm", home));
  return ["package.json", "LICENSE", ...files, ...links, ...libraries];
}

/**
 * @param {string} folder
 * @returns {Promise<string[]>}
 */
async function packagesIn(folder) {
  const names = (await readdir(folder)).filter((name) => !name.startsWith("."));
  const found = names.map((name) => (name.startsWith("@") ? packagesIn(join(folder, name)) : [join(folder, name)]));
  return (await Promise.all(found)).flat();
}
