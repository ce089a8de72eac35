import type { ElementNode, ParentNode } from '../tree/nodes.js';

export interface Dialect {
  xml: boolean;
  quirks: boolean;
}

/** One selector of a list. */
export interface Branch {
  /** Undefined where a pseudo-element stands alone, and so reads the scope itself. */
  matches: ((element: ElementNode) => boolean) | undefined;
  /** Where matches can be: inside the scope, at the scope too, or among its later siblings. */
  reach: 'inside' | 'self' | 'siblings';
  /** Called around each search, for selectors that mention the scope or remember what they saw. */
  setScope?: (scope: ParentNode | undefined) => void;
  /** Whether the selector means something else for each scope. */
  scoped: boolean;
  take: 'element' | 'text' | 'all-text' | 'attribute';
  attribute: string;
}
