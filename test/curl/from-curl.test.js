import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { requestFromCurl } from 'silkline';

const url = 'https://shop.test/api?f[a]=1&q=%20x';
const body = '{"a":"it\'s 100%d & \\"é\\" 😀!",\n"b":""}';
const headers = { 'content-type': 'application/json', cookie: 'a=1; b=2', 'sec-ch-ua': '"A";v="1"' };

const FORMS = {
  'Chrome for bash': String.raw`curl 'https://shop.test/api?f\[a\]=1&q=%20x' \
  -H 'content-type: application/json' \
  -b 'a=1; b=2' \
  -H 'sec-ch-ua: "A";v="1"' -H 'if-none-match: W/"1"' \
  --data-raw $'{"a":"it\'s 100%d & \\"é\\" \ud83d\ude00\u0021",\n"b":""}' ;`,
  'Chrome for cmd': String.raw`curl ^"https://shop.test/api?f^\[a^\]=1^&q=^%^20x^" ^
  -H ^"content-type: application/json^" ^
  -b ^"a=1; b=2^" ^
  -H ^"sec-ch-ua: ^\^"A^\^";v=^\^"1^\^"^" ^
  --data-raw ^"^{^\^"a^\^":^\^"it's 100^%^d ^& ^\^\^\^"^é^\^\^\^" 😀^!^\^",^

^\^"b^\^":^\^"^\^"^}^"`,
  'Firefox for bash': String.raw`curl 'https://shop.test/api?f[a]=1&q=%20x' --globoff --compressed -X POST -H 'Accept-Encoding: gzip, zstd' -H 'Content-Type: application/json' -H 'Connection: keep-alive' -H 'Cookie: a=1; b=2' -H 'Sec-CH-UA: "A";v="1"' -H 'TE: trailers' --data-binary $'{"a":"it\'s 100%d & \\"\xc3\xa9\\" 😀\041",\n"b":""}'`,
  'Firefox for Windows': String.raw`curl.exe "https://shop.test/api?f[a]=1&q="%"20x" --globoff -X POST -H "Content-Type: application/json" -H "Cookie: a=1; b=2" -H "Sec-CH-UA: ""A"";v=""1""" --data-raw "{""a"":""it's 100"%"d & \\""é\\"" 😀!"","^

"""b"":""""}"`,
};

for (const [form, command] of Object.entries(FORMS)) {
  test(`reads the form of ${form}`, () => {
    const request = requestFromCurl(command);
    assert.deepEqual(
      [request.method, request.url, request.headers, String(request.body)],
      ['POST', url, headers, body],
    );
  });
}

test('reads the flags that people write by hand, and lays init over them', () => {
  const got = requestFromCurl(
    'curl -sSLG shop.test/s?a=1 -d b=2 --data-urlencode "q=é &" -u me:pw -AMe -m 2 -x 127.0.0.1:1',
    { callback: 'next', headers: { a: 'b' } },
  );
  assert.deepEqual(
    [got.method, got.url, got.body, got.callback],
    ['GET', 'http://shop.test/s?a=1&b=2&q=%C3%A9%20%26', undefined, 'next'],
  );
  assert.deepEqual(got.headers, { authorization: `Basic ${btoa('me:pw')}`, 'user-agent': 'Me', a: 'b' });
  assert.deepEqual(got.overrides, { timeout: 2000, proxy: 'http://127.0.0.1:1' });
  assert.equal(requestFromCurl('curl -I --url=http://shop.test/').method, 'HEAD');
  assert.deepEqual(
    requestFromCurl("curl http://shop.test/ -XPUT -d a -H 'Empty;' -H 'None:' | jq .").headers,
    { 'content-type': 'application/x-www-form-urlencoded', empty: '' },
  );
  assert.equal(
    requestFromCurl('curl http://shop.test/ --json {}').headers['content-type'],
    'application/json',
  );
});

test('refuses what it cannot do, without repeating a secret', () => {
  for (const [rest, message] of [
    ["-u 'me:hush", /quote is not closed/],
    ['-d @hush.json', /names a file/],
    ['-b hush.txt', /names a file/],
    ['-F a=hush', /--form is not supported/],
    ['--heder=hush', /Did you mean "--header"/],
    ['-H', /has no value/],
    ['-H A: hush', /more than one URL/],
  ]) {
    assert.throws(
      () => requestFromCurl(`curl http://shop.test/ ${rest}`),
      (error) =>
        error.code === 'INVALID_CURL' && message.test(error.message) && !error.message.includes('hush'),
      rest,
    );
  }
  assert.throws(() => requestFromCurl('Invoke-WebRequest -Uri x'), /Copy as cURL/);
});

test('any body survives each way of quoting', () => {
  const quoting = fc.constantFrom(
    (text) => `'${text.replaceAll("'", "'\\''")}'`,
    (text) =>
      `$'${[...Buffer.from(text)].map((byte) => `\\x${byte.toString(16).padStart(2, '0')}`).join('')}'`,
    (text) =>
      `^"${text
        .replace(/[\\"]/g, '\\$&')
        .replace(/[^\w\s]/gu, '^$&')
        .replaceAll('\n', '^\n\n')}^"`,
  );
  const texts = fc.string({ unit: fc.constantFrom(...'ab "\'\\^%$`&|;\né😀-') });
  const property = fc.property(texts, quoting, (text, quote) => {
    assert.equal(
      String(requestFromCurl(`curl ${quote('http://shop.test/')} --data-raw ${quote(text)}`).body),
      text,
    );
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});
