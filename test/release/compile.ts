// Runs the blob script and the packaging scripts. A few lines of shell stand in for `bosh add-blob`. The blobs are made
// from this machine's programs, unless RELEASE_TEST_DEBS names a folder with real ones in postgresql/, pgbackrest/ and
// pgbouncer/.
import { chmod, mkdir, mkdtemp, readFile, realpath, rm, symlink, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { parse } from "yaml";
import { isPostgresRelease } from "../../packages/contracts/src/index.ts";
import { findPostgresInstallations, findProgram } from "../../packages/host/src/index.ts";
import { runToEnd } from "../harness/index.ts";
import { RELEASE } from "./render.ts";

const FAKE_BOSH = `#!/bin/sh
set -e
test "$1 $2" = "add-blob --dir" && test $# = 5 && test -f "$3/config/final.yml" && test -f "$3/config/blobs.yml"
install -D -m 600 "$4" "$3/blobs/$5"
`;
const PROGRAMS = "postgres initdb pg_basebackup pg_rewind pg_dump pg_controldata pg_waldump psql".split(" ");

export async function stageReleases() {
  const folder = await realpath(await mkdtemp(join(tmpdir(), "howdah-release-")));
  await chmod(folder, 0o755);
  const [postgres] = (await findPostgresInstallations(process.env.HOWDAH_PG_BIN)).sort((a, b) => b.major - a.major);
  const debs = process.env.RELEASE_TEST_DEBS ?? (await makeDebs(folder, postgres));
  await link(join(folder, "node-v0"), { "bin/node": process.execPath, LICENSE: join(RELEASE, "../LICENSE") });
  await succeed("tar", ["-chf", "node.tar", "node-v0"], { cwd: folder });
  await mkdir(join(folder, "tools"));
  await writeFile(join(folder, "tools/bosh"), FAKE_BOSH, { mode: 0o755 });

  const addBlobs = (...args) =>
    runToEnd(process.execPath, [join(RELEASE, "scripts/add-blobs.mjs"), ...args], {
      cwd: folder,
      env: { PATH: `${join(folder, "tools")}:${process.env.PATH}` },
    });
  const blobs = ["--node", "node.tar", "--pgbackrest", `${debs}/pgbackrest`, "--postgresql", `${debs}/postgresql`];
  blobs.unshift("--pgbouncer", `${debs}/pgbouncer`);
  const added = await addBlobs("--out", "releases", ...blobs);
  if (added.code !== 0) throw new Error(added.stderr);

  const compiled = new Map();
  const releases = {
    folder,
    major: postgres.major,
    blobs,
    addBlobs,
    commands: added.stdout,
    folderOf: (release) => join(folder, "releases", release),
    /** Gives the compiled package's folder. */
    compile(name) {
      const release = releases.folderOf(isPostgresRelease(name) ? name : "howdah");
      if (!compiled.has(name)) compiled.set(name, compile(release, name, folder));
      return compiled.get(name);
    },
    dispose: () => rm(folder, { recursive: true, force: true }),
  };
  return releases;
}

/** As a compilation VM does: the script sees only the files that its spec lists. */
async function compile(release, name, folder) {
  const [work, target] = [join(folder, "compile", name), join(folder, "packages", name)];
  for (const each of [work, target]) await mkdir(each, { recursive: true });
  const { files } = parse(await readFile(join(release, "packages", name, "spec"), "utf8"));
  for (const pattern of files) {
    const cwd = join(release, pattern.includes("/") ? "blobs" : "src");
    await succeed("sh", ["-c", `cp -l --parents ${pattern} "$0"`, work], { cwd });
  }
  const env = { BOSH_COMPILE_TARGET: work, BOSH_INSTALL_TARGET: target, BOSH_PACKAGE_NAME: name };
  await succeed("bash", ["-x", join(release, "packages", name, "packaging")], { cwd: work, env });
  return target;
}

async function makeDebs(folder, { major, version, binDir }) {
  const home = `usr/lib/postgresql/${major}`;
  const pgbackrest = (await succeed("sh", ["-c", "command -v pgbackrest"])).trim();
  await makeDeb(join(folder, "debs/pgbackrest/pgbackrest_2.0-1_all.deb"), { "usr/bin/pgbackrest": pgbackrest });
  await makeDeb(join(folder, "debs/pgbouncer/pgbouncer_1.0-1_all.deb"), {
    "usr/sbin/pgbouncer": await findProgram("pgbouncer"),
  });
  await makeDeb(join(folder, `debs/postgresql/postgresql-${major}_${version}-1_all.deb`), {
    ...Object.fromEntries(PROGRAMS.map((name) => [`${home}/bin/${name}`, join(binDir, name)])),
    [`${home}/lib/module.so`]: join(binDir, "postgres"),
  });
  return join(folder, "debs");
}

async function makeDeb(path, links) {
  const tree = `${path}.tree`;
  await link(tree, links);
  await mkdir(join(tree, "DEBIAN"));
  const control = "Package: test\nVersion: 1\nArchitecture: all\nMaintainer: none\nDescription: links\n";
  await writeFile(join(tree, "DEBIAN/control"), control);
  await succeed("dpkg-deb", ["--build", "-Znone", tree, path]);
}

async function link(folder, links) {
  for (const [path, target] of Object.entries(links)) {
    await mkdir(dirname(join(folder, path)), { recursive: true });
    await symlink(target, join(folder, path));
  }
}

async function succeed(program, args, options = {}) {
  const { code, stdout, stderr } = await runToEnd(program, args, options);
  if (code !== 0) throw new Error(`${program} ${args.join(" ")} failed: ${stderr}`);
  return stdout;
}
