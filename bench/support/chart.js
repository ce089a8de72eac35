const WIDTH = 760;
const ROW = 22;
const LEFT = 210;

function text(x, y, content, extra = '') {
  return `<text x="${x}" y="${y}" ${extra}>${content}</text>`;
}

/** An SVG with a panel for each site and a bar for each contender's median wall time, from zero. */
export function chart(panels) {
  const parts = [
    text(
      16,
      26,
      'Seconds for a whole crawl: median of whole processes, shorter is better',
      'font-weight="bold"',
    ),
  ];
  let y = 36;
  for (const { title, rows } of panels) {
    y += ROW + 8;
    parts.push(text(16, y, title, 'font-weight="bold" fill="#57606a"'));
    const longest = Math.max(...rows.map((row) => row.wall.median));
    for (const { label, wall } of rows.toSorted((a, b) => a.wall.median - b.wall.median)) {
      y += ROW;
      const ours = label.startsWith('Silkline');
      const weight = ours ? 'font-weight="bold"' : '';
      const length = Math.round((wall.median / longest) * (WIDTH - LEFT - 70));
      parts.push(
        text(LEFT - 8, y, label, `text-anchor="end" ${weight}`),
        `<rect x="${LEFT}" y="${y - 13}" width="${length}" height="16" fill="${ours ? '#0969da' : '#afb8c1'}"/>`,
        text(LEFT + length + 6, y, wall.median.toFixed(2), weight),
      );
    }
  }
  const size = `width="${WIDTH}" height="${y + 18}"`;
  return `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="sans-serif" font-size="13" fill="#1f2328">
<rect ${size} fill="#fff"/>
${parts.join('\n')}
</svg>
`;
}
