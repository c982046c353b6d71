import { describe } from "vitest";
import { condaBinDir, MAJORS } from "../../scripts/setup/versions.mjs";
import { tunablesCases } from "../parameters/tunables.cases.ts";

describe.each(MAJORS)("PostgreSQL %i", (major) => tunablesCases({ major, binDir: condaBinDir("postgresql", major) }));
