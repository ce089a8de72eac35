import { CrawlResponse, request } from '../../dist/index.js';

/** A response with this HTML. */
export function pageWith(body, url = 'https://shop.example/list', headers = {}) {
  return new CrawlResponse(request(url), { body, headers: { 'content-type': 'text/html', ...headers } });
}

export function jsonLd(value) {
  return `<script type="application/ld+json">${JSON.stringify(value)}</script>`;
}

/** `count` pieces of markup, joined. */
export function repeat(count, piece) {
  return Array.from({ length: count }, (_, at) => piece(at)).join('');
}
