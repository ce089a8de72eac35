import assert from 'node:assert/strict';
import { test } from 'node:test';
import { DOMParser } from '@xmldom/xmldom';
import fc from 'fast-check';
import { parseXml } from 'silkline';
import xpath from 'xpath';

const one = (...values) => fc.constantFrom(...values);
const join = (...parts) =>
  fc
    .tuple(...parts.map((part) => (typeof part === 'string' ? fc.constant(part) : part)))
    .map((all) => all.join(''));

const { element } = fc.letrec((tie) => ({
  node: fc.oneof(
    { maxDepth: 3 },
    one('1', '2', 'x', ' x  y ', '<!--c-->', '<?p d?>', '<b/>'),
    tie('element'),
    tie('element'),
  ),
  element: fc
    .tuple(
      one('a', 'b', 'c', 'n:a'),
      fc.subarray([' i="1"', ' j="2"', ' k="x"', ' n:i="3"']),
      fc.array(tie('node'), { maxLength: 4 }),
    )
    .map(([name, attrs, children]) => `<${name}${attrs.join('')}>${children.join('')}</${name}>`),
}));
const documents = join('<r xmlns:n="urn:n">', element, element, '</r>');

// The package gets `following` and `preceding` wrong, so it is given their definitions in other axes.
const DEFINITIONS = {
  following: 'ancestor-or-self::node()/following-sibling::node()/descendant-or-self',
  preceding: 'ancestor-or-self::node()/preceding-sibling::node()/descendant-or-self',
};
const AXES = [
  '',
  '',
  '',
  'descendant::',
  'descendant-or-self::',
  'parent::',
  'ancestor::',
  'ancestor-or-self::',
].concat(['self::', 'following-sibling::', 'preceding-sibling::']);
const nodeTest = one(
  'a',
  'b',
  'c',
  '*',
  '*',
  'n:a',
  'n:*',
  'text()',
  'node()',
  'comment()',
  'processing-instruction("p")',
);

const { expression } = fc.letrec((tie) => {
  const deep = (...choices) => fc.oneof({ maxDepth: 3, depthIdentifier: 'expression' }, ...choices);
  const [nodes, string, number, boolean, any] = ['nodes', 'string', 'number', 'boolean', 'expression'].map(
    tie,
  );
  const predicate = deep(
    one(
      '',
      '',
      '[1]',
      '[2]',
      '[last()]',
      '[position() < 3]',
      '[position() > 1]',
      '[@i]',
      '[b][1]',
      '[2][@j]',
    ),
    fc.constant(''),
    join('[', any, ']'),
  );
  const step = fc.oneof(
    { weight: 8, arbitrary: join(one(...AXES), nodeTest, predicate) },
    join(one('following::', 'preceding::'), nodeTest),
    one('.', '..'),
  );
  const path = join(
    one('', '//', '//', './/', '/r/'),
    fc.array(step, { minLength: 1, maxLength: 2 }).map((steps) => steps.join('/')),
    one('', '', '', '/@i', '/@*[. > 1]', '/@n:i', '/@j/..'),
  );
  return {
    nodes: deep(
      one('.', '//b', '@i', '*'),
      path,
      path,
      join('(', nodes, ' | ', nodes, ')'),
      join('(', nodes, ')', predicate),
    ),
    string: deep(
      one('"x"', '"1"', '"a"', 'string()', 'name()', '$s'),
      join(one('string(', 'normalize-space(', 'name(', 'namespace-uri('), nodes, ')'),
      // The package makes up local names such as "#text" for nodes that have none.
      join('local-name((', nodes, ')[name()])'),
      join(one('concat(', 'substring-before(', 'substring-after('), string, ', (', any, '))'),
      join('substring(', string, one(', 2', ', 1, 2', ', 1.5, 2.6', ', 0, 3'), ')'),
      join('translate(', string, ', "x1", "y")'),
    ),
    number: deep(
      one('1', '2', '0.5', '$n'),
      join('count(', nodes, ')'),
      one('sum(//@i)', 'number(//@j)', 'number("x")'),
      join('string-length(', string, ')'),
      join(one('floor(', 'ceiling(', 'round(', '-('), number, ')'),
      join('(', number, one(' + ', ' - ', ' * ', ' div ', ' mod '), number, ')'),
    ),
    boolean: deep(
      one('true()', 'false()'),
      join('(', any, one(' = ', ' != ', ' and ', ' or '), any, ')'),
      join(
        '(',
        fc.oneof(number, one('.//@i', './/@*')),
        one(' < ', ' <= ', ' > ', ' >= '),
        fc.oneof(number, one('//@j', '@*')),
        ')',
      ),
      join(one('not(', 'boolean('), any, ')'),
      join(one('contains(', 'starts-with('), string, ', ', string, ')'),
    ),
    expression: fc.oneof(nodes, nodes, nodes, string, number, boolean),
  };
});

/** Where a node is, in a form that both trees can give. */
function address(node) {
  const parent = node.ownerElement ?? node.parentNode ?? node.parent;
  if (!parent) return '';
  if (node.nodeType === 2 || node.kind === 2) return `${address(parent)}/@${node.name}`;
  return `${address(parent)}/${Array.from(parent.childNodes).indexOf(node)}`;
}

function reference(xml, source, options) {
  const node = new DOMParser().parseFromString(xml, 'text/xml').documentElement;
  const defined = source.replace(/(following|preceding)(?=::)/g, (axis) => DEFINITIONS[axis]);
  const result = xpath.parse(defined).evaluate({ node, ...options });
  return result instanceof xpath.XNodeSet ? result.toArray().map(address) : [result.stringValue()];
}

test('XPath agrees with the xpath package on generated trees and expressions', () => {
  const [variables, namespaces] = [{ s: 'x', n: 2 }, { n: 'urn:n' }];
  let matched = 0;
  fc.assert(
    fc.property(documents, expression, (xml, source) => {
      const { items, nodes } = parseXml(xml)
        .xpath('/r')
        .xpath(source, { ...variables, namespaces });
      if (nodes.length > 1) matched++;
      assert.deepEqual(
        nodes.length > 0 ? nodes.map(address) : items,
        reference(xml, source, { variables, namespaces }),
      );
    }),
    {
      seed: Number(process.env.SEED ?? 3),
      includeErrorInReport: true,
      numRuns: Number(process.env.RUNS ?? 1500),
    },
  );
  assert.ok(matched > 50, `only ${matched} expressions matched several nodes`);
});
