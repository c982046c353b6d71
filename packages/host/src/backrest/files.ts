// Single files in an instance's part of the repository. pgBackRest has public commands to list and read them, but none
// to write or remove one. Paths are relative, as for `repo-get`.
import { posix } from "node:path";
import { runProgram } from "../programs.ts";
import { type PgBackRest, repositoryPath } from "./pgbackrest.ts";
import { askS3 } from "./s3.ts";

/** $1 is the file, $2 its folder and $3 its size. The folder's parent is not made: it may just not be mounted. */
const WRITE_DURABLY = `set -e; umask 027; draft="$1.$$.tmp"; trap 'rm -f "$draft"' EXIT
  test -d "$2" || { mkdir "$2"; sync "$2/.."; }
  cat >"$draft"; test "$(wc -c <"$draft")" -eq "$3"; sync "$draft"; mv -f "$draft" "$1"; sync "$2"`;

/** A reader sees the old content or the new, never a part. It is stored as given, without encryption. */
export async function writeRepositoryFile(
  backrest: PgBackRest,
  path: string,
  content: string,
  signal?: AbortSignal,
): Promise<void> {
  const { repository } = backrest.location;
  const key = fullPath(backrest, path);
  if (repository.type === "s3") return askS3(repository, { method: "PUT", key, body: content, signal });
  const args = [key, posix.dirname(key), String(Buffer.byteLength(content))];
  await runInFolder(backrest, WRITE_DURABLY, args, signal, content);
}

/** One that is not there is no error. */
export async function removeRepositoryFile(backrest: PgBackRest, path: string, signal?: AbortSignal): Promise<void> {
  const { repository } = backrest.location;
  const key = fullPath(backrest, path);
  if (repository.type === "s3") return askS3(repository, { method: "DELETE", key, signal });
  await backrest.runTool("rm", ["-f", key], { signal });
}

/** Whether the file is there, and in a folder also whether it can be replaced. It costs little, and changes nothing. */
export function reachesRepositoryFile(backrest: PgBackRest, path: string, signal: AbortSignal): Promise<boolean> {
  const { repository } = backrest.location;
  const key = fullPath(backrest, path);
  const asked =
    repository.type === "s3"
      ? askS3(repository, { method: "HEAD", key, signal })
      : runInFolder(backrest, 'test -r "$1" && test -w "$2"', [key, posix.dirname(key)], signal);
  return asked.then(
    () => true,
    () => false,
  );
}

/** In a process of its own, which can be killed. A share that hangs would hold one of Node.js's few threads for good. */
function runInFolder(
  { user }: PgBackRest,
  script: string,
  args: string[],
  signal: AbortSignal | undefined,
  input = "",
): Promise<string> {
  return runProgram("sh", ["-c", script, "sh", ...args], { user, signal, input });
}

function fullPath({ location: { repository, deployment } }: PgBackRest, path: string): string {
  return posix.join(repositoryPath(repository, deployment), path);
}
