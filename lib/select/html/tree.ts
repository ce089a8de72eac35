import { lazily } from '../../base/load.js';
import type { DocumentNode } from '../tree/nodes.js';

const standard = lazily<typeof import('./standard.js')>('../select/html/standard.js');

/** The tree that the HTML standard builds with scripting off. */
export function htmlTree(text: string): DocumentNode {
  return standard().buildStandard(text);
}
