import { compile, type Options } from 'css-select';
import { isTraversal, type PseudoElement, parse, type Selector, SelectorType } from 'css-what';
import { messageOf } from '../../base/error.js';
import { queryError } from '../query-error.js';
import { DOCUMENT, type ElementNode, type ParentNode } from '../tree/nodes.js';
import { parentElement, previousElement } from '../tree/walk.js';
import { adapterFor, type CssNode } from './adapter.js';
import type { Branch, Dialect } from './branch.js';
import { explain } from './explain.js';
import { isEmpty, NEVER, nameTest, nthTest } from './pseudos.js';

type Test = (element: ElementNode) => boolean;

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
  throw new Error(`Unknown pseudo-element ::${name}. There are ::text and ::attr(name)`);
}

/** Compiles one selector of a list, with the state that its tests share. */
class BranchCompiler {
  readonly #pseudos: Record<string, Test> = { empty: isEmpty };
  readonly #options: Options<CssNode, ElementNode>;
  readonly #memories: Map<ElementNode, boolean>[] = [];
  #scope: ParentNode | undefined;
  #scoped = false;

  constructor({ xml, quirks }: Dialect) {
    for (const name of NEVER) this.#pseudos[name] = () => false;
    // css-select's own cache would outlive a change of scope, and mistakes `:has(a b)` for inherited.
    const fixed = { relativeSelector: false, cacheResults: false, pseudos: this.#pseudos };
    this.#options = { ...fixed, xmlMode: xml, quirksMode: quirks, adapter: adapterFor(xml) };
  }

  branch(selector: Selector[]): Branch {
    const [tokens, taken] = splitPseudoElement(selector);
    const [first] = tokens;
    if (first === undefined) return { ...taken, matches: undefined, reach: 'self', scoped: true };
    if (isTraversal(tokens.at(-1) as Selector)) throw new Error('Expected a selector after the combinator');
    const whole = isTraversal(first) ? [SCOPE, ...tokens] : tokens;
    const matches = this.#chain(this.#rewrite(whole, false));
    const combinator = whole.find(isTraversal)?.type;
    const sideways = combinator === SelectorType.Adjacent || combinator === SelectorType.Sibling;
    const reach = !this.#scoped ? 'inside' : sideways ? 'siblings' : 'self';
    const setScope = (scope: ParentNode | undefined): void => {
      this.#scope = scope;
      if (scope !== undefined && !this.#scoped) return;
      for (const memory of this.#memories) if (memory.size > 0) memory.clear();
    };
    return { ...taken, matches, reach, setScope, scoped: this.#scoped };
  }

  /** Replaces what css-select lacks, or does slowly, with pseudo-classes of our own. */
  #rewrite(tokens: Selector[], inHas: boolean): Selector[] {
    return tokens.map((token) => {
      if (token.type === SelectorType.PseudoElement) {
        throw new Error(`::${token.name} can only stand at the end of a selector`);
      }
      if (token.type === SelectorType.Pseudo) {
        const { name, data } = token;
        if (Array.isArray(data)) {
          return { ...token, data: data.map((inner) => this.#rewrite(inner, inHas || name === 'has')) };
        }
        if (name === 'scope' && !inHas) return this.#scopeToken();
        if (data === null && /^(nth-|i?contains$|lang$)/.test(name))
          throw new Error(`:${name} needs an argument`);
        const nth = nthTest(name, data ?? '');
        return nth ? this.#pseudo(nth) : token;
      }
      if (!('namespace' in token) || token.namespace === null) return token;
      const { namespace } = token;
      const name = 'name' in token ? token.name : '*';
      const wild = token.type !== SelectorType.Attribute && (namespace === '*') !== (name === '*');
      if (wild) return this.#pseudo(nameTest(namespace, name));
      const written = namespace === '' || namespace === '*' ? name : `${namespace}:${name}`;
      return { ...token, namespace: null, name: written };
    });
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

  /** css-select backtracks over ` ` and `~`, which takes exponential time; so the parts between are joined here. */
  #chain(tokens: Selector[]): Test {
    let rootFunc: Test | undefined;
    let start = 0;
    tokens.forEach(({ type }, i) => {
      if (type !== SelectorType.Descendant && type !== SelectorType.Sibling) return;
      const before = compile([tokens.slice(start, i)], { ...this.#options, rootFunc });
      rootFunc = this.#some(type === SelectorType.Descendant ? parentElement : previousElement, before);
      start = i + 1;
    });
    return compile([tokens.slice(start)], { ...this.#options, rootFunc });
  }

  /** Whether an element that repeated `step`s lead to passes `test`. No element is tested twice. */
  #some(step: (element: ElementNode) => ElementNode | null, test: Test): Test {
    const memory = new Map<ElementNode, boolean>();
    this.#memories.push(memory);
    return (element) => {
      let found: boolean | undefined;
      let end = step(element);
      while (end !== null && found === undefined) {
        found = memory.get(end) ?? (test(end) || undefined);
        if (found === undefined) end = step(end);
      }
      for (let at = step(element); at !== null && at !== end; at = step(at)) memory.set(at, found ?? false);
      return found ?? false;
    };
  }
}

function compileList(selector: string, dialect: Dialect): Branch[] {
  const list = parse(selector);
  if (list.length === 0) throw new Error('The selector is empty');
  return list.map((tokens) => new BranchCompiler(dialect).branch(tokens));
}

export function compileSelector(selector: string, dialect: Dialect): Branch[] {
  try {
    return compileList(selector, dialect);
  } catch (cause) {
    const { position, reason } = explain(selector, messageOf(cause));
    throw queryError('CSS', selector, position, reason, cause);
  }
}
