export const ROOT = "/dashboard";
export const FLEET = `${ROOT}/fleet`;
export const ERRANDS = `${FLEET}/errands`;
export const HOSTS = `${FLEET}/hosts`;

export type Query = Record<string, string | number | boolean | null | undefined>;

/** Leaves out what has no value. */
export function withQuery(path: string, query: Query): string {
  const given = Object.entries(query).filter(([, value]) => value !== undefined && value !== null && value !== "");
  const text = new URLSearchParams(given.map(([key, value]): [string, string] => [key, String(value)])).toString();
  return text === "" ? path : `${path}?${text}`;
}
