import type { ElementNode, ParentNode } from '../tree/nodes.js';

export interface Dialect {
  xml: boolean;
  quirks: boolean;
}

/** One compiled selector of a comma-separated list. */
export interface Branch {
  /**
   * Undefined if the selector is only a pseudo-element, such as `::text`, which then applies to the scope
   * itself.
   */
  matches: ((element: ElementNode) => boolean) | undefined;
  /** How many of the scope's later siblings may match or hold a match, as in `+ dd`. */
  siblings: number;
  /**
   * Must be called with the scope before each search, and with `undefined` after the last. That clears cached
   * results, which are valid for only one document.
   */
  setScope?: (scope: ParentNode | undefined) => void;
  /** Whether the selector depends on the scope, as `:scope` does. It may then match the scope itself. */
  scoped: boolean;
  take: 'element' | 'text' | 'all-text' | 'attribute';
  attribute: string;
}
