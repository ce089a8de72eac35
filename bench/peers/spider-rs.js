// It is written in Rust, and only follows links: it lists the URLs that it has visited, and selects nothing.
// It gets no listener for pages, because with one it drops events and keeps the process alive.
import { Website } from '@spider-rs/spider-rs';

const site = new Website(process.argv[2]).withRespectRobotsTxt(true).build();

await site.crawl();
console.log(
  site
    .getLinks()
    .map((url) => JSON.stringify({ url }))
    .join('\n'),
);
