import { decodeHTMLStrict } from 'entities/decode';
import { Tokenizer, type TokenizerCallbacks } from 'htmlparser2';
import { checkAttributes, checkDepth } from '../tree/limits.js';
import { isDeclaration, prefixOf, XML_NS } from '../tree/namespaces.js';
import {
  append,
  appendText,
  CommentNode,
  DocumentNode,
  ELEMENT,
  ElementNode,
  INSTRUCTION,
  InstructionNode,
  type ParentNode,
} from '../tree/nodes.js';
import { indexDocument } from '../tree/walk.js';

/**
 * Decodes HTML's named references too, which feeds use without declaring them. Anything else, such as a bare
 * `&`, is kept.
 */
function decodeReferences(text: string): string {
  if (!text.includes('&')) return text;
  return text.replace(/&(?:#(\d{1,8})|#[xX]([\da-fA-F]{1,8})|\w{1,32});/g, (reference, decimal, hex) => {
    const code = decimal ? Number(decimal) : Number.parseInt(hex, 16);
    // HTML reads these numbers as windows-1252, and XML as themselves.
    return code >= 0x80 && code <= 0x9f ? String.fromCharCode(code) : decodeHTMLStrict(reference);
  });
}

class LenientBuilder implements TokenizerCallbacks {
  readonly document = new DocumentNode();
  readonly #text: string;
  #parent: ParentNode = this.document;
  #depth = 0;
  /** How many elements of each name are open, so that a stray end tag costs nothing. */
  readonly #open = new Map<string, number>();
  /** The declarations in force for each prefix, innermost last. */
  readonly #bound = new Map<string, string[]>([['xml', [XML_NS]]]);
  #name = '';
  readonly #attributes = new Map<string, string>();
  #attribute = '';
  #value = '';
  #inherited: Readonly<Record<string, string>>;

  constructor(text: string, inherited: Readonly<Record<string, string>>) {
    this.#text = text;
    this.#inherited = inherited;
    this.document.xml = true;
  }

  onopentagname(start: number, end: number): void {
    this.#name = this.#text.slice(start, end);
    if (this.#attributes.size > 0) this.#attributes.clear();
  }

  onattribname(start: number, end: number): void {
    this.#attribute = this.#text.slice(start, end);
    this.#value = '';
  }

  onattribdata(start: number, end: number): void {
    this.#value = decodeReferences(this.#text.slice(start, end).replace(/[\t\n]/g, ' '));
  }

  onattribend(): void {
    if (!this.#attributes.has(this.#attribute)) this.#attributes.set(this.#attribute, this.#value);
    checkAttributes(this.#attributes.size);
  }

  onopentagend(): void {
    if (this.#depth === 0) this.#inherit();
    const attrs: string[] = [];
    for (const [name, value] of this.#attributes) {
      attrs.push(name, value);
      if (!isDeclaration(name)) continue;
      const uris = this.#bound.get(name.slice(6));
      if (uris === undefined) this.#bound.set(name.slice(6), [value]);
      else uris.push(value);
    }
    const element = new ElementNode(this.#name, this.#bound.get(prefixOf(this.#name))?.at(-1) ?? '', attrs);
    append(this.#parent, element);
    this.#parent = element;
    this.#open.set(element.name, (this.#open.get(element.name) ?? 0) + 1);
    checkDepth(++this.#depth);
  }

  #inherit(): void {
    for (const [prefix, uri] of Object.entries(this.#inherited)) {
      const name = prefix === '' ? 'xmlns' : `xmlns:${prefix}`;
      if (!this.#attributes.has(name)) this.#attributes.set(name, uri);
    }
    this.#inherited = {};
  }

  onselfclosingtag(): void {
    this.onopentagend();
    this.#close();
  }

  onclosetag(start: number, end: number): void {
    const name = this.#text.slice(start, end);
    if (this.#open.get(name)) while (this.#close() !== name);
  }

  #close(): string {
    const { name, attrs, parent } = this.#parent as ElementNode;
    for (let i = 0; i < attrs.length; i += 2) {
      if (isDeclaration(attrs[i] as string)) this.#bound.get((attrs[i] as string).slice(6))?.pop();
    }
    this.#open.set(name, (this.#open.get(name) as number) - 1);
    this.#parent = parent as ParentNode;
    this.#depth--;
    return name;
  }

  ontext(start: number, end: number): void {
    if (start < 0 || this.#parent.kind !== ELEMENT) return;
    appendText(this.#parent, decodeReferences(this.#text.slice(start, end)));
  }

  oncdata(start: number, end: number, trim: number): void {
    if (this.#parent.kind === ELEMENT) appendText(this.#parent, this.#text.slice(start, end - trim));
  }

  oncomment(start: number, end: number, trim: number): void {
    append(this.#parent, new CommentNode(this.#text.slice(start, end - trim)));
  }

  onprocessinginstruction(start: number, end: number): void {
    const [, target = '', data] = /^(\S*)\s*(.*)/s.exec(this.#text.slice(start, end)) ?? [];
    if (target !== 'xml') append(this.#parent, new InstructionNode(INSTRUCTION, target, data));
  }

  ondeclaration(): void {}
  onattribentity(): void {}
  ontextentity(): void {}
  onend(): void {}
}

/**
 * Removes a doctype that has an internal subset. The tokenizer would end it at the first `>`, and read markup
 * in an entity's value as elements.
 */
function withoutDoctype(text: string): string {
  const start = text.slice(0, 4096).search(/<!DOCTYPE\s[^>[]*\[/);
  if (start < 0 || /<[^?!]/.test(text.slice(0, start))) return text;
  const tokens = /"[^"]*"|'[^']*'|<!--.*?(?:-->|$)|(\]\s*>)/gs;
  tokens.lastIndex = start;
  for (let token = tokens.exec(text); token !== null; token = tokens.exec(text)) {
    if (token[1]) return text.slice(0, start) + text.slice(tokens.lastIndex);
  }
  return text;
}

/**
 * Builds a tree from any text, well-formed or not, with htmlparser2's XML mode. `inherited` has namespaces by
 * prefix.
 */
export function buildLenient(source: string, inherited: Readonly<Record<string, string>> = {}): DocumentNode {
  const text = withoutDoctype(source.replace(/\r\n?/g, '\n'));
  const builder = new LenientBuilder(text, inherited);
  const tokenizer = new Tokenizer({ xmlMode: true, decodeEntities: false }, builder);
  tokenizer.write(text);
  tokenizer.end();
  return indexDocument(builder.document);
}
