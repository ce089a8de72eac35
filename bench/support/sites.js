import { spawn } from 'node:child_process';
import { chmodSync, existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { findProgram, freePort, until } from '../../test/support/programs.js';
import { scratchFolder } from './measure.js';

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

function shop(size) {
  const root = scratchFolder();
  chmodSync(root, 0o755);
  mkdirSync(join(root, 'p'));
  for (let id = 0; id < size; id++) writeFileSync(join(root, 'p', `${id}.html`), shopPage(id, size));
  return { root, start: '/p/0.html' };
}

function manual(aptPackage, root) {
  if (!existsSync(root)) throw new Error(`The benchmark needs: apt-get install ${aptPackage}`);
  return { root, start: '/index.html' };
}

export const SITES = {
  postgresql: () => manual('postgresql-doc-15', '/usr/share/doc/postgresql-doc-15/html'),
  python: () => manual('python3.11-doc', '/usr/share/doc/python3.11/html'),
  shop: () => shop(10_000),
  'large-shop': () => shop(100_000),
};

/** Serves one of `SITES` with nginx on loopback. Gives its start URL and the function that stops it. */
export async function serveSite(name) {
  const nginx = findProgram('nginx');
  if (!nginx) throw new Error('The benchmark needs: apt-get install nginx-light time');
  const { root, start } = SITES[name]();
  const folder = scratchFolder();
  const port = await freePort();
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (kind) => `${kind}_temp_path ${folder};`,
  );
  writeFileSync(
    join(folder, 'nginx.conf'),
    `daemon off; master_process off; pid ${folder}/pid; error_log /dev/null; events {}
     http { ${temporary.join(' ')} access_log off; sendfile on; tcp_nopush on; keepalive_requests 1000000;
       types { text/html html; } default_type text/plain; server { listen 127.0.0.1:${port}; root ${root}; } }`,
  );
  const child = spawn(nginx, ['-e', '/dev/null', '-c', join(folder, 'nginx.conf')], { stdio: 'inherit' });
  const stop = () => child.kill();
  process.on('exit', stop);
  const url = `http://127.0.0.1:${port}${start}`;
  await until(
    () =>
      fetch(url, { method: 'HEAD' }).then(
        ({ ok }) => ok,
        () => false,
      ),
    'nginx',
  );
  return { url, stop };
}
