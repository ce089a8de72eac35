import { isRecord } from '../base/check.js';
import { printable, redact } from '../base/terminal-text.js';
import { parseUrl, percentDecodeBytes } from '../base/url.js';
import type { Settings } from '../model/callback.js';

export const HIDDEN = '***';

/** Only the start of a long text is searched. The last `CUT_MARGIN` characters of it may hold half a secret. */
const MAX_SEARCHED = 6000;
const CUT_MARGIN = 2000;
/** A shorter value from the options would match ordinary text. */
const MIN_SECRET_LENGTH = 4;

const SECRET_PART: RegExp =
  /pass_?(?:word|wd|phrase|code)|secret(?!ar)|token|credential|authori[sz]ation|cookie|csrf|xsrf|sess(?:ion)?_?(?:id|key)|(?:api|access|private|auth|app|license|subscription)_?key/;
const SECRET_WORD: RegExp = /(?:^|_)(?:pass|pwd|pw|auth|jwt|otp|bearer)(?:_|$)/;
/** These are secrets in a URL, but ordinary names for the field of an item. */
const SECRET_PARAMETER: RegExp = /(?:^|_)(?:key|sig|signature|hmac|sid|session|ticket)$|^code$/;

/** A host that is followed directly by a query or a fragment has no user, even if an `@` comes later. */
const USER_INFO: RegExp = /(:\/\/|%3A%2F%2F)(?![\w.-]{1,255}[?#])[^\s/"<>]{1,1024}(@|%40)/gi;
const PARAMETER_NAME: RegExp =
  /(?<![\w.%[\]-])[\w.%[\]-]{1,100}?(?:=|%3D)|(?<=%3F|%26)[\w.-]{1,100}(?:=|%3D)/gi;
const QUOTED_PAIR: RegExp = /(["']([\w.-]{1,100})["']\s{0,4}:\s{0,4})(?:"(?:[^"\\]|\\.)*"?|'[^']*'?)/g;
/** In an item's preview such a value is already hidden, and the other fields follow it. */
const HEADER_LINE: RegExp =
  /\b((?:authorization|cookie|password|x-api-key): )(?!\*{3}(?:, \S+: |, …| \})).+/gi;
const TOKEN: RegExp = /\bBearer [\w.~+/=-]{8,}|(?<![\w-])eyJ[\w-]{8,}\.[\w-]{8,}\.[\w-]*/g;

function snakeCase(name: string): string {
  return name
    .replace(/([a-z\d])([A-Z])/g, '$1_$2')
    .toLowerCase()
    .replace(/[^a-z]+/g, '_')
    .replace(/_$/, '');
}

/** Whether a field, a header or an argument of this name is likely to hold a secret. */
export function isSecretName(name: string): boolean {
  const words = snakeCase(name);
  return SECRET_PART.test(words) || SECRET_WORD.test(words);
}

/** Hides the value of each `name=value` with a secret name, also in a URL that is the escaped value of another. */
function hideParameters(text: string): string {
  let result = '';
  let copied = 0;
  for (const { 0: found, index } of text.matchAll(PARAMETER_NAME)) {
    const name = percentDecodeBytes(found).slice(0, -1);
    if (index < copied || !(isSecretName(name) || SECRET_PARAMETER.test(snakeCase(name)))) continue;
    const start = index + found.length;
    const value = /^(?:"[^"]*"|'[^']*'|[^\s&"<>]*)/.exec(text.slice(start))?.[0] ?? '';
    result += text.slice(copied, start) + HIDDEN;
    copied = start + value.length;
  }
  return result + text.slice(copied);
}

/** The passwords and tokens that the user has given to the run, in the spellings in which a site may repeat them. */
function secretsIn({ auth, proxy, job, headers, args }: Readonly<Settings>): string[] {
  const passwords = [proxy, job].flat().map((url) => (url ? parseUrl(url)?.password : undefined));
  const named = [headers, args].flatMap((record) =>
    Object.entries(isRecord(record) ? record : {}).flatMap(([name, value]) => {
      if (typeof value !== 'string' || !isSecretName(name)) return [];
      // A cookie such as `lang=english` is no secret, so only the long values of a list count by themselves.
      return [value, ...value.split(/[\s;=]+/).filter((part) => part.length >= 12)];
    }),
  );
  const basic = auth
    ? [auth.password, Buffer.from(`${auth.username}:${auth.password}`).toString('base64')]
    : [];
  return [...passwords, ...named, ...basic]
    .filter((secret): secret is string => secret !== undefined && secret.length >= MIN_SECRET_LENGTH)
    .flatMap((secret) => [
      secret,
      percentDecodeBytes(secret),
      new URLSearchParams({ '': secret }).toString().slice(1),
    ])
    .sort((a, b) => b.length - a.length);
}

/** Makes any text fit to be shown: without secrets, without control characters, and at most `limit` long. */
export type Clean = (text: string, limit?: number) => string;

/** Creates the `Clean` of a run, which also knows the secrets in that run's options. */
export function createClean(options: Readonly<Settings>): Clean {
  const secrets = [...new Set(secretsIn(options))];
  return (text, limit = 300) => {
    const known = secrets.reduce(
      (rest, secret) => rest.replaceAll(secret, HIDDEN),
      text.slice(0, MAX_SEARCHED),
    );
    const hidden = hideParameters(redact(known).replace(USER_INFO, `$1${HIDDEN}$2`))
      .replace(QUOTED_PAIR, (pair, start, name) => (isSecretName(name) ? `${start}"${HIDDEN}"` : pair))
      .replace(HEADER_LINE, `$1${HIDDEN}`)
      .replace(TOKEN, HIDDEN)
      .replace(/\s+/g, ' ');
    const isCut = text.length > MAX_SEARCHED;
    const end = isCut ? Math.min(limit, Math.max(hidden.length - CUT_MARGIN, 0)) : limit;
    // The cut must not leave half of a surrogate pair.
    const shown = hidden.slice(0, end).replace(/[\ud800-\udbff]$/, '');
    return printable(isCut || hidden.length > end ? `${shown}…` : shown);
  };
}
