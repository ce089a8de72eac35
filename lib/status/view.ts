import { formatShare, LOW_SHARE } from '../base/share.js';
import { formatBytes, formatCount, formatDuration, formatNumber } from '../base/text.js';
import type { HostStatus } from '../contracts/host-limits.js';
import { bar, chart, formatRate } from './charts.js';
import { type Content, type Html, html } from './html.js';
import type { Rows, Snapshot } from './snapshot.js';
import { QUEUE, START, type StageView } from './stages.js';

const MAX_COLUMNS = 12;
/** Above this share of busy time, the process itself is the limit, whichever stage seems to wait. */
const CPU_BOUND = 0.9;

const WAITS: ReadonlyMap<string, string> = new Map([
  [START, 'the start URLs to arrive'],
  [QUEUE, 'the delays and pauses of its hosts'],
  ['download', 'the sites to answer'],
  ['callbacks', "the spider's callbacks"],
  ['output', 'the reader of its items'],
]);

function card(id: string, title: string, note: Content, body: Content): Html {
  return html`<section id="${id}"><div class="head"><h2>${title}</h2><p>${note}</p></div>${body}</section>`;
}

function empty(text: string): Html {
  return html`<p class="empty">${text}</p>`;
}

function shownOf({ rows, hasMore }: Rows<unknown>): Content {
  return hasMore && `The first ${rows.length} are shown`;
}

function header({ spider, state, reason, elapsed, time, missing }: Snapshot): Html {
  const lost = [
    missing.requests > 0 && formatCount(missing.requests, 'page'),
    missing.items > 0 && formatCount(missing.items, 'item'),
    missing.files > 0 && formatCount(missing.files, 'file'),
    missing.other > 0 && formatCount(missing.other, 'other result'),
  ].filter(Boolean);
  const notes = [
    reason && reason !== state && `Reason: ${reason}`,
    lost.length > 0 && `Missing: ${lost.join(', ')}`,
  ];
  return html`<header id="top" class="${state}">
<h1><span>Silkline</span> ${spider}</h1><strong id="state">${state}</strong>
<p class="clock">${formatDuration(elapsed)} · ${time.toISOString().slice(0, 19).replace('T', ' ')} UTC</p>
${notes.map((note) => note && html`<p class="notice">${note}</p>`)}</header>`;
}

function totals({ totals: { pages, items, errors, queued, bytes, peakMemory } }: Snapshot): Html {
  const figures = {
    Pages: formatNumber(pages),
    Items: formatNumber(items),
    Errors: errors > 0 ? html`<span class="bad">${formatNumber(errors)}</span>` : '0',
    Queued: formatNumber(queued),
    Received: formatBytes(bytes),
    'Peak memory': formatBytes(peakMemory),
  };
  const tiles = Object.entries(figures).map(
    ([name, value]) => html`<div><dt>${name}</dt><dd>${value}</dd></div>`,
  );
  return html`<dl id="totals">${tiles}</dl>`;
}

function pipeline({ stages, ended, busy }: Snapshot): Html {
  const slowest = stages.reduce((most, stage) => (stage.share > most.share ? stage : most));
  const isSlowest = (stage: StageView): boolean => stage === slowest && stage.share > 0;
  const boxes = stages.map(
    (stage) => html`<li class="${isSlowest(stage) && 'slowest'}"><b>${stage.name}</b>
<span>${!ended && stage.holds !== undefined && `holds ${formatNumber(stage.holds)}`}</span>
<em>${formatShare(stage.share, 0)}</em>${bar(stage.share)}</li>`,
  );
  const cause = WAITS.get(slowest.name) ?? `the stage ${slowest.name}`;
  const note = [
    isSlowest(slowest) && html`The crawl ${ended ? 'waited' : 'waits'} mostly for <b>${cause}</b>. `,
    `Main thread ${formatShare(busy, 0)} busy`,
    busy > CPU_BOUND && html`: <b>the processor is the limit</b>`,
  ];
  return card('pipeline', 'Pipeline', note, html`<ol>${boxes}</ol>`);
}

