import { namespacesAt, prefixOf } from './namespaces.js';
import {
  attribute,
  type ChildNode,
  COMMENT,
  DOCTYPE,
  DOCUMENT,
  ELEMENT,
  type ElementNode,
  HTML_NS,
  type ParentNode,
  TEXT,
} from './nodes.js';
import { words } from './text.js';
import { traverse } from './walk.js';

const VOID = words(
  'area base basefont bgsound br col embed frame hr img input keygen link meta param source track wbr',
);
const RAW = words('style script xmp iframe noembed noframes plaintext');
const ESCAPES: Readonly<Record<string, string>> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  '\u00a0': '&nbsp;',
};

function escaped(text: string, special: RegExp): string {
  return text.replace(special, (character) => ESCAPES[character] ?? `&#${character.charCodeAt(0)};`);
}

function isOneOf(node: ParentNode | null, names: ReadonlySet<string>): boolean {
  return node?.kind === ELEMENT && node.namespace === HTML_NS && names.has(node.name);
}

function startTag({ name, attrs }: Pick<ElementNode, 'name' | 'attrs'>, xml: boolean): string {
  let tag = `<${name}`;
  for (let i = 0; i < attrs.length; i += 2) {
    tag += ` ${attrs[i]}="${escaped(attrs[i + 1] as string, xml ? /[&<>"\t\n\r]/g : /[&<>"\u00a0]/g)}"`;
  }
  return tag;
}

function notePrefixes({ name, attrs }: ElementNode, used: Set<string>): void {
  used.add(prefixOf(name));
  for (let i = 0; i < attrs.length; i += 2) {
    const prefix = prefixOf(attrs[i] as string);
    if (prefix !== '') used.add(prefix);
  }
}

/** The start tag of an XML element, with the declarations of its ancestors that the `used` prefixes need. */
function standaloneTag(root: ElementNode, used: ReadonlySet<string>): string {
  const declarations = [...namespacesAt(root)].flatMap(([prefix, uri]) => {
    const name = prefix === '' ? 'xmlns' : `xmlns:${prefix}`;
    const isNeeded =
      used.has(prefix) && prefix !== 'xml' && uri !== '' && attribute(root, name) === undefined;
    return isNeeded ? [name, uri] : [];
  });
  return startTag({ name: root.name, attrs: [...declarations, ...root.attrs] }, true);
}

function leafMarkup(node: Exclude<ChildNode, ElementNode>, xml: boolean): string {
  if (node.kind === COMMENT) return `<!--${node.data}-->`;
  if (node.kind === DOCTYPE) return `<!DOCTYPE ${node.name}>`;
  if (node.kind !== TEXT) return `<?${node.name} ${node.data}?>`;
  if (xml) return escaped(node.data, /[&<>\r]/g);
  return isOneOf(node.parent, RAW) ? node.data : escaped(node.data, /[&<>\u00a0]/g);
}

/**
 * Serialises a node, like `outerHTML`. With `maxParts` it stops early, and only the start of the result is
 * correct.
 */
export function markupOf(
  root: ParentNode | ChildNode,
  xml: boolean,
  maxParts = Number.POSITIVE_INFINITY,
): string {
  const parts: string[] = [];
  const used = xml && root.kind === ELEMENT ? new Set<string>() : undefined;
  traverse(
    root,
    (node) => {
      if (parts.length > maxParts) return undefined;
      if (node.kind === DOCUMENT) return node;
      if (node.kind !== ELEMENT) return void parts.push(leafMarkup(node, xml));
      if (used) notePrefixes(node, used);
      const empty = xml ? node.first === null : isOneOf(node, VOID);
      parts.push(startTag(node, xml), xml && empty ? '/>' : '>');
      return empty ? undefined : (node.content ?? node);
    },
    (node) => node.kind === ELEMENT && parts.push(`</${node.name}>`),
  );
  if (used) parts[0] = standaloneTag(root as ElementNode, used);
  return parts.join('');
}
