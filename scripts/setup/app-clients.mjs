// The drivers and frameworks that `npm run test:apps` connects with. Those for Node.js are among the npm packages.
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { cacheFolder } from "./cache.mjs";
import { root, run } from "./run.mjs";

const PYTHON = "/usr/lib/python3/dist-packages";

/**
 * Each Debian package, and a program or a file that shows it is there.
 * @type {Record<string, string>}
 */
export const APP_CLIENTS = {
  "default-jdk-headless": "javac",
  "libpostgresql-jdbc-java": "/usr/share/java/postgresql.jar",
  "python3-asyncpg": `${PYTHON}/asyncpg`,
  "python3-dj-database-url": "/usr/share/doc/python3-dj-database-url",
  "python3-django": `${PYTHON}/django`,
  "python3-psycopg": `${PYTHON}/psycopg`,
  "python3-psycopg2": `${PYTHON}/psycopg2`,
  "python3-sqlalchemy": `${PYTHON}/sqlalchemy`,
  "ruby-activerecord": "/usr/share/doc/ruby-activerecord",
  "ruby-pg": "/usr/share/doc/ruby-pg",
};

const pgxFolder = join(cacheFolder, "pgx");

/** @returns {void} */
export function unpackPgx() {
  if (existsSync(pgxFolder)) return;
  console.error(`Unpacking Go and pgx of Debian forky into ${pgxFolder}...`);
  run(
    "sh",
    [join(root, "scripts", "setup", "unpack-pgx.sh"), pgxFolder],
    "pgx could not be unpacked; the lines above say why.",
  );
}

/**
 * Makes `go` the unpacked one, which then compiles against the unpacked libraries and fetches nothing.
 * @returns {Record<string, string>}
 */
export function goEnvironment() {
  const GOROOT = join(pgxFolder, "usr/lib/go");
  return {
    PATH: [join(GOROOT, "bin"), process.env.PATH].join(delimiter),
    GOROOT,
    GOPATH: join(pgxFolder, "usr/share/gocode"),
    GOCACHE: join(pgxFolder, "build-cache"),
    GO111MODULE: "off",
    CGO_ENABLED: "0",
  };
}
