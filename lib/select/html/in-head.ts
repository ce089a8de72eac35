import { type Attributes, DOCTYPE, type ElementNode, InstructionNode, NO_ATTRIBUTES } from '../tree/nodes.js';
import { insertBare, mergeAttributes } from './in-body.js';
import { Bailout, type OpenElements } from './open-elements.js';
import { HEAD, HEAD_NOSCRIPT, IN_HEAD, INITIAL, ROOT, type Tag, tagNamed } from './tags.js';

// The standard's modes from the doctype to the start of the body.

const [HTML_TAG, HEAD_TAG, BODY_TAG] = ['html', 'head', 'body'].map(tagNamed) as [Tag, Tag, Tag];

const DECLARATION =
  /^doctype[\t\n ]+html(?:[\t\n ]+(?:public[\t\n ]+(["'])([^"']*)\1(?:[\t\n ]+(["'])([^"']+)\3)?|system[\t\n ]+"(about:legacy-compat)"))?[\t\n ]*$/i;

function isQuirky(publicId: string, systemId: string): boolean {
  if (!systemId.toLowerCase().includes('ibm.com')) {
    if (/^$|^-\/\/W3C\/\/DTD (?:XHTML|HTML 4\.01?\/\/)/i.test(publicId)) return false;
    if (/^-\/\/W3C\/\/DTD HTML 4\.01 (?:Transitional|Frameset)\/\//i.test(publicId)) return systemId === '';
    if (/^-\/\/W3C\/\/DTD HTML (?:4\.0 Transitional|3\.2|3\.2 Final)\/\//i.test(publicId)) return true;
  }
  throw new Bailout('an unusual doctype');
}

/** `declaration` is the text between `<!` and `>`. */
export function insertDoctype(tree: OpenElements, declaration: string): void {
  const parts = DECLARATION.exec(declaration);
  if (parts === null) throw new Bailout('an unusual doctype');
  const doctype = new InstructionNode(DOCTYPE, 'html');
  doctype.publicId = parts[2] ?? '';
  doctype.systemId = parts[4] ?? parts[5] ?? '';
  tree.document.quirks = isQuirky(doctype.publicId, doctype.systemId);
  tree.add(doctype);
}

/** Takes one step towards the body, by opening or closing an element that the page left out. */
export function advance(tree: OpenElements): void {
  const { mode } = tree.top;
  if (mode === INITIAL) tree.insert(HTML_TAG, NO_ATTRIBUTES);
  else if (mode !== ROOT) tree.pop();
  else if (tree.head === undefined) tree.head = tree.insert(HEAD_TAG, NO_ATTRIBUTES);
  else tree.insert(BODY_TAG, NO_ATTRIBUTES);
}

/** A script or the like between `</head>` and `<body>` still goes into the head. */
function insertIntoClosedHead(tree: OpenElements, tag: Tag, attrs: Attributes): void {
  const root = tree.top;
  root.target = tree.head as ElementNode;
  insertBare(tree, tag, attrs);
  root.target = root.node;
  tree.unordered = true;
}

/** Returns whether the tag was consumed. If not, the caller calls `advance` and tries again. */
export function startBeforeBody(tree: OpenElements, tag: Tag, attrs: Attributes): boolean {
  const { mode } = tree.top;
  const { name, flags } = tag;
  if (mode === INITIAL) {
    if (name !== 'html') return false;
    tree.insert(tag, attrs);
  } else if (name === 'html') mergeAttributes(tree, tag, attrs);
  else if (name === 'head') tree.head ??= tree.insert(tag, attrs);
  else if (tree.head === undefined) return false;
  else if (mode === HEAD_NOSCRIPT) {
    if (!/^(?:basefont|bgsound|link|meta|noframes|style)$/.test(name)) return name === 'noscript';
    tree.insert(tag, attrs);
  } else if ((flags & IN_HEAD) !== 0) (mode === HEAD ? insertBare : insertIntoClosedHead)(tree, tag, attrs);
  else if (name !== (mode === HEAD ? 'noscript' : 'body')) return false;
  else {
    tree.insert(tag, attrs);
    if (mode === HEAD) tree.top.mode = HEAD_NOSCRIPT;
  }
  return true;
}

/** Returns whether the tag was consumed. If not, the caller calls `advance` and tries again. */
export function endBeforeBody(tree: OpenElements, tag: Tag): boolean {
  const { mode } = tree.top;
  const { name } = tag;
  if (mode !== ROOT && tree.top.tag === tag) {
    tree.pop();
    return true;
  }
  if (name === 'head') return tree.head !== undefined;
  return name !== 'br' && (mode === HEAD_NOSCRIPT || (name !== 'body' && name !== 'html'));
}
