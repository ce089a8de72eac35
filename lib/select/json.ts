import { messageOf, SilklineError } from '../base/error.js';
import { attribute, type DocumentNode } from './tree/nodes.js';
import { textContent } from './tree/text.js';

export function parseJson(text: string, url: string): unknown {
  try {
    return JSON.parse(text.charCodeAt(0) === 0xfeff ? text.slice(1) : text);
  } catch (cause) {
    const start = text.slice(0, 1000).trimStart();
    const reason = text === '' ? 'it is empty' : start[0] === '<' ? 'it is markup' : messageOf(cause);
    const message = `The body is not JSON: ${reason.replace(/\p{Cc}+/gu, ' ')}. See response.status and response.text.`;
    throw new SilklineError('INVALID_JSON', message, { cause, url });
  }
}

const STRING_OR_NOISE =
  /("(?:[^"\\]|\\.)*"?)|\/\*.*?(?:\*\/|$)|\/\/[^\n]*|<!--|-->|<!\[CDATA\[|\]\]>|;|,(?=\s*[\]}])/gs;

/**
 * Repairs common template errors in a block: comment wrappers, trailing commas and raw line breaks in
 * strings.
 */
function repairJson(text: string): string {
  const escaped = (character: string): string => JSON.stringify(character).slice(1, -1);
  return text.replace(STRING_OR_NOISE, (_, string?: string) => string?.replace(/\p{Cc}/gu, escaped) ?? '');
}

function tryParse(read: () => string): unknown {
  try {
    return JSON.parse(read());
  } catch {
    return undefined;
  }
}

/** The values of a page's JSON-LD blocks, with arrays flattened. A block that cannot be repaired is skipped. */
export function jsonLdOf(document: DocumentNode): unknown[] {
  return document.elements.flatMap((element) => {
    const type = element.name === 'script' ? attribute(element, 'type') : undefined;
    if (type === undefined || !/^\s*application\/ld\+json\s*(?:;|$)/i.test(type)) return [];
    const text = textContent(element);
    return tryParse(() => text) ?? tryParse(() => repairJson(text)) ?? [];
  });
}
