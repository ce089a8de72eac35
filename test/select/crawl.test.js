import assert from 'node:assert/strict';
import { buffer } from 'node:stream/consumers';
import { test } from 'node:test';
import { crawl } from 'silkline';
import { serve } from '../support/site.js';
import { FORMS, requestLine } from './support/forms.js';
import { bytes } from './support/pages.js';

/** Serves one page, follows its `a#go` or submits its `form#go`, and gives the request that arrives. */
async function arriving(t, body, type, options = {}) {
  let received;
  const site = await serve(t, async (req, res) => {
    const sent = await buffer(req);
    if (req.method === 'GET' && req.url === '/dir/page?old')
      res.writeHead(200, { 'content-type': type }).end(body);
    else {
      received = requestLine(req.method, req.url, req.headers['content-type'], sent);
      res.end();
    }
  });
  const spider = {
    name: 'go',
    start: site.url('/dir/page?old'),
    parse: (response) =>
      response.css('form#go').length > 0
        ? response.submit('#go', {}, 'end')
        : response.followAll('a#go', 'end'),
    callbacks: { end() {} },
  };
  await crawl(spider, { log: 'silent', ...options }).toArray();
  return received;
}

test('a crawl sends each form as a browser does', async (t) => {
  for (const [html, expected, charset = 'utf-8'] of Object.values(FORMS)) {
    assert.equal(await arriving(t, html, `text/html; charset=${charset}`), expected);
  }
});

test('a crawl sends a link as a browser does', async (t) => {
  const link = bytes(
    '<meta charset=cp1251><!--<base href=/no/>--><base href=/b/><a id=go href=" \xe6\n?z=\xe6&a=%7e#f">',
  );
  assert.equal(await arriving(t, link, 'text/html'), 'GET /b/%D0%B6?z=%E6&a=%7e ');
  assert.equal(await arriving(t, link, 'text/html', { encoding: 'latin1' }), 'GET /b/%C3%A6?z=%E6&a=%7e ');
});
