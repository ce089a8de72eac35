import { type Attributes, ElementNode, HTML_NS, SVG_NS } from '../tree/nodes.js';
import { Bailout, type OpenElements } from './open-elements.js';
import { FOREIGN, LEAVES_FOREIGN, Tag } from './tags.js';

function byLowerCase(names: string): ReadonlyMap<string, string> {
  return new Map(names.split(/\s+/).map((name) => [name.toLowerCase(), name]));
}

const SVG_ELEMENTS =
  byLowerCase(`altGlyph altGlyphDef altGlyphItem animateColor animateMotion animateTransform
  clipPath feBlend feColorMatrix feComponentTransfer feComposite feConvolveMatrix feDiffuseLighting
  feDisplacementMap feDistantLight feDropShadow feFlood feFuncA feFuncB feFuncG feFuncR feGaussianBlur feImage
  feMerge feMergeNode feMorphology feOffset fePointLight feSpecularLighting feSpotLight feTile feTurbulence
  foreignObject glyphRef linearGradient radialGradient textPath`);
const SVG_ATTRIBUTES =
  byLowerCase(`attributeName attributeType baseFrequency baseProfile calcMode clipPathUnits
  diffuseConstant edgeMode filterUnits glyphRef gradientTransform gradientUnits kernelMatrix kernelUnitLength
  keyPoints keySplines keyTimes lengthAdjust limitingConeAngle markerHeight markerUnits markerWidth
  maskContentUnits maskUnits numOctaves pathLength patternContentUnits patternTransform patternUnits pointsAtX
  pointsAtY pointsAtZ preserveAlpha preserveAspectRatio primitiveUnits refX refY repeatCount repeatDur
  requiredExtensions requiredFeatures specularConstant specularExponent spreadMethod startOffset stdDeviation
  stitchTiles surfaceScale systemLanguage tableValues targetX targetY textLength viewBox viewTarget
  xChannelSelector yChannelSelector zoomAndPan`);
const MATHML_ATTRIBUTES = byLowerCase('definitionURL');
/** Elements in which HTML may resume. The fast builder takes only text there. */
const INTEGRATION_POINT = /^(?:foreignObject|desc|title|mi|mo|mn|ms|mtext|annotation-xml)$/;

/**
 * The tag on the stack for every SVG and MathML element, so that the HTML rules for the same names do not
 * apply.
 */
const FOREIGN_TAG: Tag = Object.assign(new Tag(''), { mode: FOREIGN });

export function insertForeign(
  tree: OpenElements,
  tag: Tag,
  attrs: Attributes,
  selfClosing: boolean,
  namespace: string,
): void {
  const svg = namespace === SVG_NS;
  const cased = attrs.map((part, i) =>
    i % 2 ? part : ((svg ? SVG_ATTRIBUTES : MATHML_ATTRIBUTES).get(part) ?? part),
  );
  const element = new ElementNode((svg && SVG_ELEMENTS.get(tag.name)) || tag.name, namespace, cased);
  tree.addElement(element);
  if (!selfClosing) tree.push(element, FOREIGN_TAG);
}

export function startInForeign(tree: OpenElements, tag: Tag, attrs: Attributes, selfClosing: boolean): void {
  const { name, namespace } = tree.top.node;
  if ((tag.flags & LEAVES_FOREIGN) !== 0 || INTEGRATION_POINT.test(name))
    throw new Bailout('HTML in SVG or MathML');
  insertForeign(tree, tag, attrs, selfClosing, namespace);
}

export function endInForeign(tree: OpenElements, tag: Tag): void {
  const cased = SVG_ELEMENTS.get(tag.name);
  for (let open = tree.top; open.node.namespace !== HTML_NS; open = open.below) {
    if (open.node.name !== tag.name && open.node.name !== cased) continue;
    tree.close(open);
    return;
  }
  throw new Bailout('a stray end tag in SVG or MathML');
}
