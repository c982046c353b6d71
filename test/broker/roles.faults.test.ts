import { twoMajors } from "../harness/majors.ts";
import { roleLifeCases } from "./roles-life.cases.ts";

const { older, newer, env } = await twoMajors();

roleLifeCases({ from: older.major, to: newer.major, options: { env } });
