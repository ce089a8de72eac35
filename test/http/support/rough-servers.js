// Rough but ordinary answers, each with the heading that Chromium 156 ends on. Strings are bytes, one to a character.
import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from 'node:zlib';

const OK = '<h1>ok</h1>';
const HTML = 'Content-Type: text/html\r\n';
const bytes = (given) => Buffer.from(given).toString('latin1');
const zip = (compress, text = OK) => bytes(compress(Buffer.from(text, 'latin1')));

const answer = (line, headers, body = '') =>
  `${line}\r\n${headers}Content-Length: ${body.length}\r\nConnection: close\r\n\r\n${body}`;
const page = (body, headers = '') => answer('HTTP/1.1 200 OK', HTML + headers, body);
const statusLine = (line) => answer(line, HTML, OK);
const header = (lines) => page(OK, `${lines}\r\n`);
const framed = (lines, body = OK) => `HTTP/1.1 200 OK\r\n${HTML}${lines}\r\nConnection: close\r\n\r\n${body}`;
const chunked = (body) => framed('Transfer-Encoding: chunked', body);
const encoded = (name, body) => page(body, `Content-Encoding: ${name}\r\n`);
const moved = (to, headers = '', line = '302 Found') =>
  answer(`HTTP/1.1 ${line}`, `Location: ${to}\r\n${headers}`);
const cookies = (...lines) => moved('/next', lines.map((line) => `Set-Cookie: ${line}\r\n`).join(''));
const meta = (content) => page(`<meta http-equiv="refresh" content="${content}"><h1>here</h1>`);
const form = page('<form id=go method=post action=/p><input name=a value=1><button>x</button></form>');
const CHUNKS = `b\r\n${OK}\r\n0\r\n\r\n`;
const NEXT = 'GET /next';
const gzip = zip(gzipSync);

