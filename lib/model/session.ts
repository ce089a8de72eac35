/** A cookie as plain data, in the shape that browser tools export. */
export interface Cookie {
  name: string;
  value: string;
  /** With a leading dot it holds for subdomains too. */
  domain: string;
  path: string;
  /** Seconds since 1970; `undefined` for a cookie without an end. */
  expires: number | undefined;
  secure: boolean;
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
