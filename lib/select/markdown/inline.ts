import { isInvisible } from '../tree/visible.js';
import { codeSpan, escapeAddresses, escapeLineStart, escapeText } from './escape.js';

/** One object for each element, so that two links to the same address stay two links. */
export interface Span {
  kind: 'strong' | 'emphasis' | 'strike' | 'link';
  /** A link's escaped URL. */
  url?: string;
}

type Token =
  | { type: 'text' | 'code' | 'image' | 'break'; text: string }
  | { type: 'open'; span: Span; text: string }
  | { type: 'close'; span: Span; text: string; opener: number };

const DELIMITERS = { strong: '**', emphasis: '*', strike: '~~' };
const BOUNDARY = /^$|[\s!-/:-@[-`{-~\p{P}]/u;
const LETTER = /[\p{L}\p{N}]/u;

const isDelimiter = (token: Token | undefined): boolean =>
  token !== undefined && 'span' in token && token.span.kind !== 'link';

/** Whether a token would become part of a bare address before it. The end of a link does not. */
const isMarkup = (token: Token | undefined): boolean =>
  token !== undefined && token.type !== 'break' && (token.type !== 'close' || isDelimiter(token));

const continues = (open: Span, wanted: Span | undefined): boolean =>
  open === wanted || (open.kind === wanted?.kind && open.kind !== 'link');

/**
 * Collects the content of one paragraph, heading or cell. Spans open only when text follows and close before any
 * white space, because Markdown has no empty emphasis and none that starts or ends with a space.
 */
export class InlineText {
  readonly #tokens: Token[] = [];
  readonly #open: { span: Span; at: number }[] = [];
  readonly #inTable: boolean;
  #gap: '' | ' ' | '\n' = '';

  constructor(inTable: boolean) {
    this.#inTable = inTable;
  }

  get isEmpty(): boolean {
    return this.#tokens.length === 0;
  }

  get endsWithBreak(): boolean {
    return this.#gap === '\n';
  }

  space(): void {
    this.#gap ||= ' ';
  }

  lineBreak(): void {
    this.#gap = '\n';
  }

  /** Adds text as the page has it, inside `spans`. */
  write(data: string, spans: readonly Span[], isCode: boolean): void {
    const text = data.trim();
    if (data[0] !== text[0]) this.space();
    if (text === '' || (this.isEmpty && isInvisible(text))) return;
    this.#add(
      isCode && this.#fitsCodeSpan(text, spans) ? 'code' : 'text',
      text.replace(/\s{2,}|[^\S ]/g, ' '),
      spans,
    );
    if (data.at(-1) !== text.at(-1)) this.space();
  }

  image(alt: string, url: string, spans: readonly Span[]): void {
    // GFM reads `![^` as an exclamation mark before a footnote.
    this.#add('image', `![${escapeText(alt).replace(/^\^/, '\\^')}](${url})`, spans);
  }

  /** The Markdown of all that was added. Call it once. */
  finish(): string {
    this.#closeFrom(0);
    const tokens = this.#tokens;
    this.#chooseDelimiters();
    const kept: Token[] = [];
    for (const token of tokens) {
      if (token.text === '') continue;
      const last = kept.at(-1);
      if (last?.type === token.type && (token.type === 'text' || token.type === 'code'))
        last.text += token.text;
      else kept.push(token);
    }
    return kept.map((token, at) => this.#markdownOf(token, kept[at - 1], kept[at + 1])).join('');
  }

  /** A code span has no escapes. A bracket in it could end a link's label, and `\\|` could end a cell. */
  #fitsCodeSpan(code: string, spans: readonly Span[]): boolean {
    if (this.#inTable && /\\(?:\||$)/.test(code)) return false;
    return !/\](?::|$)/.test(code) || spans.every(({ kind }) => kind !== 'link');
  }

  #markdownOf(token: Token, previous: Token | undefined, next: Token | undefined): string {
    if (token.type === 'code')
      return codeSpan(this.#inTable ? token.text.replaceAll('|', '\\|') : token.text);
    if (token.type !== 'text') return token.text;
    let text = escapeAddresses(escapeText(token.text), previous?.text === '_', isMarkup(next));
    if (next?.type === 'open' && next.text === '[' && text.endsWith('!')) text = `${text.slice(0, -1)}\\!`;
    if (previous?.type === 'open' && previous.text === '[' && text.startsWith('^')) text = `\\${text}`;
    return !this.#inTable && (previous === undefined || previous.type === 'break')
      ? escapeLineStart(text)
      : text;
  }

  #add(type: 'text' | 'code' | 'image', text: string, spans: readonly Span[]): void {
    const tokens = this.#tokens;
    let shared = 0;
    for (const { span } of this.#open) {
      if (!continues(span, spans[shared])) break;
      shared++;
    }
    this.#closeFrom(shared);
    if (this.#gap !== '' && tokens.length > 0) {
      const insideCode = type === 'code' && tokens.at(-1)?.type === 'code' && shared === spans.length;
      if (this.#gap === '\n') tokens.push({ type: 'break', text: '  \n' });
      else tokens.push({ type: insideCode ? 'code' : 'text', text: ' ' });
    }
    this.#gap = '';
    for (const span of spans.slice(shared)) {
      this.#open.push({ span, at: tokens.length });
      tokens.push({ type: 'open', span, text: span.kind === 'link' ? '[' : '' });
    }
    tokens.push({ type, text });
  }

  #closeFrom(depth: number): void {
    for (const { span, at } of this.#open.splice(depth).reverse()) {
      this.#tokens.push({
        type: 'close',
        span,
        opener: at,
        text: span.kind === 'link' ? `](${span.url})` : '',
      });
    }
  }

  /** Gives each emphasis its delimiters, or none where a parser would show them as text, as in `**a.**b`. */
  #chooseDelimiters(): void {
    const tokens = this.#tokens;
    // Runs of three asterisks are ambiguous, so emphasis beside strong text uses underscores.
    const hasStrong = tokens.some((token) => token.type === 'open' && token.span.kind === 'strong');
    for (const [at, token] of tokens.entries()) {
      if (token.type !== 'close' || token.span.kind === 'link') continue;
      const delimiter = hasStrong && token.span.kind === 'emphasis' ? '_' : DELIMITERS[token.span.kind];
      if (!this.#canDelimit(token.opener, -1, delimiter) || !this.#canDelimit(at, 1, delimiter)) continue;
      token.text = delimiter;
      (tokens[token.opener] as Token).text = delimiter;
    }
  }

  /** A cautious form of CommonMark's flanking rules. `outward` points from the delimiter away from its text. */
  #canDelimit(at: number, outward: 1 | -1, delimiter: string): boolean {
    const tokens = this.#tokens;
    const own = tokens[at] as Token & { span: Span };
    let outside = at + outward;
    for (; isDelimiter(tokens[outside]); outside += outward) {
      // Two equal delimiters that touch would be read as one. The first of them is kept.
      if (outward < 0 && (tokens[outside] as typeof own).span.kind === own.span.kind) return false;
    }
    const before = this.#characterAt(outside, outward);
    if (BOUNDARY.test(before)) return true;
    if (delimiter === '_' || outside !== at + outward) return false;
    return LETTER.test(before) && LETTER.test(this.#characterAt(at - outward, -outward));
  }

  /** The first character that a reader meets in a token when going in `direction`. Markup counts as punctuation. */
  #characterAt(at: number, direction: number): string {
    const token = this.#tokens[at];
    if (token === undefined) return '';
    return token.type === 'text' ? (token.text.at(direction > 0 ? 0 : -1) as string) : '`';
  }
}
