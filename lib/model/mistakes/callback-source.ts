// Mistakes that leave no trace while a spider runs, but show in the source of its functions. It is read once.
import type { Warn } from '../../base/warn.js';
import type { Spider } from '../callback.js';
import { warnDataIsNotBody } from './follow-arguments.js';

/** The members of a response that do not read its body. */
const WITHOUT_BODY = /^(?:data|url|status|headers|request|follow|followAll|urljoin)$/;

/** A call of `submit` whose result is not used. */
const UNSENT_FORM = /[;{}]\s*(?:await\s+)?\w+\.submit\(/;

/** `this.detail` is undefined for a function in `callbacks`. A request with that callback would go to `parse`. */
function checkThisCallbacks(source: string, spider: Spider, warn: Warn): void {
  for (const [, name = ''] of source.matchAll(/(?:,|\bcallback:|\bonError:)\s*this\.(\w+)\s*[,)}]/g)) {
    if (name in spider || !Object.hasOwn(spider.callbacks ?? {}, name)) continue;
    warn(
      `this.${name}`,
      `this.${name} is undefined, because "${name}" is in the spider's "callbacks". Pass its name: follow(url, '${name}').`,
    );
  }
}

/** What follows each use of a callback's first parameter. It is empty if an inner function reuses the name. */
function usesOfResponse(source: string): string[] {
  const head = /^(?:async\s+)?(\w+)\s*=>|^[\w\s*]*\(\s*(\w+)/.exec(source);
  if (head === null) return [];
  const body = source.slice(head[0].length);
  const uses = [...body.matchAll(new RegExp(`(?<![\\w$.])${head[1] ?? head[2]}\\b`, 'g'))].map((use) =>
    body.slice(use.index + use[0].length, use.index + 100),
  );
  return uses.some((use) => /^\s*(?:[\w\s,]*\)\s*)?(?:=(?!=)|of\b)/.test(use)) ? [] : uses;
}

function checkResponseUses(uses: readonly string[], warn: Warn): void {
  for (const use of uses) {
    const header = /^\.headers\[['"]([\w-]*[A-Z][\w-]*)['"]\]/.exec(use)?.[1];
    const field = /^\.json\.(?!call\b|apply\b|bind\b)(\w+)/.exec(use)?.[1];
    if (header)
      warn(
        'header case',
        `The names in response.headers are in lower case. Write response.headers['${header.toLowerCase()}'].`,
      );
    if (field) warn('json', `"json" is a method. Add the missing parentheses: response.json().${field}.`);
  }
}

/** In axios, `response.data` is the body. Here it is empty if no request has `data`. */
function checkDataAsBody({ start, parse }: Spider, sources: readonly string[], warn: Warn): void {
  const hasPlainStart = [start].flat().every((entry) => typeof entry === 'string');
  if (!hasPlainStart || sources.some((source) => /(?<![\w.])data\s*[:,}]/.test(source))) return;
  const uses = usesOfResponse(String(parse));
  const readsPage = uses.some((use) => !WITHOUT_BODY.test(/^\.(\w+)/.exec(use)?.[1] ?? ''));
  if (!readsPage && uses.some((use) => /^\.data\b/.test(use))) warnDataIsNotBody(warn);
}

/** Warns about likely mistakes in the spider's own functions. */
export function checkCallbackSource(spider: Spider, warn: Warn): void {
  const callbacks = [spider.parse, ...Object.values(spider.callbacks ?? {})].filter(Boolean).map(String);
  const sources = typeof spider.start === 'function' ? [...callbacks, String(spider.start)] : callbacks;
  for (const source of sources) {
    checkThisCallbacks(source, spider, warn);
    if (/\.forEach\(\s*async\b/.test(source))
      warn(
        'async forEach',
        'forEach() does not wait for an async function, so its results are lost, and an error in it ends the process. ' +
          'Write "for (const entry of list) { await … }".',
      );
  }
  for (const source of callbacks) checkResponseUses(usesOfResponse(source), warn);
  checkDataAsBody(spider, sources, warn);
  if (UNSENT_FORM.test(String(spider.login?.signIn)))
    warn(
      'signIn request',
      'submit() in "signIn" only makes a request. Write "await run.fetch(page.submit(…))".',
    );
}
