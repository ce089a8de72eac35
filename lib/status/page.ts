import { createHash } from 'node:crypto';
import { Html, html } from './html.js';
import type { Snapshot } from './snapshot.js';
import { STYLE } from './style.js';
import { viewOf } from './view.js';

/**
 * Runs in the browser. It puts each view that the server sends in place of the last, part by part. A part in which the
 * user has selected text stays as it is until the run ends, and a table keeps its scroll position.
 */
const SCRIPT = `
const events = new EventSource('events');
events.onmessage = ({ data }) => {
  const { view, title, ended } = JSON.parse(data);
  const selection = getSelection();
  for (const part of [...new DOMParser().parseFromString(view, 'text/html').body.children]) {
    const old = document.getElementById(part.id);
    const isSelected = !selection.isCollapsed && selection.containsNode(old, true);
    if (old.isEqualNode(part) || (isSelected && !ended)) continue;
    const scrolled = old.querySelector('.scroll')?.scrollLeft;
    old.replaceWith(part);
    if (scrolled) part.querySelector('.scroll')?.scrollTo(scrolled, 0);
  }
  document.title = title;
  if (ended) events.close();
};
events.onerror = () => {
  document.getElementById('top').className = 'failed';
  document.getElementById('state').textContent = 'disconnected';
};
`;

function hashOf(source: string): string {
  return `'sha256-${createHash('sha256').update(source).digest('base64')}'`;
}

/** The report may use its own style sheet, and nothing else. */
const REPORT_POLICY = `default-src 'none'; style-src ${hashOf(STYLE)}; base-uri 'none'; form-action 'none'`;

/** The `Content-Security-Policy` of the live page, which also runs its own script and reads from its own server. */
export const LIVE_POLICY: string = `${REPORT_POLICY}; script-src ${hashOf(SCRIPT)}; connect-src 'self'; frame-ancestors 'none'`;

function titleOf({ spider, state }: Snapshot): string {
  return `${spider}: ${state} · Silkline`;
}

function documentOf(snapshot: Snapshot, head: Html): string {
  return html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
${head}
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${titleOf(snapshot)}</title>
<style>${new Html(STYLE)}</style>
</head>
<body><main>${viewOf(snapshot)}</main></body>
</html>
`.markup;
}

/** The page that the server sends, with `LIVE_POLICY` as a header. */
export function livePage(snapshot: Snapshot): string {
  return documentOf(snapshot, html`<script type="module">${new Html(SCRIPT)}</script>`);
}

/** The server-sent event that brings an open page up to date. */
export function liveUpdate(snapshot: Snapshot): string {
  const update = { view: viewOf(snapshot).markup, title: titleOf(snapshot), ended: snapshot.ended };
  return `data: ${JSON.stringify(update)}\n\n`;
}

/** The page as one file, with no script. */
export function reportPage(snapshot: Snapshot): string {
  return documentOf(snapshot, html`<meta http-equiv="Content-Security-Policy" content="${REPORT_POLICY}">`);
}
