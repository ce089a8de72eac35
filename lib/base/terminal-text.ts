// biome-ignore lint/suspicious/noControlCharactersInRegex: finding them is the point
const UNSAFE: RegExp = /[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]/g;

/** Spells out control characters, line breaks included, so that a page cannot steer a terminal or forge a log line. */
export function printable(text: string): string {
  return text.replace(UNSAFE, (char) => {
    if (char === '\n') return '\\n';
    return `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`;
  });
}

/** Hides the password of every URL in `text`. */
export function redact(text: string): string {
  const hidden = text.includes('@')
    ? text.replace(/(:\/\/[^\s/:]{0,256}):[^\s/]{1,1024}@/g, '$1:***@')
    : text;
  return hidden.replace(/([?&](?:password|sslpassword|passwd|pwd)=)[^\s&"']+/gi, '$1***');
}
