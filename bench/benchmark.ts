import type { Howdah } from "../test/harness/index.ts";
import type { Result } from "./report.ts";

export interface Options {
  rounds: number;
  seconds?: number | undefined;
  instances?: number | undefined;
  megabytes?: number | undefined;
}

/** Gets a Howdah that is not up yet. Whatever runs in its scratch folder is ended afterwards, baselines included. */
export type Benchmark = (howdah: Howdah, options: Options) => Promise<Result[]>;
