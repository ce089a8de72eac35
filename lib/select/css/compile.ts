import { compile, type Options } from 'css-select';
import {
  isTraversal,
  type PseudoElement,
  type PseudoSelector,
  parse,
  type Selector,
  SelectorType,
} from 'css-what';
import { messageOf } from '../../base/error.js';
import { queryError } from '../query-error.js';
import { DOCUMENT, type ElementNode, type ParentNode } from '../tree/nodes.js';
import { parentElement, previousElement } from '../tree/walk.js';
import { adapterFor, type CssNode } from './adapter.js';
import { anyNamespaceTest } from './any-namespace.js';
import type { Branch, Dialect } from './branch.js';
import { explain } from './explain.js';
import { isEmpty, nameTest, nthTest } from './pseudos.js';
import {
  type MatchCache,
  nextElement,
  someAlong,
  someChild,
  someDescendant,
  type Test,
} from './relations.js';
import { STATES } from './states.js';

const SCOPE: Selector = { type: SelectorType.Pseudo, name: 'scope', data: null };
const ANY: Selector = { type: SelectorType.Universal, namespace: null };

/** Splits `::text` or `::attr()` off the end of a selector. */
function splitPseudoElement(tokens: Selector[]): [Selector[], Pick<Branch, 'take' | 'attribute'>] {
  if (tokens.at(-1)?.type !== SelectorType.PseudoElement) return [tokens, { take: 'element', attribute: '' }];
  const { name, data } = tokens.at(-1) as PseudoElement;
  const rest = tokens.slice(0, -1);
  const last = rest.at(-1);
  const open = last !== undefined && isTraversal(last);
  if (name === 'text' && data === null) {
    if (last?.type === SelectorType.Descendant)
      return [rest.slice(0, -1), { take: 'all-text', attribute: '' }];
    return [open ? [...rest, ANY] : rest, { take: rest.length > 0 ? 'text' : 'all-text', attribute: '' }];
  }
  const attribute = data?.trim().replace(/^(["'])(.*)\1$/s, '$2');
  if (name === 'attr' && attribute) return [open ? [...rest, ANY] : rest, { take: 'attribute', attribute }];
  if (name === 'attr') throw new Error('::attr needs the name of an attribute, as in ::attr(href)');
  throw new Error(`Unknown pseudo-element ::${name}. Use ::text or ::attr(name)`);
}

/** How many of the scope's later siblings a selector that starts at the scope can lead to. */
function siblingsReached(tokens: Selector[]): number {
  let count = 0;
  for (const { type } of tokens.filter(isTraversal)) {
    if (type === SelectorType.Sibling) return Number.POSITIVE_INFINITY;
    if (type !== SelectorType.Adjacent) break;
    count++;
  }
  return count;
}

/** Compiles one selector of a list, with the state that its tests share. */
class BranchCompiler {
  readonly #pseudos: Record<string, Test> = { empty: isEmpty };
  readonly #options: Options<CssNode, ElementNode>;
  readonly #caches: MatchCache[] = [];
  #scope: ParentNode | undefined;
  #scoped = false;

  constructor({ xml, quirks }: Dialect) {
    // css-select's own cache would keep stale results after the scope changes.
    const fixed = { relativeSelector: false, cacheResults: false, pseudos: this.#pseudos };
    this.#options = { ...fixed, xmlMode: xml, quirksMode: quirks, adapter: adapterFor(xml) };
  }

  branch(selector: Selector[]): Branch {
    const [tokens, taken] = splitPseudoElement(selector);
    const [first] = tokens;
    if (first === undefined) return { ...taken, matches: undefined, siblings: 0, scoped: true };
    const whole = isTraversal(first) ? [SCOPE, ...tokens] : tokens;
    const matches = this.#chain(this.#rewrite(whole));
    const siblings = this.#scoped ? siblingsReached(whole) : 0;
    const setScope = (scope: ParentNode | undefined): void => {
      this.#scope = scope;
      if (scope !== undefined && !this.#scoped) return;
      for (const cache of this.#caches) if (cache.size > 0) cache.clear();
    };
    return { ...taken, matches, siblings, setScope, scoped: this.#scoped };
  }

  /** Replaces what css-select lacks, or does slowly, with pseudo-classes of our own. */
  #rewrite(tokens: Selector[]): Selector[] {
    if (isTraversal(tokens.at(-1) as Selector)) throw new Error('Expected a selector after the combinator');
    return tokens.map((token) => {
      if (token.type === SelectorType.PseudoElement) {
        throw new Error(`::${token.name} is allowed only at the end of a selector`);
      }
      if (token.type === SelectorType.Pseudo) {
        const { name, data } = token;
        if (Array.isArray(data))
          return this.#withSelectors(
            token,
            data.map((inner) => this.#rewrite(inner)),
          );
        if (name === 'scope') return this.#scopeToken();
        if (data === null && /^(nth-|i?contains$|lang$)/.test(name))
          throw new Error(`:${name} needs an argument`);
        const own = (data === null ? STATES.get(name) : undefined) ?? nthTest(name, data);
        return own ? this.#pseudo(own) : token;
      }
      if (!('namespace' in token) || token.namespace === null) return token;
      const { namespace } = token;
      if (token.type === SelectorType.Attribute && namespace === '*')
        return this.#pseudo(anyNamespaceTest(token, this.#options));
      const name = 'name' in token ? token.name : '*';
      const wild = token.type !== SelectorType.Attribute && (namespace === '*') !== (name === '*');
      if (wild) return this.#pseudo(nameTest(namespace, name));
      const written = namespace === '' || namespace === '*' ? name : `${namespace}:${name}`;
      return { ...token, namespace: null, name: written };
    });
  }

  /** `:has()`, `:not()`, `:is()` and the like. */
  #withSelectors(token: PseudoSelector, list: Selector[][]): Selector {
    const has = token.name === 'has';
    const joined = (tokens: Selector[]): Selector[] => [
      this.#pseudo(has ? this.#relative(tokens) : this.#chain(tokens)),
    ];
    return { ...token, name: has ? 'is' : token.name, data: list.map(joined) };
  }

  #scopeToken(): Selector {
    this.#scoped = true;
    return this.#pseudo(
      (element) =>
        element === this.#scope || (this.#scope?.kind === DOCUMENT && element.parent === this.#scope),
    );
  }

  #pseudo(test: Test): Selector {
    const name = `silkline-${Object.keys(this.#pseudos).length}`;
    this.#pseudos[name] = test;
    return { type: SelectorType.Pseudo, name, data: null };
  }

  /**
   * Compiles the parts between descendant and `~` combinators with css-select, and joins them with cached
   * searches.
   */
  #chain(tokens: Selector[]): Test {
    let rootFunc: Test | undefined;
    let start = 0;
    tokens.forEach(({ type }, i) => {
      if (type !== SelectorType.Descendant && type !== SelectorType.Sibling) return;
      const before = compile([tokens.slice(start, i)], { ...this.#options, rootFunc });
      rootFunc = someAlong(
        type === SelectorType.Descendant ? parentElement : previousElement,
        before,
        this.#newCache(),
      );
      start = i + 1;
    });
    return compile([tokens.slice(start)], { ...this.#options, rootFunc });
  }

  /** Compiles the argument of `:has()`, a relative selector that is matched from left to right. */
  #relative(tokens: Selector[]): Test {
    const [first] = tokens as [Selector];
    const rest = isTraversal(first) ? tokens.slice(1) : tokens;
    const end = rest.findIndex(isTraversal);
    const here = compile([end < 0 ? rest : rest.slice(0, end)], this.#options);
    const onwards = end < 0 ? undefined : this.#relative(rest.slice(end));
    const test: Test = onwards ? (element) => here(element) && onwards(element) : here;
    if (first.type === SelectorType.Child) return someChild(test);
    if (first.type === SelectorType.Sibling) return someAlong(nextElement, test, this.#newCache());
    if (first.type !== SelectorType.Adjacent) return someDescendant(test, this.#newCache());
    return (element) => {
      const next = nextElement(element);
      return next !== null && test(next);
    };
  }

  #newCache(): MatchCache {
    const cache: MatchCache = new Map();
    this.#caches.push(cache);
    return cache;
  }
}

/** `a ::attr(href)` includes `a` itself, as `a ::text` does. So it stands for `a::attr(href), a *::attr(href)`. */
function withSelf(tokens: Selector[]): Selector[][] {
  const last = tokens.at(-1);
  const isAttribute = last?.type === SelectorType.PseudoElement && last.name === 'attr';
  if (!isAttribute || tokens.at(-2)?.type !== SelectorType.Descendant) return [tokens];
  return [[...tokens.slice(0, -2), last], tokens];
}

function compileList(selector: string, dialect: Dialect): Branch[] {
  const list = parse(selector);
  if (list.length === 0) throw new Error('The selector is empty');
  return list.flatMap(withSelf).map((tokens) => new BranchCompiler(dialect).branch(tokens));
}

export function compileSelector(selector: string, dialect: Dialect): Branch[] {
  try {
    return compileList(selector, dialect);
  } catch (cause) {
    const { position, reason } = explain(selector, messageOf(cause));
    throw queryError('CSS', selector, position, reason, cause);
  }
}
