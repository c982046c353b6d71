import { twoMajors } from "../harness/majors.ts";
import { probeCases } from "./probes.cases.ts";

const { older, newer, env } = await twoMajors();

probeCases({ from: older.major, to: newer.major, options: { env } });