/** Name, then the answer to `/` or all routes, then the heading where it is not "ok". */
const table = [
  ['no reason phrase', statusLine('HTTP/1.1 200')],
  ['spaces in the status line', statusLine('HTTP/1.1   200   OK ')],
  ['lower-case protocol', statusLine('http/1.1 200 ok')],
  ['protocol without a version', statusLine('HTTP 200 OK')],
  ['HTTP/2 in a status line', statusLine('HTTP/2 200')],
  ['HTTP/1.2', statusLine('HTTP/1.2 200 OK')],
  ['no status code', statusLine('HTTP/1.1 OK')],
  ['reason joined to the code', statusLine('HTTP/1.1 200OK')],
  ['Latin-1 and control bytes in the reason', statusLine('HTTP/1.1 200 Tr\xe8s\x01bien')],
  ['empty lines before the status line', statusLine('\r\n\r\nHTTP/1.1 200 OK')],
  ['BOM before the status line', statusLine('\xef\xbb\xbfHTTP/1.1 200 OK')],
  ['two status lines', statusLine('HTTP/1.1 200 OK\r\nHTTP/1.1 200 OK')],
  ['bare line feeds', `HTTP/1.1 200 OK\nContent-Type: text/html\nContent-Length: 11\n\n${OK}`],
  ['mixed line ends', `HTTP/1.1 200 OK\r\nContent-Type: text/html\nContent-Length: 11\n\r\n${OK}`],
  ['bare carriage return in a header', header('X-A: 1\rX-B: 2')],
  ['doubled carriage return', header('X-A: 1\r')],
  ['control bytes in a value', header('X-Trace: a\x01b\x7f')],
  ['line without a colon', header('img-src self')],
  ['line without a name', header(': value')],
  ['space in a name', header('X Powered By: hand')],
  ['bytes beyond ASCII in a name', header('X-Caf\xc3\xa9: 1')],
  ['folded header', header('X-Policy: a;\r\n  b\r\n\tc')],
  ['folded first header', statusLine('HTTP/1.1 200 OK\r\n X-A: 1')],
  ['empty value', header('X-Empty:')],
  ['header named like a member of Object', header('constructor: a\r\n__proto__: b\r\n__proto__: c')],
  ['header of 100 kB', header(`X-Policy: ${'a'.repeat(100_000)}`)],
  ['3,000 headers', header(Array.from({ length: 3000 }, (_, n) => `X-${n}: ${n}`).join('\r\n'))],
  ['offer to upgrade', header('Upgrade: h2,h2c\r\nConnection: Upgrade')],
  ['space before the colon', framed('Content-Length : 11')],
  ['space after the length', framed('Content-Length:\t11  ')],
  ['the same length twice', framed('Content-Length: 11\r\nContent-Length: 11')],
  ['the same length in a list', framed('Content-Length: 11, 11')],
  ['length that is no number', framed('Content-Length: abc')],
  ['negative length', framed('Content-Length: -1')],
  ['empty length', framed('Content-Length: ')],
  ['length with leading zeros', framed('Content-Length: 0000011')],
  ['length beyond 64 bits', framed('Content-Length: 99999999999999999999999')],
  ['more bytes than the length', framed('Content-Length: 6', '<h1>okay</h1>')],
  ['a second answer after the first', page(OK) + page('<h1>no</h1>')],
  ['no length', `HTTP/1.0 200 OK\r\n${HTML}\r\n${OK}`],
  ['no length, yet keep-alive', `HTTP/1.1 200 OK\r\n${HTML}Connection: keep-alive\r\n\r\n${OK}`],
  ['no headers at all', `HTTP/1.0 200 OK\r\n\r\n${OK}`],
  ['length beside chunked', framed('Content-Length: 5\r\nTransfer-Encoding: chunked', CHUNKS)],
  ['chunked twice', framed('Transfer-Encoding: chunked\r\nTransfer-Encoding: chunked', CHUNKS)],
  ['Chunked in capitals', framed('Transfer-Encoding: CHUNKED ', CHUNKS)],
  ['chunked before identity', framed('Transfer-Encoding: chunked, identity', CHUNKS)],
  ['identity beside a length', framed('Transfer-Encoding: identity\r\nContent-Length: 11')],
  ['HTTP/1.0 that claims chunks', `HTTP/1.0 200 OK\r\n${HTML}Transfer-Encoding: chunked\r\n\r\n${OK}`],
  ['space after a chunk size', chunked(`b  \r\n${OK}\r\n0 \r\n\r\n`)],
  ['padded chunk size', chunked(`00000000000000000B\r\n${OK}\r\n000\r\n\r\n`)],
  ['chunk extensions', chunked(`b ;a=b c;d="e\r\n${OK}\r\n0;x\r\n\r\n`)],
  ['chunks with bare line feeds', chunked('5\n<h1>o\n6\nk</h1>\n0\n\n')],
  ['trailers', chunked(`b\r\n${OK}\r\n0\r\nX-Sum: 1\r\nno colon\r\nContent-Length: 3\r\n\r\n`)],
  ['no empty line after the last chunk', chunked(`b\r\n${OK}\r\n0\r\n`)],
  ['junk after the last chunk', chunked(`${CHUNKS}junk`)],
  ['100 that nobody asked for', `HTTP/1.1 100 Continue\r\n\r\n${page(OK)}`],
  ['102 and 103', `HTTP/1.1 102 Wait\r\n\r\nHTTP/1.1 103 Hints\r\nLink: </a>\r\n\r\n${page(OK)}`],
  ['gzip without its trailer', encoded('gzip', gzip.slice(0, -8))],
  ['gzip with a wrong checksum', encoded('gzip', `${gzip.slice(0, -8)}12345678`)],
  ['gzip with junk after it', encoded('gzip', `${gzip}\n<!-- cached -->`)],
  [
    'gzip with a file name',
    encoded('gzip', `${gzip.slice(0, 3)}\x08${gzip.slice(4, 10)}a.html\0${gzip.slice(10)}`),
  ],
  [
    'gzip cut in its data',
    encoded('gzip', zip((text) => gzipSync(text, { level: 0 }), `${OK}<p>and so on`).slice(0, -12)),
  ],
  // Chromium reads only the first member, and loses the rest.
  ['gzip in two members', encoded('gzip', zip(gzipSync, '<h1>ok') + zip(gzipSync, ' too</h1>')), 'ok too'],
  ['x-gzip in capitals', encoded('X-GZIP', gzip)],
  ['gzip twice', encoded('gzip\r\nContent-Encoding: gzip', zip(gzipSync, gzip))],
  ['gzip, then deflate', encoded('gzip, deflate', zip(deflateSync, gzip))],
  ['gzip, then brotli', encoded('gzip,br', zip(brotliCompressSync, gzip))],
  [
    'gzip in chunks',
    framed(
      'Content-Encoding: gzip\r\nTransfer-Encoding: chunked',
      `1\r\n${gzip[0]}\r\n${(gzip.length - 1).toString(16)}\r\n${gzip.slice(1)}\r\n0\r\n\r\n`,
    ),
  ],
  [
    'length from before gzip',
    framed('Content-Encoding: gzip\r\nContent-Length: 500', zip(gzipSync, OK.padEnd(500))),
  ],
  ['deflate', encoded('deflate', zip(deflateSync))],
  ['deflate without a header', encoded('deflate', zip(deflateRawSync))],
  ['deflate without its checksum', encoded('deflate', zip(deflateSync).slice(0, -4))],
  ['deflate with junk after it', encoded('deflate', `${zip(deflateSync)}junk`)],
  ['brotli without its end', encoded('br', `\x0b\x05\x80${OK}`)],
  ['brotli with junk after it', encoded('br', `${zip(brotliCompressSync)}junk`)],
  ['unknown encoding', encoded('none', OK)],
  ['a charset as the encoding', encoded('UTF-8', OK)],
  ['empty encoding', encoded('', OK)],
  ['two content types', page('<h1>\xcf\xf0</h1>', 'Content-Type: text/html; charset=windows-1251\r\n'), 'Пр'],
  ['UTF-8 in Location', moved('/caf\xc3\xa9?q=\xc3\xa0'), 'GET /caf%C3%A9?q=%C3%A0'],
  ['Latin-1 in Location', moved('/caf\xe9?q=\xe9'), 'GET /caf%E9?q=%E9'],
  ['UTF-8 ending in 0xA0 in a rough Location', moved('/voil\xc3\xa0', 'rough\r\n'), 'GET /voil%C3%A0'],
  ['spaces in Location', moved('  /a b?c=d e  '), 'GET /a%20b?c=d%20e'],
  ['three slashes in Location', moved('///{host}/next'), NEXT],
  ['backslashes in Location', moved('\\a\\..\\next'), NEXT],
  ['capitals in Location', moved('HTTP://{host}/next#part'), NEXT],
  ['scheme alone in Location', moved('http:next'), NEXT],
  ['query alone in Location', moved('?a=1'), 'GET /?a=1'],
  ['stray percent sign in Location', moved('/100%?a=%zz'), 'GET /100%?a=%zz'],
  ['the same Location twice', moved('/next', 'Location: /next\r\n'), NEXT],
  ['Location on a 200', header('Location: /next')],
  [
    'redirect whose body is cut short',
    'HTTP/1.1 302 Found\r\nLocation: /next\r\nContent-Length: 99\r\n\r\nx',
    NEXT,
  ],
  [
    'redirect whose body is no gzip',
    answer('HTTP/1.1 301 Moved', 'Location: /next\r\nContent-Encoding: gzip\r\n', 'moved'),
    NEXT,
  ],
  [
    'redirect with broken chunks',
    'HTTP/1.1 302 Found\r\nLocation: /next\r\nTransfer-Encoding: chunked\r\n\r\nmoved\r\n',
    NEXT,
  ],
  ['redirect without the empty line', 'HTTP/1.1 302 Found\r\nLocation: /next\r\n', NEXT],
  ['page without the empty line', `HTTP/1.1 200 OK\r\n${HTML}Refresh: 0;url=/next\r\n`, NEXT],
  ['302 turns POST into GET', { '/': [form], '/p': [moved('/next')] }, NEXT],
  ['303 turns POST into GET', { '/': [form], '/p': [moved('/next', '', '303 See')] }, NEXT],
  ['307 keeps POST', { '/': [form], '/p': [moved('/next', '', '307 Moved')] }, 'POST /next a=1'],
  ['308 keeps POST', { '/': [form], '/p': [moved('/next', '', '308 Moved')] }, 'POST /next a=1'],
  ['POST answered by a redirect to itself', { '/': [form], '/p': [moved('/p'), null] }, 'GET /p'],
  ['rough answer to a POST', { '/': [form], '/p': [header('rough'), page('<h1>twice</h1>')] }],
  ['Refresh header', page('<h1>here</h1>', 'Refresh: 0; url=/next\r\n'), NEXT],
  ['meta refresh with quotes', meta("0; URL='/next'"), NEXT],
  ['meta refresh without url=', meta('0;/next'), NEXT],
  ['meta refresh with a comma', meta(' 0.1 , url = next'), NEXT],
  ['meta refresh with a space alone', meta('0 url=/next'), NEXT],
  ['meta refresh with an entity', meta('0;url=/next?a=1&amp;b=2'), 'GET /next?a=1&b=2'],
  ['meta refresh without a delay', meta('url=/next'), 'here'],
  ['meta refresh after an hour', meta('3600;url=/next'), 'here'],
  ['meta refresh of the page itself', meta('5'), 'here'],
  ['meta refresh to a script', meta('0;url=javascript:void 0'), 'here'],
  ['meta refresh in the body', page('<h1>here</h1><META CONTENT=0;URL=/next HTTP-EQUIV=REFRESH>'), NEXT],
  [
    'meta refresh under a base',
    page('<base href=/a/><meta http-equiv=refresh content="0;url=b">'),
    'GET /a/b',
  ],
  [
    'two meta refreshes',
    page('<meta http-equiv=refresh content="9;url=/late"><meta http-equiv=refresh content="0;url=/next">'),
    NEXT,
  ],
  ...['<noscript>?</noscript>', '<!--?-->', "<script>'?'</script>", '<template>?</template>'].map(
    (around) => [
      `meta refresh in ${around}`,
      page(around.replace('?', '<meta http-equiv=refresh content=0;url=/next>') + OK),
    ],
  ),
  ['cookie gate', { '/': [moved('/', 'Set-Cookie: seen=1\r\n'), null] }, 'GET / [seen=1]'],
  [
    'cookie gate by refresh',
    { '/': [page('', 'Refresh: 0\r\nSet-Cookie: seen=1\r\n'), null] },
    'GET / [seen=1]',
  ],
  ...[
    ['whose Domain is the address', ['a=1; Domain=127.0.0.1'], 'a=1'],
    ['whose Domain is the address with a dot', ['a=1; Domain=.127.0.0.1'], 'a=1'],
    ['for another domain', ['a=1; Domain=shop.example', 'b=2'], 'b=2'],
    ['with an empty Domain', ['a=1; Domain=; Path='], 'a=1'],
    ['without a name', ['token'], 'token'],
    ['with an empty name', ['=token'], 'token'],
    ['with an empty value', ['a='], 'a='],
    ['with JSON in it', ['a={"b": [1, 2]}'], 'a={"b": [1, 2]}'],
    ['with quotes and spaces', [' a b = "c d" ; path=/'], 'a b="c d"'],
    ['with a tab in it', ['a=b\tc', 'd=1'], 'd=1'],
    ['in UTF-8', ['a=caf\xc3\xa9', 'b=voil\xc3\xa0'], 'a=café; b=voilà'],
    ['with a date that is none', ['a=1; expires=never'], 'a=1'],
    ['with an old form of date', ['a=1; expires=Friday, 01-Jan-66 00:00:00 GMT'], 'a=1'],
    ['that is deleted', ['a=1', 'b=2', 'a=; expires=Thu, 01 Jan 1970 00:00:00 GMT'], 'b=2'],
    [
      'with Max-Age against Expires',
      ['a=1; Max-Age=0', 'b=2; Max-Age=99; expires=Thu, 01 Jan 1970 00:00:01 GMT'],
      'b=2',
    ],
    ['with a huge Max-Age', ['a=1; Max-Age=99999999999999999999'], 'a=1'],
    ['that is set twice', ['a=1', 'b=2', 'a=3'], 'b=2; a=3'],
    ['with a longer path first', ['a=1', 'b=2; Path=/next', 'c=3; Path=/other'], 'b=2; a=1'],
    ['that is Secure, on loopback', ['a=1; Secure; HttpOnly; SameSite=Strict'], 'a=1'],
    ['that is too large', [`a=${'x'.repeat(5000)}`, 'b=2'], 'b=2'],
    ['named like a member of Object', ['__proto__=1', 'constructor=2'], '__proto__=1; constructor=2'],
  ].map(([name, lines, sent]) => [`cookie ${name}`, cookies(...lines), `${NEXT} [${sent}]`]),
];

export const roughServers = table.map(([name, given, expect = 'ok']) => ({
  name,
  routes: typeof given === 'string' ? { '/': [given] } : given,
  expect,
}));
