// HTTP/1.1 on bare sockets. It shares the cores with the server, so the less it costs, the truer the ratio.
import { connect } from "node:net";

export interface Load {
  url: string;
  headers: Record<string, string>;
  /** Each request asks for the next of these. */
  paths: string[];
  /** Every answer has to be a 200 that holds this. */
  expected: string;
  connections: number;
  seconds: number;
}

export interface LoadResult {
  answers: number;
  perSecond: number;
  p99Ms: number;
}

export async function runLoad(load: Load): Promise<LoadResult> {
  const head = Object.entries({ host: new URL(load.url).host, ...load.headers })
    .map(([name, value]) => `${name}: ${value}\r\n`)
    .join("");
  const requests = load.paths.map((path) => Buffer.from(`GET ${path} HTTP/1.1\r\n${head}\r\n`));
  const timesMs: number[] = [];
  let sent = 0;
  const next = (): Buffer => requests[sent++ % requests.length] ?? Buffer.alloc(0);
  const startMs = performance.now();
  await Promise.all(Array.from({ length: load.connections }, () => keepAsking(load, next, timesMs)));
  const perSecond = (timesMs.length * 1000) / (performance.now() - startMs);
  return {
    answers: timesMs.length,
    perSecond,
    p99Ms: timesMs.sort((a, b) => a - b)[Math.floor(timesMs.length * 0.99)] ?? Number.NaN,
  };
}

function keepAsking({ url, expected, seconds }: Load, next: () => Buffer, timesMs: number[]): Promise<void> {
  const { hostname, port } = new URL(url);
  const endMs = performance.now() + seconds * 1000;
  return new Promise((resolve, reject) => {
    let answer = "";
    let askedAtMs = 0;
    const ask = (): void => {
      answer = "";
      askedAtMs = performance.now();
      if (askedAtMs < endMs) return void socket.write(next());
      resolve();
      socket.destroy();
    };
    const socket = connect({ host: hostname, port: Number(port), noDelay: true }, ask).setEncoding("latin1");
    socket.on("error", reject).on("close", () => reject(new Error(`${url} closed a connection.`)));
    socket.on("data", (text: string) => {
      answer += text;
      const bodyAt = answer.indexOf("\r\n\r\n") + 4;
      if (bodyAt < 4 || answer.length < bodyAt + Number(/content-length: (\d+)/i.exec(answer)?.[1])) return;
      if (!answer.startsWith("HTTP/1.1 200") || !answer.includes(expected)) {
        return void socket.destroy(new Error(`${url} answered: ${answer}`));
      }
      timesMs.push(performance.now() - askedAtMs);
      ask();
    });
  });
}
