import assert from 'node:assert/strict';
import { buffer } from 'node:stream/consumers';
import { test } from 'node:test';
import fc from 'fast-check';
import { chromium } from 'playwright-core';
import { parseHtml } from 'silkline';
import { findProgram, needs, until } from '../support/programs.js';
import { serve } from '../support/site.js';
import { FORMS, requestLine } from './support/forms.js';

const executablePath = findProgram('chromium');
const one = (...values) => fc.constantFrom(...values);
const join = (...parts) => fc.tuple(...parts).map((all) => all.join(''));

const tags = one(
  '<div>',
  '<div class=a>',
  '<p>',
  '<b class="a b">',
  '<ul><li>',
  '<li title=x>',
  '<table><td>',
  '<i></i>',
);
// No doctype: Chromium counts it as a node, which XPath does not.
const pages = fc
  .array(fc.oneof(tags, tags, one('</div>', '</b>', '</ul>', '</table>', 'x', ' ', '<!--c-->')), {
    minLength: 25,
    maxLength: 40,
  })
  .map((pieces) => pieces.join(''));

const simple = join(
  one('div', 'p', 'b', 'li', 'TD', 'i', '*', '*', '.a'),
  one(
    '',
    '',
    '',
    '',
    '.b',
    '[title]',
    ':empty',
    ':first-child',
    ':last-child',
    ':first-of-type',
    ':last-of-type',
    ':nth-child(2n+1)',
    ':nth-last-of-type(2)',
    ':only-of-type',
  ),
);
const combinator = one(' ', ' ', ' > ', ' + ', ' ~ ');
const chain = (part) =>
  fc.oneof(part, join(part, combinator, part), join(part, combinator, part, combinator, part));
const nested = fc.oneof(
  join(one(':has('), combinator, chain(simple)),
  join(one(':not(', ':is('), chain(simple)),
);
const selectors = join(
  one('', '', '', ':scope > '),
  chain(fc.oneof(simple, join(one('div', '*'), nested, one(')')))),
);

const step = join(
  one(
    '',
    'following::',
    'preceding::',
    'ancestor::',
    'following-sibling::',
    'preceding-sibling::',
    'descendant::',
  ),
  one('div', 'P', 'b', '*', 'text()', 'comment()'),
  one(
    '',
    '[1]',
    '[2]',
    '[last()]',
    '[@class][1]',
    '[position() < 3]',
    '[preceding::b]',
    '[following::*[1][self::i]]',
  ),
);
const expressions = join(one('//', './/', ''), step, fc.oneof(one(''), join(one('/'), step)));

/** Runs in the browser. Nodes are given as their positions in the document. */
function askBrowser(cases) {
  return cases.map(([html, selector, expression]) => {
    const document = new DOMParser().parseFromString(html, 'text/html');
    const nodes = [document];
    for (const walker = document.createTreeWalker(document); walker.nextNode(); )
      nodes.push(walker.currentNode);
    const scope = document.querySelector('div') ?? document.body;
    const result = document.evaluate(expression, scope, null, XPathResult.ORDERED_NODE_SNAPSHOT_TYPE);
    const evaluated = Array.from({ length: result.snapshotLength }, (_, i) => result.snapshotItem(i));
    const found = [[...scope.querySelectorAll(selector)], evaluated];
    return [
      document.documentElement.outerHTML,
      ...found.map((list) => list.map((node) => nodes.indexOf(node))),
    ];
  });
}

test('against Chromium', needs(executablePath, 'chromium'), async (t) => {
  const args = [
    '--disable-gpu',
    '--disable-quic',
    '--disable-background-networking',
    '--disable-component-update',
  ];
  const browser = await chromium.launch({ executablePath, args });
  t.after(() => browser.close());
  const tab = await browser.newPage();

  await t.test('controls are in the same states', async () => {
    const html = `<input><input type=Date readonly placeholder=""><input type=odd placeholder=a><input type=radio>
      <input placeholder=a value=b><textarea placeholder=a></textarea><textarea disabled>x</textarea>
      <fieldset disabled><legend><input></legend><input><fieldset><button></button></fieldset></fieldset>
      <select><optgroup disabled><option>a</optgroup><option>b</select><details open></details><details></details>
      <p contenteditable><b>x</b><i contenteditable=false>y</i></p><a disabled open>z</a>`;
    const states = [':disabled', ':enabled', ':read-only', ':read-write', ':placeholder-shown', ':open'];
    await tab.setContent(html);
    for (const state of states) {
      const theirs = await tab.evaluate(
        (css) => [...document.querySelectorAll(css)].map((node) => node.outerHTML),
        state,
      );
      assert.deepEqual(parseHtml(html).css(state).getAll(), theirs, state);
    }
  });

  await t.test('markup, CSS and XPath are the same on generated pages', async () => {
    const options = { seed: Number(process.env.SEED ?? 3), numRuns: Number(process.env.RUNS ?? 1500) };
    const cases = fc.sample(fc.noBias(fc.tuple(pages, selectors, expressions)), options);
    const answers = await tab.evaluate(askBrowser, cases);
    cases.forEach(([html, selector, expression], i) => {
      const page = parseHtml(html);
      const [scope = page.css('body')] = page.css('div');
      const found = [scope.css(selector), scope.xpath(expression)].map(({ nodes }) =>
        nodes.map(({ order }) => order),
      );
      assert.deepEqual([page.css('html').get(), ...found], answers[i], cases[i].join('\n'));
    });
    for (const column of [1, 2])
      assert.ok(answers.filter((answer) => answer[column].length > 0).length > 150);
  });

  await t.test('the expectations for forms are what it sends', async (t) => {
    let form;
    let received;
    const site = await serve(t, async (req, res) => {
      const body = await buffer(req);
      if (req.method === 'GET' && req.url === '/dir/page?old') {
        res.setHeader('content-type', `text/html; charset=${form[2] ?? 'utf-8'}`);
        return form[0];
      }
      if (req.url !== '/favicon.ico')
        received = requestLine(req.method, req.url, req.headers['content-type'], body);
      res.writeHead(204).end();
    });
    for (form of Object.values(FORMS)) {
      received = undefined;
      await tab.goto(site.url('/dir/page?old'));
      await tab.evaluate(() => {
        const { go } = document.forms;
        go.noValidate = true;
        const controls = [...document.querySelectorAll('input, button')];
        controls.find((control) => control.form === go && /submit|image/.test(control.type)).click();
      });
      assert.equal(await until(() => received), form[1]);
    }
  });
});
