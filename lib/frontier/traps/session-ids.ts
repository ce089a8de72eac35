import { removeParams } from '../ignored-params.js';

/** The names that web frameworks reserve for a session id. `sid` and `session_id` often name a store or a talk. */
const NAMES = 'jsessionid|phpsessid|aspsessionid[a-z]*|asp\\.net_sessionid|cfid|cftoken|oscsid|zenid';
const RESERVED_NAME = new RegExp(`^(?:${NAMES})$`, 'i');
const RESERVED_PARAM = new RegExp(`[?&;](${NAMES})=`, 'gi');
/** ASP.NET without cookies puts `/(S(id))` or `/(X(1)S(id))` into the path. */
const PATH_SESSION = /^([^?#]*?)\/\((?:[A-Z]\([\w-]*\))*S\([a-z0-5]{24}\)(?:[A-Z]\([\w-]*\))*\)(?=\/)/;

/** The URL without an unmistakable session id. Returns the same string if it has none. */
export function withoutSessionId(url: string): string {
  const text = url.includes('/(') ? url.replace(PATH_SESSION, '$1') : url;
  if (!text.includes('=') || text.search(RESERVED_PARAM) < 0) return text;
  // ColdFusion's id is a pair. Alone, `cfid` is as likely to be the id of a custom field.
  const isPair = /[?&;]cftoken=/i.test(text);
  return removeParams(text, (name) => RESERVED_NAME.test(name) && (isPair || !/^cfid$/i.test(name)));
}
