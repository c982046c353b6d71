import { delimiter } from "node:path";
import {
  exists,
  findPostgresInstallations,
  inspectPostgres,
  type PostgresInstallation,
} from "../../packages/host/src/index.ts";
import { secondMajor } from "../../scripts/setup/second-major.mjs";

export interface Majors {
  older: PostgresInstallation;
  newer: PostgresInstallation;
  /** Shows a Howdah or an agent both of them, and a pgBackRest that knows both. The newer one is then the default. */
  env: { HOWDAH_PG_BIN: string; PATH: string };
}

/** The two highest installed majors, or the only one and the one that `setup --for-tests` unpacked. */
export async function twoMajors(): Promise<Majors> {
  const found = await findPostgresInstallations(process.env.HOWDAH_PG_BIN);
  const path = [process.env.PATH ?? ""];
  const unpacked = secondMajor();
  if (found.length === 1 && unpacked && (await exists(unpacked.binDir))) {
    if (found.every(({ major }) => major < unpacked.major)) path.unshift(unpacked.pgBackRestDir);
    found.push(await inspectPostgres(unpacked.binDir));
  }
  const [newer, older] = found.sort((a, b) => b.major - a.major);
  if (!newer || !older || newer.major === older.major) {
    throw new Error('Two majors of PostgreSQL are needed. Run "node scripts/setup.mjs --for-tests", or install one.');
  }
  return { older, newer, env: { HOWDAH_PG_BIN: newer.binDir + delimiter + older.binDir, PATH: path.join(delimiter) } };
}
