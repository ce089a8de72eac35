import { execFileSync, spawn } from 'node:child_process';
import { chmodSync, existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { accepts } from '../../test/support/nginx.js';
import { findProgram, freePort, until } from '../../test/support/programs.js';
import { scratchFolder } from './measure.js';
import { storePages } from './store-pages.js';

/** A product page of about 2 kB: a menu, two pages further down the tree, and six related ones. */
function shopPage(id, size) {
  const link = (to) => `<li><a href="/p/${to}.html">Product ${to}</a></li>`;
  const menu = [0, 1, 2, 3, 4, 5].map(link).join('');
  const below = [2 * id + 1, 2 * id + 2]
    .filter((to) => to < size)
    .map(link)
    .join('');
  const related = [1, 2, 3, 4, 5, 6].map((n) => link((id * 7919 + n * 104_729) % size)).join('');
  const facts = ['Number', 'Price', 'Weight', 'Stock'].map(
    (name, n) => `<tr><th>${name}</th><td>${(id * (n + 1)) % 997}</td></tr>`,
  );
  return `<!doctype html>
<html lang="en"><head><meta charset="utf-8"><title>Product ${id} – Shop</title></head>
<body><nav><ul class="menu">${menu}</ul></nav>
<main><h1>Product ${id}</h1><table class="facts">${facts.join('')}</table>
${'<p class="text">A sturdy thing for the kitchen or the garden, <b>made to last</b> and easy to mend when it does not.</p>\n'.repeat(8)}
<ul class="more">${below}</ul><ul class="related">${related}</ul></main></body></html>
`;
}

function generated(size, extension, pageOf) {
  const root = scratchFolder();
  chmodSync(root, 0o755);
  mkdirSync(join(root, 'p'));
  for (let id = 0; id < size; id++) writeFileSync(join(root, 'p', `${id}${extension}`), pageOf(id, size));
  return { root, start: '/p/0.html' };
}

/** The pages are compressed ahead, as in a CDN's cache, so that nginx takes little of the machine. */
function store(size) {
  const pageOf = storePages(size);
  const fields = join(import.meta.dirname, 'store-fields.json');
  return { ...generated(size, '.html.gz', (id) => gzipSync(pageOf(id))), secure: true, fields };
}

function manual(aptPackage, root) {
  if (!existsSync(root)) throw new Error(`The benchmark needs: apt-get install ${aptPackage}`);
  return { root, start: '/index.html' };
}

export const SITES = {
  postgresql: () => manual('postgresql-doc-15', '/usr/share/doc/postgresql-doc-15/html'),
  python: () => manual('python3.11-doc', '/usr/share/doc/python3.11/html'),
  shop: () => generated(10_000, '.html', shopPage),
  'large-shop': () => generated(100_000, '.html', shopPage),
  'small-shop': () => generated(2_000, '.html', shopPage),
  store: () => store(1_000),
};

/** Makes a certificate for 127.0.0.1. Gives nginx's lines for HTTPS with gzip and cookies, and the clients' variables. */
function secureServer(folder) {
  const [cert, key] = ['cert.pem', 'key.pem'].map((name) => join(folder, name));
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=bench';
  const files = ['-addext', 'subjectAltName=IP:127.0.0.1', '-out', cert, '-keyout', key];
  execFileSync('openssl', [...request.split(' '), ...files], { stdio: 'ignore' });
  const lines = `ssl_certificate ${cert}; ssl_certificate_key ${key}; ssl_protocols TLSv1.3; gzip_static always;
    add_header Set-Cookie "session=7f3a9c1e5b; Path=/; Secure; HttpOnly";
    add_header Set-Cookie "visit=$request_id; Path=/; Max-Age=1800; Secure";`;
  return { lines, env: { NODE_EXTRA_CA_CERTS: cert, SSL_CERT_FILE: cert } };
}

/**
 * Serves one of `SITES` with nginx on loopback. Gives its start URL, the file of the fields to read, the environment
 * variables that make a client trust it, and the function that stops it.
 */
export async function serveSite(name) {
  const nginx = findProgram('nginx');
  if (!nginx) throw new Error('The benchmark needs: apt-get install nginx-light time');
  const { root, start, secure, fields } = SITES[name]();
  const folder = scratchFolder();
  const port = await freePort();
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (kind) => `${kind}_temp_path ${folder};`,
  );
  const { lines = '', env } = secure ? secureServer(folder) : {};
  writeFileSync(
    join(folder, 'nginx.conf'),
    `daemon off; master_process off; pid ${folder}/pid; error_log /dev/null; events {}
     http { ${temporary.join(' ')} access_log off; sendfile on; tcp_nopush on; keepalive_requests 1000000;
       types { text/html html; } default_type text/plain;
       server { listen 127.0.0.1:${port} ${secure ? 'ssl' : ''}; root ${root}; ${lines} } }`,
  );
  const child = spawn(nginx, ['-e', '/dev/null', '-c', join(folder, 'nginx.conf')], { stdio: 'inherit' });
  const stop = () => child.kill();
  process.on('exit', stop);
  await until(() => accepts(port), 'nginx');
  return { url: `${secure ? 'https' : 'http'}://127.0.0.1:${port}${start}`, fields, env, stop };
}
