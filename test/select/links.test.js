import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ORIGIN, page } from './support/pages.js';

const site =
  page(`<base href=/shop/><nav><a class=next href="2?b=%7e&a=1#top" rel="next NoFollow"> Next\n<b>page</b></a></nav>
<a href=a.PDF?x>Manual</a><a href="a.PDF?x">Again</a><map><area href=//cdn.shop.example/m></map>
<a href="http://notshop.example/">Other</a><img src=i.png><a>none</a>
<a href="mailto:a@shop.example">m</a><a href="javascript:1">j</a><a href="http://[">bad</a>`);
const [NEXT, PDF] = [`${ORIGIN}/shop/2?b=%7e&a=1#top`, `${ORIGIN}/shop/a.PDF?x`];
const [CDN, OTHER] = ['http://cdn.shop.example/m', 'http://notshop.example/'];

test('a link has its URL as written, its text, its fragment and nofollow', () => {
  assert.deepEqual(site.links().slice(0, 2), [
    { url: NEXT, text: 'Next page', fragment: 'top', nofollow: true },
    { url: PDF, text: 'Manual', fragment: '', nofollow: false },
  ]);
});

for (const [name, options, expected] of [
  ['no option', undefined, [NEXT, PDF, CDN, OTHER]],
  ['allow', { allow: [/shop\//g, '/m$'] }, [NEXT, PDF, CDN]],
  ['deny, which beats allow', { allow: 'shop/', deny: /pdf/i }, [NEXT]],
  ['allowDomains', { allowDomains: 'Shop.example' }, [CDN]],
  ['denyDomains', { denyDomains: ['shop.example', '127.0.0.1'] }, [OTHER]],
  ['within', { within: ['map', 'nav'] }, [NEXT, CDN]],
  ['within, naming the link itself', { within: 'a.next' }, [NEXT]],
  ['within a selection', { within: site.root.xpath('//map') }, [CDN]],
  ['within nothing', { within: 'footer' }, []],
  ['tags and attrs', { tags: ['IMG', 'area'], attrs: ['href', 'src'] }, [CDN, `${ORIGIN}/shop/i.png`]],
  ['denyExtensions', { denyExtensions: ['pdf', '.example'] }, [NEXT, CDN, OTHER]],
  ['text', { text: /^again$/i }, [PDF]],
  ['unique: false', { unique: false, allow: 'PDF' }, [PDF, PDF]],
]) {
  test(`links with ${name}`, () =>
    assert.deepEqual(
      site.links(options).map(({ url }) => url),
      expected,
    ));
}

test('bad options are refused', () => {
  assert.throws(() => site.links({ alow: /a/ }), { code: 'UNKNOWN_OPTION', message: /"allow"/ });
  assert.throws(() => site.links({ deny: 1 }), { code: 'INVALID_OPTION' });
  assert.throws(() => site.links({ deny: '*.pdf' }), {
    code: 'INVALID_OPTION',
    message: /regular expression/,
  });
});