function rate({ history, rates, ended }: Snapshot, what: 'pages' | 'items', title: string): Html {
  const note = html`<b>${formatRate(rates[what])}</b> ${ended ? 'on average' : 'now'}`;
  return card(`${what}-chart`, title, note, chart(history, what));
}

function hostState({ paused, slowedTo, open }: HostStatus): Content {
  if (paused !== undefined) return html`<span class="tag bad">paused</span> ${paused}`;
  if (slowedTo > 0)
    return html`<span class="tag warn">slowed</span> to ${formatNumber(Math.ceil(slowedTo))} ms`;
  return open > 0 ? html`<span class="tag good">active</span>` : html`<span class="tag">idle</span>`;
}

function table(headings: readonly string[], rows: readonly (readonly Content[])[]): Html {
  return html`<div class="scroll" tabindex="0"><table>
<thead><tr>${headings.map((heading) => html`<th>${heading}</th>`)}</tr></thead>
<tbody>${rows.map((cells) => html`<tr>${cells.map((cell) => html`<td>${cell}</td>`)}</tr>`)}</tbody>
</table></div>`;
}

function hosts({ hosts: list }: Snapshot): Html {
  const rows = list.rows.map((host) => [
    host.host,
    host.queued === undefined ? '–' : formatNumber(host.queued),
    formatNumber(host.open),
    host.latency === undefined ? '–' : `${formatNumber(host.latency)} ms`,
    hostState(host),
  ]);
  const body = table(['Host', 'Queued', 'Open', 'Latency', 'State'], rows);
  return card('hosts', 'Hosts', shownOf(list), rows.length > 0 ? body : empty('No host is in use.'));
}

function fields({ fields: list }: Snapshot): Html {
  const rows = list.rows.map(({ name, share, emptyAt }) => {
    const isLow = share < LOW_SHARE;
    return html`<li class="${isLow && 'low'}"><span>${name}</span>${bar(share)}<em>${formatShare(share, 0)}</em>
${isLow && emptyAt && html`<small>Empty at ${emptyAt}</small>`}</li>`;
  });
  const body = rows.length > 0 ? html`<ul>${rows}</ul>` : empty('No items.');
  return card('fields', 'Fields', shownOf(list) || 'Share of the items in which each is filled', body);
}

function errors({ errors: list }: Snapshot): Html {
  const kinds = list.rows.map(({ code, count, examples }) => {
    const lines = examples.map(
      ({ message, url }) =>
        html`<p>${message}${url && !message.includes(url) && html` <small>${url}</small>`}</p>`,
    );
    return html`<li><h3><code>${code}</code> ${formatCount(count, 'time')}</h3>${lines}</li>`;
  });
  return card(
    'errors',
    'Errors',
    shownOf(list),
    kinds.length > 0 ? html`<ul>${kinds}</ul>` : empty('No errors.'),
  );
}

function counts({ counts: all }: Snapshot): Html {
  const lines = all.map(([title, { rows, hasMore }]) => {
    const tags = rows.map(
      ([name, count]) => html`<span class="tag">${name} <b>${formatNumber(count)}</b></span>`,
    );
    return tags.length > 0 && html`<dt>${title}</dt><dd>${tags}${hasMore && '…'}</dd>`;
  });
  return card('counts', 'Counts', '', lines.some(Boolean) ? html`<dl>${lines}</dl>` : empty('No responses.'));
}

function items({ items: latest }: Snapshot): Html {
  const columns = [...new Set(latest.flatMap((item) => [...item.keys()]))].slice(0, MAX_COLUMNS);
  const rows = latest.map((item) => columns.map((name) => item.get(name) || html`<small>–</small>`));
  return card('items', 'Latest items', '', columns.length > 0 ? table(columns, rows) : empty('No items.'));
}

/** The parts of the page, which the live page and the report share. Each is one element with an `id`. */
export function viewOf(snapshot: Snapshot): Html {
  return html`${[
    header(snapshot),
    totals(snapshot),
    pipeline(snapshot),
    rate(snapshot, 'pages', 'Pages a second'),
    rate(snapshot, 'items', 'Items a second'),
    hosts(snapshot),
    fields(snapshot),
    errors(snapshot),
    counts(snapshot),
    items(snapshot),
  ]}`;
}
