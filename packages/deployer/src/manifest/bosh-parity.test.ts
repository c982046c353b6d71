import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { afterAll, describe, expect, test } from "vitest";
import { interpolateFiles } from "./interpolate.ts";

type SmallCase = { name: string; base: string; ops: string; vars: unknown; expected?: unknown; error?: true };
type PublicCase = { name: string; base: string; ops: string[]; expected?: string; error?: unknown };

const data = fileURLToPath(new URL("../../../../../shared/data/ops-files", import.meta.url));
const readJson = <T>(path: string): T => JSON.parse(readFileSync(join(data, path), "utf8"));

if (!existsSync(data)) {
  test.skip("the recorded results of bosh interpolate are skipped: ../shared/data is not here", () => {});
} else {
  describe("gives the recorded result of bosh interpolate", () => {
    const folder = mkdtempSync(join(tmpdir(), "howdah-parity-"));
    afterAll(() => rmSync(folder, { recursive: true }));
    const write = (name: string, text: string): string => {
      writeFileSync(join(folder, name), text);
      return join(folder, name);
    };

    test.each(readJson<SmallCase[]>("cases.json"))("$name", async ({ base, ops, vars, expected, error }) => {
      const result = interpolateFiles({
        file: write("base.yml", base),
        opsFiles: [write("ops.yml", ops)],
        varsFiles: [write("vars.yml", JSON.stringify(vars))],
      });
      if (error) await expect(result).rejects.toMatchObject({ kind: "invalid" });
      else expect(await result).toEqual(expected);
    });

    test.each(readJson<PublicCase[]>("public/index.json"))("$name", async ({ base, ops, expected }) => {
      const inPublic = (path: string): string => join(data, "public", path);
      const result = interpolateFiles({ file: inPublic(base), opsFiles: ops.map(inPublic) });
      if (expected) expect(await result).toEqual(readJson(`public/${expected}`));
      else await expect(result).rejects.toMatchObject({ kind: "invalid" });
    });
  });
}
