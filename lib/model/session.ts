/** A cookie as plain data, in the shape that browser tools export. */
export interface Cookie {
  /** The cookie's name. */
  name: string;
  /** The cookie's value. */
  value: string;
  /** With a leading dot it holds for subdomains too. */
  domain: string;
  /** It is sent to this path and the paths below it. */
  path: string;
  /** Seconds since 1970; `undefined` for a cookie without an end. */
  expires: number | undefined;
  /** Whether it is sent only over secure connections. */
  secure: boolean;
  /** Whether a page's scripts cannot read it. */
  httpOnly: boolean;
}

/** A named set of cookies. */
export interface Session {
  /** The cookies that a request for `url` would carry, or all of them. */
  cookies(url?: string | URL): Cookie[];
  /** Adds a cookie: a `Set-Cookie` line as if from `url`, or an object with a `domain` or a `url`. */
  set(cookie: string | (Pick<Cookie, 'name' | 'value'> & Partial<Cookie>), url?: string | URL): void;
  /** Forgets every cookie. */
  clear(): void;
}
