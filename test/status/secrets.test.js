import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { defaultOptions } from 'silkline';
import { previewOf } from '../../dist/status/item-preview.js';
import { createClean } from '../../dist/status/secrets.js';

const clean = createClean(defaultOptions);

test('secrets in URLs and messages are hidden', () => {
  const texts = [
    'https://ada:hunter2@shop.example/',
    'https://hunter2@shop.example/',
    'Cannot reach redis://:hunter2@127.0.0.1:6379/0.',
    'postgres://ada:a@hunter2@db/shop?sslpassword=hunter2',
    'socks5://ada:hunter2@proxy:1080',
    ...['token', 'access_token', 'apiKey', 'key', 'X-Amz-Signature', 'PHPSESSID', 'user%5Bpassword%5D'].map(
      (name) => `https://shop.example/?page=2&${name}=hunter2&sort=up`,
    ),
    'https://shop.example/a;jsessionid=hunter2',
    'https://shop.example/#id_token=hunter2',
    'https://shop.example/?next=%2Fa%3Ftoken%3Dhunter2',
    'https://shop.example/?next=%2Fa%3Fpage%3D2%26key%3Dhunter2',
    'https://shop.example/?next=/a?token=hunter2',
    'https://shop.example/?next=https%3A%2F%2Fada%3Ahunter2%40other.example',
    'It answered {"ok":false,"client_secret":"a \\" hunter2"}',
    'host=db password="a hunter2"',
    'Authorization: Basic hunter2',
    'Refused Bearer hunter2hunter2',
    'eyJhbGciOiJIUzI1NiJ9.eyJzdWIiOiIxIn0.hunter2',
  ];
  for (const text of texts) assert.doesNotMatch(clean(text), /hunter2/, text);
  assert.equal(
    clean('http://a.example/?a=1&token=x&b=2 answered 500'),
    'http://a.example/?a=1&token=***&b=2 answered 500',
  );
});

test('ordinary text is left as it is', () => {
  const texts = [
    'https://shop.example/@ada?author=ada&keyword=monkey&zipcode=1&page=2',
    'https://shop.example?mail=ada@mail.example',
    'The secretary said: "price": "12"',
  ];
  for (const text of texts) assert.equal(clean(text), text);
});

test("the secrets in the run's options are hidden wherever they appear", () => {
  const options = {
    auth: { username: 'ada', password: 'open sesame!' },
    proxy: ['http://ada:pr%40xy-pw@proxy:8080'],
    job: 'redis://:queue-pw@redis',
    headers: { 'X-Api-Key': 'k-12345', Cookie: 'lang=english; id=0123456789abcdef' },
    args: { token: 'bot-777', category: 'books' },
  };
  const text =
    'open sesame! open+sesame%21 pr@xy-pw queue-pw /k-12345/ 0123456789abcdef bot-777 english books';
  assert.equal(
    createClean({ ...defaultOptions, ...options })(text),
    '*** *** *** *** /***/ *** *** english books',
  );
});

test('no cut shows the start of a secret', () => {
  const property = fc.property(fc.nat(400), fc.integer({ min: 5940, max: 6000 }), (short, long) => {
    for (const before of ['x'.repeat(short), `?token=${'x'.repeat(long)}`]) {
      const shown = clean(`${before} https://ada:ZZZZZZZZZZZZZZZZ@shop.example/`);
      assert.ok(shown.length <= 301 && !shown.includes('Z'), shown);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 100 });
});

test("an item's preview is short, and hides secret fields at any depth", () => {
  const item = {
    author: 'Ada\n\u202eL.',
    apiKey: 'hunter2',
    account: { name: 'ada', user_password: 'hunter2' },
    jar: new Map([['Set-Cookie', 'hunter2']]),
    tags: Array.from({ length: 1000 }, (_, index) => index),
    photo: Buffer.alloc(2000),
    at: new Date(0),
    text: 'word '.repeat(100_000),
  };
  item.self = [item];
  assert.deepEqual(Object.fromEntries(previewOf(item, clean)), {
    author: 'Ada \\u202eL.',
    apiKey: '***',
    account: '{ name: ada, user_password: *** }',
    jar: '{ Set-Cookie: *** }',
    tags: '[0, 1, 2, 3, 4, …]',
    photo: '(2.0 kB)',
    at: '1970-01-01T00:00:00.000Z',
    text: `${'word '.repeat(28)}…`,
    self: '[{ author: Ada \\u202eL., apiKey: ***, account: …, jar: …, tags: …, … }]',
  });
});
