import { Readability } from '@mozilla/readability';
import { parseHTML } from 'linkedom';

/** From bytes to the main text, as Readability's users get it. */
export function mainText(body) {
  return new Readability(parseHTML(body.toString()).document).parse()?.textContent ?? '';
}
