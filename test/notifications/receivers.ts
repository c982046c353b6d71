// Real HTTP and SMTP servers, which keep what they are sent.
import { createHmac } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { createServer as createHttpsServer } from "node:https";
import { text } from "node:stream/consumers";
import { SMTPServer } from "smtp-server";

export const SECRET = "the-webhooks-own-secret";
export const LOGIN = { username: "alerts", password: "the-mail-password" };

export type Webhook = Awaited<ReturnType<typeof startWebhook>>;

/** `answer` may be changed: a status, or "hang". Only what was answered with a 2xx is `received`. */
export async function startWebhook({ host = "127.0.0.1", certificate = null } = {}) {
  const hook = {
    answer: 204,
    attempts: [],
    received: [],
    url: "",
    close: () => void server.close().closeAllConnections(),
  };
  const listener = async (request, response) => {
    const body = await text(request).catch(() => null);
    if (body === null) return;
    const { headers, url: path } = request;
    const expected = createHmac("sha256", SECRET).update(`${headers["howdah-timestamp"]}.${body}`).digest("hex");
    const status = headers["howdah-signature"] === `sha256=${expected}` ? hook.answer : 401;
    const attempt = { ...JSON.parse(body), headers, path, from: request.socket.remoteAddress };
    hook.attempts.push(attempt);
    if (status === "hang") return;
    if (status < 300) hook.received.push(attempt);
    response.writeHead(status, { location: "/elsewhere" }).end(`You asked for ${path}.`);
  };
  const server = certificate
    ? createHttpsServer({ cert: certificate.certificate, key: certificate.private_key }, listener)
    : createServer(listener);
  await once(server.listen(0, host), "listening");
  hook.url = `${certificate ? "https" : "http"}://${host}:${server.address().port}/hooks/token-in-the-path`;
  return hook;
}

/** With a certificate it wants TLS and the login, and without one it offers neither. */
export async function startMailServer({ host = "127.0.0.1", certificate = null, secure = false } = {}) {
  const mails = [];
  const server = new SMTPServer({
    secure,
    disableReverseLookup: true,
    closeTimeout: 10,
    ...(certificate
      ? { cert: certificate.certificate, key: certificate.private_key }
      : { disabledCommands: ["STARTTLS", "AUTH"] }),
    onAuth({ username, password }, _session, done) {
      const isRight = username === LOGIN.username && password === LOGIN.password;
      done(isRight ? null : new Error(`${password} is wrong`), { user: username });
    },
    async onData(stream, { envelope, user, secure }, done) {
      const to = envelope.rcptTo.map(({ address }) => address);
      // A sender that is killed halfway has sent nothing.
      const body = await text(stream).catch(() => null);
      if (body === null) return;
      mails.push({ to, user, secure, text: body });
      done();
    },
  }).on("error", () => {});
  await once(server.listen(0, host), "listening");
  return { mails, host, port: server.server.address().port, close: () => void server.close() };
}
