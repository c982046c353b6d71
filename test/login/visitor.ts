import { once } from "node:events";
import http from "node:http";
import https from "node:https";
import { text } from "node:stream/consumers";

/** An HTTP client that keeps cookies by host name, as browsers do, and sends no header that it is not given. */
export class Visitor {
  cookies = new Map();

  constructor(tls = {}, headers = {}) {
    this.tls = tls;
    this.headers = headers;
  }

  async send(method, address, { headers, body } = {}) {
    const url = new URL(address);
    const jar = this.cookies.get(url.hostname) ?? new Map();
    const cookie = [...jar].map((pair) => pair.join("=")).join("; ");
    const length = body === undefined ? {} : { "content-length": Buffer.byteLength(body) };
    const all = { ...(cookie && { cookie }), ...length, ...this.headers, ...headers };
    const request = (url.protocol === "https:" ? https : http).request(url, { ...this.tls, method, headers: all });
    const [response] = await once(request.end(body), "response");
    for (const line of response.headers["set-cookie"] ?? []) {
      const [, name, value] = /^([^=]+)=([^;]*)/.exec(line);
      if (value) jar.set(name, value);
      else jar.delete(name);
    }
    this.cookies.set(url.hostname, jar);
    const next = response.headers.location && new URL(response.headers.location, url).href;
    return { url: url.href, status: response.statusCode, headers: response.headers, next, text: await text(response) };
  }

  get(url, headers) {
    return this.send("GET", url, { headers });
  }

  post(url, fields, headers) {
    const form = { "content-type": "application/x-www-form-urlencoded", ...headers };
    return this.send("POST", url, { headers: form, body: String(new URLSearchParams(fields)) });
  }

  /** Follows redirects, but not one to an address that holds `stopBefore`. */
  async open(url, stopBefore) {
    let answer = await this.get(url);
    for (let hops = 0; answer.next && !(stopBefore && answer.next.includes(stopBefore)); hops++) {
      if (hops === 10) throw new Error(`The redirects from ${url} do not end.`);
      answer = await this.get(answer.next);
    }
    return answer;
  }

  async csrfToken(page) {
    return /name="_csrf" value="([^"]+)"/.exec((await this.open(page)).text)[1];
  }

  /** Someone who has stolen the cookies as they are now. */
  copy() {
    return Object.assign(new Visitor(this.tls, this.headers), { cookies: structuredClone(this.cookies) });
  }
}
