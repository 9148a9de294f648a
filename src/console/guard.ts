// The console can approve shell commands, so nothing but its own page, in the hands of somebody with the token, may use it.
import { timingSafeEqual } from 'node:crypto';
import type { MiddlewareHandler } from 'hono';
import { HTTPException } from 'hono/http-exception';
import { secureHeaders } from 'hono/secure-headers';
import { sha256 } from '../base/hash.js';

export const strictHeaders: MiddlewareHandler = secureHeaders({
  strictTransportSecurity: false,
  xFrameOptions: 'DENY',
  contentSecurityPolicy: {
    defaultSrc: ["'none'"],
    scriptSrc: ["'self'"],
    styleSrc: ["'self'"],
    connectSrc: ["'self'"],
    imgSrc: ["'self'"],
    baseUri: ["'none'"],
    formAction: ["'none'"],
    frameAncestors: ["'none'"],
    requireTrustedTypesFor: ["'script'"],
  },
});

/** Host stops a site that points its own name at this address, and Origin one that calls the address itself. */
export function onlyFrom(origins: () => URL[]): MiddlewareHandler {
  return (context, next) => {
    const [host, origin] = [context.req.header('host'), context.req.header('origin')];
    const ours = origins();
    if (
      ours.some((url) => url.host === host?.toLowerCase()) &&
      (origin === undefined || ours.some((url) => url.origin === origin))
    )
      return next();
    throw new HTTPException(403, {
      message:
        'The console does not serve that address or that site. Behind a proxy, start it with --origin.',
    });
  };
}

export function onlyWith(token: string): MiddlewareHandler {
  const digest = (text: string): Buffer => Buffer.from(sha256(text));
  return (context, next) => {
    const [, given = ''] = /^Bearer (.*)$/i.exec(context.req.header('authorization') ?? '') ?? [];
    if (timingSafeEqual(digest(given), digest(token))) return next();
    context.header('www-authenticate', 'Bearer');
    throw new HTTPException(401, {
      message: 'The token is missing or wrong. Open the address that `holdfast ui` printed.',
    });
  };
}
