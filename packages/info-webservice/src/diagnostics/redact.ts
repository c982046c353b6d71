// Takes Howdah's secrets out of text that PostgreSQL has recorded. Howdah's own sessions log no statement, but a reload
// logs the settings that changed, and an app may send its own password in SQL.
import { type AgentConfig, MAX_TEXT_CHARACTERS } from "@howdah/contracts";

const REDACTED = "<redacted>";
/** A short value, such as a test's S3 key, would match ordinary words. */
const MIN_SECRET_LENGTH = 8;

/** The first group of each is kept. Each also matches a text that was cut off in the middle of the secret. */
const SECRET_TEXTS = [
  /(SCRAM-SHA-256\$)[\w+/=:$]+/g,
  /(\bpassword\s+)(?:E'(?:[^'\\]|''|\\.)*'?|(?:U&)?'(?:[^']|'')*'?|\$(\w{0,63})\$.*?(?:\$\2\$|$))/gis,
  // In a connection string, not in a comparison such as `password = $1`.
  /(\bpassword=)(?!\$\d)[^\s&"]+/gi,
  /(:\/\/[^\s:/@]{0,255}:)[^\s/@]{1,1024}(?=@)/g,
  /(parameter "\w*(?:conninfo|command)"(?: changed to|:) ).*/g,
  /((?:The failed archive command was:|\b\w+_command(?= ")) ).*/g,
];

/** Gives a function that redacts a text, and cuts it to the length that the APIs promise. */
export function redactor({ properties }: Pick<AgentConfig, "properties">): (text: string) => string {
  const { replication_password, backup } = properties.postgresql;
  const s3 = backup?.repository.type === "s3" ? backup.repository : null;
  const secrets = [
    ...[replication_password, properties["postgresql-info-webservice"].password],
    ...[backup?.passphrase, s3?.access_key_id, s3?.secret_access_key],
  ].filter((secret): secret is string => secret !== undefined && secret.length >= MIN_SECRET_LENGTH);
  return (text) => {
    let shown = text.slice(0, 2 * MAX_TEXT_CHARACTERS);
    for (const secret of secrets) shown = shown.replaceAll(secret, REDACTED);
    for (const pattern of SECRET_TEXTS) shown = shown.replace(pattern, `$1${REDACTED}`);
    return shown.length > MAX_TEXT_CHARACTERS
      ? `${shown.slice(0, MAX_TEXT_CHARACTERS - 1).replace(/[\ud800-\udbff]$/, "")}…`
      : shown;
  };
}
