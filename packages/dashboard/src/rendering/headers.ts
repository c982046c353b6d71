import type { RequestHandler } from "express";
import helmet from "helmet";

/** Nothing inline, and nothing from another origin. */
export function securityHeaders(): RequestHandler {
  const own = ["'self'"];
  const none = ["'none'"];
  return helmet({
    contentSecurityPolicy: {
      useDefaults: false,
      directives: {
        defaultSrc: none,
        scriptSrc: own,
        styleSrc: own,
        fontSrc: own,
        imgSrc: own,
        connectSrc: own,
        formAction: own,
        baseUri: none,
        frameAncestors: none,
      },
    },
    // With no-referrer, browsers would send a form's Origin as "null".
    referrerPolicy: { policy: "same-origin" },
    // Other hosts under the broker's name are not ours to decide for.
    strictTransportSecurity: { includeSubDomains: false },
    xFrameOptions: { action: "deny" },
  });
}
