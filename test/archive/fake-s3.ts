// As much of S3 as pgBackRest uses for small files, in memory. It checks each request's signature, so a client
// of Howdah's own has to sign as pgBackRest does.
import { createHash, createHmac } from "node:crypto";
import { chmod, mkdtemp, rm, writeFile } from "node:fs/promises";
import { createServer } from "node:https";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { issueCertificate } from "../../packages/deployer/src/secrets/certificates.ts";
import { listen } from "../../packages/host/src/index.ts";

const sha256 = (data) => createHash("sha256").update(data).digest("hex");
const hmac = (key, data) => createHmac("sha256", key).update(data).digest();
const encode = (text) =>
  encodeURIComponent(text).replace(/[!'()*]/g, (c) => `%${c.charCodeAt(0).toString(16).toUpperCase()}`);

/** AWS Signature Version 4. */
function isSigned({ method, url, headers }, body, { access_key_id, secret_access_key }) {
  const [, id, scope, names, signature] =
    /Credential=([^/]+)\/([^,]+), ?SignedHeaders=([^,]+), ?Signature=(\w+)/.exec(headers.authorization ?? "") ?? [];
  if (id !== access_key_id) return false;
  const { pathname, searchParams } = new URL(url, "https://localhost");
  const canonical = [
    method,
    decodeURIComponent(pathname).split("/").map(encode).join("/"),
    [...searchParams]
      .map((pair) => pair.map(encode).join("="))
      .sort()
      .join("&"),
    names
      .split(";")
      .map((name) => `${name}:${headers[name]}\n`)
      .join(""),
    names,
    sha256(body),
  ];
  const signed = ["AWS4-HMAC-SHA256", headers["x-amz-date"], scope, sha256(canonical.join("\n"))].join("\n");
  return [...scope.split("/"), signed].reduce(hmac, `AWS4${secret_access_key}`).toString("hex") === signature;
}

export async function startFakeS3({ host = "localhost" } = {}) {
  const objects = new Map<string, Buffer>();
  const parts = new Map<string, Buffer[]>();
  const login = { access_key_id: "the-key-id", secret_access_key: "the-secret-key" };
  const rights = { write: true };
  const subject = { organization: "Howdah", alternative_names: [host], extended_key_usage: [], duration: 1 };
  const ca = await issueCertificate({ ...subject, common_name: "ca", is_ca: true });
  const tls = await issueCertificate({ ...subject, common_name: host, is_ca: false }, ca);
  const folder = await mkdtemp(join(tmpdir(), "howdah-s3-"));
  const ca_file = join(folder, "ca.pem");
  await writeFile(ca_file, ca.certificate);
  await Promise.all([chmod(folder, 0o755), chmod(ca_file, 0o644)]);

  function list(prefix, delimiter) {
    const entries = [...objects].flatMap(([key, { length }]) => {
      if (!key.startsWith(prefix)) return [];
      const cut = delimiter ? key.indexOf(delimiter, prefix.length) : -1;
      if (cut >= 0) return `<CommonPrefixes><Prefix>${key.slice(0, cut + 1)}</Prefix></CommonPrefixes>`;
      return `<Contents><Key>${key}</Key><Size>${length}</Size><LastModified>2020-01-01T00:00:00.000Z</LastModified></Contents>`;
    });
    return `<ListBucketResult><IsTruncated>false</IsTruncated>${[...new Set(entries)].join("")}</ListBucketResult>`;
  }

  /** For files of more than 5 MB. One key has one upload at a time. */
  function uploadInParts(key, query, body): [number, string] {
    if (query.has("uploads")) {
      parts.set(key, []);
      return [200, "<InitiateMultipartUploadResult><UploadId>1</UploadId></InitiateMultipartUploadResult>"];
    }
    if (query.has("partNumber")) {
      parts.get(key)[Number(query.get("partNumber")) - 1] = body;
      return [200, ""];
    }
    objects.set(key, Buffer.concat(parts.get(key)));
    return [200, "<CompleteMultipartUploadResult><ETag>whole</ETag></CompleteMultipartUploadResult>"];
  }

  function answer({ method, url, headers }, body): [number, Buffer | string] {
    const { pathname, searchParams: query } = new URL(url, "https://localhost");
    const key = decodeURIComponent(pathname).replace(/^\/bucket\/?/, "");
    if (!isSigned({ method, url, headers }, body, login))
      return [403, "<Error><Code>SignatureDoesNotMatch</Code></Error>"];
    if (!rights.write && method !== "GET" && method !== "HEAD")
      return [403, "<Error><Code>AccessDenied</Code></Error>"];
    if (query.has("list-type")) return [200, list(query.get("prefix") ?? "", query.get("delimiter"))];
    if (query.has("uploads") || query.has("uploadId")) return uploadInParts(key, query, body);
    if (method === "PUT") objects.set(key, body);
    if (method === "DELETE") objects.delete(key);
    if (method === "POST") for (const [, each] of String(body).matchAll(/<Key>(.*?)<\/Key>/g)) objects.delete(each);
    if (method !== "GET" && method !== "HEAD") return [200, ""];
    const [, from, to] = /bytes=(\d+)-(\d*)/.exec(headers.range ?? "") ?? [];
    const found = objects.get(key)?.subarray(Number(from ?? 0), to ? Number(to) + 1 : undefined);
    return found ? [200, found] : [404, ""];
  }

  const server = createServer({ cert: tls.certificate, key: tls.private_key }, (request, response) => {
    buffer(request).then(
      (body) => {
        const [status, content] = answer(request, body);
        const headers = { "content-length": content.length, etag: "part", "last-modified": new Date().toUTCString() };
        response.writeHead(status, headers).end(content);
      },
      () => response.destroy(),
    );
  });
  await listen(server, host === "localhost" ? "127.0.0.1" : host, 0);
  const place = { endpoint: host, port: server.address().port, uri_style: "path", ca_file };
  return {
    objects,
    /** Change these two to change what it accepts. */
    login,
    rights,
    repository: { type: "s3", bucket: "bucket", region: "here", path: "how dah (1)", ...place, ...login },
    async stop() {
      server.close().closeAllConnections();
      await rm(folder, { recursive: true });
    },
  };
}
