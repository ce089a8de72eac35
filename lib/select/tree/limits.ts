import { SilklineError } from '../../base/error.js';

const MAX_DEPTH = 10_000;
export const MAX_ATTRIBUTES = 10_000;

export function tooComplex(what: string): SilklineError {
  const advice = 'Read its text, or parse a part of it with parseHtml() or parseXml().';
  return new SilklineError('DOCUMENT_TOO_COMPLEX', `The document ${what}. ${advice}`);
}

export function checkDepth(depth: number): void {
  if (depth > MAX_DEPTH) throw tooComplex(`nests elements more than ${MAX_DEPTH} levels deep`);
}

export function checkAttributes(count: number): void {
  if (count > MAX_ATTRIBUTES) throw tooComplex(`has an element with more than ${MAX_ATTRIBUTES} attributes`);
}
