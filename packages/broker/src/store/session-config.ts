interface SessionConfig {
  connectionString: string;
  application_name: string;
  /** The operator's. Whoever needs options of its own appends them, so that they win. */
  options?: string;
}

const SET_BY_HOWDAH = ["options", "application_name", "idle_in_transaction_session_timeout", "query_timeout"];

/**
 * For every connection to the control database. node-postgres lets a URL's parameters replace what is given beside it,
 * such as BullMQ's `search_path`, or the name by which a site's processes are found. So those are taken out of the URL.
 */
export function sessionConfig(databaseUrl: string, name: string): SessionConfig {
  // Not `URL`, which refuses the form for a socket, postgresql://user@/database?host=/run/postgresql.
  const [, address = "", query = ""] = /^([^?]*)\??([^#]*)/.exec(databaseUrl) ?? [];
  const isOurs = (pair: string): boolean => SET_BY_HOWDAH.some((key) => new URLSearchParams(pair).has(key));
  const kept = query.split("&").filter((pair) => pair !== "" && !isOurs(pair));
  const options = new URLSearchParams(query).getAll("options").at(-1) || process.env.PGOPTIONS;
  return {
    connectionString: kept.length > 0 ? `${address}?${kept.join("&")}` : address,
    application_name: name,
    ...(options && { options }),
  };
}
