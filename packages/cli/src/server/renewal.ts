import { rm } from "node:fs/promises";
import { describeError } from "@howdah/contracts";
import { type Logger, writeAtomically } from "@howdah/host";
import { type KeyPair, readKeyPair, type TlsFiles } from "../settings/certificates.ts";

interface RenewalOptions {
  files: TlsFiles;
  /** Where the CLI finds the certificate that is being served. */
  copy: string;
  serve(keyPair: KeyPair): void;
  log: Logger;
  everyMs?: number;
}

/** Serves a renewed certificate without a restart, and the former one while the files are broken. Gives its stop. */
export async function followRenewals(first: KeyPair, options: RenewalOptions): Promise<() => Promise<void>> {
  const { files, copy, serve, log, everyMs = 10_000 } = options;
  let served = first.cert;
  let lastProblem = "";
  const look = async (): Promise<void> => {
    try {
      const keyPair = await readKeyPair(files);
      lastProblem = "";
      if (keyPair.cert === served) return;
      serve(keyPair);
      await writeAtomically(copy, keyPair.cert);
      served = keyPair.cert;
      log.info("The broker serves its renewed certificate");
    } catch (error) {
      const problem = describeError(error);
      if (problem !== lastProblem) log.warn(`The broker keeps its former certificate: ${problem}`);
      lastProblem = problem;
    }
  };
  await writeAtomically(copy, served);
  let looking = Promise.resolve();
  const timer = setInterval(() => {
    looking = looking.then(look);
  }, everyMs);
  return async () => {
    clearInterval(timer);
    await looking;
    await rm(copy, { force: true });
  };
}
