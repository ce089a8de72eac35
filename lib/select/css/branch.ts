import type { ElementNode, ParentNode } from '../tree/nodes.js';

export interface Dialect {
  xml: boolean;
  quirks: boolean;
}

/** One selector of a list. */
export interface Branch {
  /** Undefined where a pseudo-element stands alone, and so reads the scope itself. */
  matches: ((element: ElementNode) => boolean) | undefined;
  /** How many of the scope's later siblings may match or hold a match, as in `+ dd`. */
  siblings: number;
  /** Called around each search, for selectors that mention the scope or remember what they saw. */
  setScope?: (scope: ParentNode | undefined) => void;
  /** Whether the selector means something else for each scope, and may match the scope itself. */
  scoped: boolean;
  take: 'element' | 'text' | 'all-text' | 'attribute';
  attribute: string;
}
