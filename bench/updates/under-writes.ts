import { countMissing, longestGapS, startWriter } from "../../packages/cli/src/demo/writer.ts";
import { eventually } from "../../test/harness/index.ts";
import { formatAmount, progress } from "../report.ts";

const STEADY_WRITES = 30;

export interface Round {
  gapS: number;
  lost: number;
  tookS: number;
}

export async function underWrites(name: string, uri: string, work: () => Promise<void>): Promise<Round> {
  const writer = startWriter([uri]);
  const steadyWrites = (when: string): Promise<boolean> => {
    const enough = writer.acknowledged.length + STEADY_WRITES;
    return eventually(`writes ${when} the ${name}`, () => writer.acknowledged.length >= enough);
  };
  let tookS: number;
  try {
    await steadyWrites("before");
    const start = performance.now();
    await work();
    tookS = (performance.now() - start) / 1000;
    await steadyWrites("after");
  } finally {
    await writer.stop();
  }
  const [gapS, lost] = [longestGapS(writer.acknowledged), await countMissing(uri, writer.acknowledged)];
  progress(`  ${name}: a gap of ${formatAmount(gapS, "s")}, ${lost} of ${writer.acknowledged.length} writes lost`);
  return { gapS, lost, tookS };
}
