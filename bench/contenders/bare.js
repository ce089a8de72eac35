// The bare loop with a tree: parseDocument and css-select.
import { compile, selectAll, selectOne } from 'css-select';
import { parseDocument } from 'htmlparser2';
import { fields } from '../support/fields.js';
import { loop } from './loop.js';

const [title, anchors] = ['title', 'a[href]'].map((selector) => compile(selector));
const queries = fields.map(([, selector, attribute]) => [compile(selector), attribute]);

loop((text) => {
  const document = parseDocument(text);
  return {
    title: selectOne(title, document)?.children[0]?.data,
    hrefs: selectAll(anchors, document).map((anchor) => anchor.attribs.href),
    fields: queries.map(([query, attribute]) => {
      const element = selectOne(query, document);
      return attribute ? element.attribs[attribute] : element.children[0].data;
    }),
  };
});
