import assert from 'node:assert/strict';
import { test } from 'node:test';
import { pageWith, repeat } from './pages.js';

const SITE = 'https://shop.example';
const nextOf = (html, path = '/list', headers = {}) =>
  pageWith(html, SITE + path, headers)
    .nextPage()
    ?.url.slice(SITE.length);
const link = (page, text = page) => `<a href="/list?page=${page}">${text}</a>`;

test('the result is a link', () => {
  assert.deepEqual(pageWith('<a rel="nofollow" href="?page=2#top">Next »</a>').nextPage(), {
    url: `${SITE}/list?page=2#top`,
    text: 'Next »',
    fragment: 'top',
    nofollow: true,
  });
});

test('"next" is known in many languages', () => {
  const labels = [
    'Next page',
    '<span>Go to next page</span><span>Next</span>',
    'Weiter',
    'Nächste Seite',
    'Page suivante',
    'Siguiente',
    'Próxima',
    'Successiva',
    'Volgende',
    'Następna',
    'Další',
    'Sonraki',
    'Вперёд',
    'Следующая страница',
    'Επόμενη',
    '下一页',
    '次へ',
    '次の20件',
    '다음',
    'التالي',
    'הבא',
    'ถัดไป',
    'Trang sau',
    'Next page (2 of 5)',
    'Kitas puslapis',
    'eine Seite vor',
  ];
  for (const label of labels)
    assert.equal(nextOf(`<a href="/a">About</a><a href="/b">${label}</a>`), '/b', label);
});

test('arrows, icons and markup count where the URL or the place agrees', () => {
  const pages = [
    link(1, '‹') + link(3, '›') + link(9, '»'),
    link(1, 'Previous') + link(3, '<img alt="Next">'),
    `<li class="next">${link(3, '')}</li>`,
    `<div class="pagination">${link(3, '<i class="fa fa-angle-right"></i>')}</div>`,
    `<div class="nav-previous">${link(3, '← Older posts')}</div><div class="nav-next">${link(1, 'Newer posts →')}</div>`,
    link(3, 'Load more'),
    link(3, '<svg><use href="/icons.svg#chevron-right"></use></svg>'),
    '<link rel="next" href="?page=3">',
  ];
  for (const html of pages) assert.equal(nextOf(html, '/list?page=2'), '/list?page=3', html);
  assert.equal(
    nextOf('[]', '/api', { 'content-type': 'application/json', link: '</api?c=x>; rel="next"' }),
    '/api?c=x',
  );
});

test('a numbered pager needs no "next"', () => {
  const to = (name, text) => `<a href="/list/${name}">${text}</a>`;
  assert.equal(nextOf(`<b>1</b>${link(2)}${link(3)}`), '/list?page=2');
  assert.equal(nextOf(`${link(1)} [2] ${link(3)}`, '/list?page=2'), '/list?page=3');
  assert.equal(
    nextOf(`<ul><li>${to('a', 1)}<li class="active">${to('b', 2)}<li>${to('c', 3)}<li>${to('d', 4)}</ul>`),
    '/list/c',
  );
  assert.equal(nextOf(`<b>Page 1</b> ${link(2, 'Page 2')}`), '/list?page=2');
  assert.equal(
    nextOf('<b>1</b> <a href="?perpage=20&page=2">2</a>', '/list?perpage=20&page=1'),
    '/list?perpage=20&page=2',
  );
  assert.equal(nextOf(`<b>۱</b> ${to('b', '۲')} ${to('c', '۳')}`), '/list/b');
  assert.equal(nextOf(`${link(1)} ${link(2)} ${link(3)}`), '/list?page=2');
  assert.equal(nextOf(repeat(3, (at) => `<a href="?start=${at * 20}">${at + 1}</a> `)), '/list?start=20');
  assert.equal(nextOf('1-10 | <a href="?start=10">11-20</a>'), '/list?start=10');
  assert.equal(
    nextOf(`${link(1095, '1,095')} <b>1,096</b> ${link(1097, '1,097')}`, '/list?page=1096'),
    '/list?page=1097',
  );
});

test('the last page has no next page', () => {
  const pages = [
    `${link(1)} ${link(2)} <b>3</b> <span>Next</span>`,
    link(2, 'Previous') + link(3, 'Next'),
    '<a href="#">Next</a><a href="javascript:go()">Next</a>',
    `<li class="disabled">${link(4, 'Next')}</li>`,
    link(1, 'Next'),
    '<a href="/list?page=3&sid=1">Next</a>',
    `<link rel="next" href="?page=4"><p class="pager">${link(1)} ${link(2)} 3</p>`,
  ];
  for (const html of pages) assert.equal(nextOf(html, '/list?page=3'), undefined, html);
});

test('other things that have a next are left out', () => {
  const pages = [
    '<a href="/b">Next post</a><a href="/c">Next day delivery</a><a href="/d">Next Generation kettles</a>',
    '<link rel="next" title="A post" href="/b"><a rel="next" class="next" href="/b">How to boil water</a>',
    '<div class="carousel"><a href="/b">Next</a></div>',
    '<table class="calendar"><tr><td>1<td><a href="/2025/03/02">2</a><td>3</table>',
    '<p class="pagination"><a href="/thread?page=1">1</a> <a href="/thread?page=2">2</a></p>',
    repeat(3, (at) => `<p>News <a href="/news/${'abc'[at]}">weiter</a></p>`),
    '<a href="/index.php">Weiter</a>',
    repeat(4, (at) => `<p><a href="/pots/${at}">Pot ${at}</a></p>`),
    '<link rel="next" href="/how-to-boil-water-quickly/">',
    '<p class="pager"><a class="next" href="?limit=all">Show all</a></p>',
  ];
  for (const html of pages) assert.equal(nextOf(html), undefined, html);
});
