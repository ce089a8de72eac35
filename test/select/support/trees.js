import { parse } from 'parse5';

// Both trees as one line a node, so that they compare as strings. The reference is parse5's own tree.

export function describeOurs(document) {
  const lines = [`quirks ${document.quirks}`];
  const walk = (parent, indent) => {
    for (const node of parent.children) {
      if (node.kind === 10)
        lines.push(`doctype ${JSON.stringify([node.name, node.publicId, node.systemId])}`);
      else if (node.type !== 'tag') lines.push(`${indent}#${node.type} ${JSON.stringify(node.data)}`);
      else {
        lines.push(`${indent}<${node.name}> ${node.namespace} ${JSON.stringify(node.attrs)}`);
        walk(node.content ?? node, `${indent} `);
      }
    }
  };
  walk(document, '');
  return lines.join('\n');
}

export function describeReference(html) {
  const document = parse(html, { scriptingEnabled: false });
  const lines = [`quirks ${document.mode === 'quirks'}`];
  const walk = (parent, indent) => {
    for (const node of parent.childNodes) {
      if (node.nodeName === '#documentType') {
        lines.push(`doctype ${JSON.stringify([node.name, node.publicId, node.systemId])}`);
      } else if (!node.tagName)
        lines.push(`${indent}${node.nodeName} ${JSON.stringify(node.value ?? node.data)}`);
      else {
        const attrs = node.attrs.flatMap(({ prefix, name, value }) => [
          prefix ? `${prefix}:${name}` : name,
          value,
        ]);
        lines.push(`${indent}<${node.tagName}> ${node.namespaceURI} ${JSON.stringify(attrs)}`);
        walk(node.content ?? node, `${indent} `);
      }
    }
  };
  walk(document, '');
  return lines.join('\n');
}

/** What a builder records beside the tree: document order, the element list, the base and the form owners. */
export function describeRecords(document) {
  const orders = [];
  const walk = (parent) => {
    for (const node of parent.children) {
      orders.push(node.order);
      if (node.type === 'tag') walk(node.content ?? node);
    }
  };
  walk(document);
  const { elements, base, formOwners } = document;
  const owners = elements.map((element) => elements.indexOf(formOwners?.get(element)));
  return JSON.stringify([orders, elements.map(({ order }) => order), base?.order, owners]);
}
