// It is written in Rust, and only follows links: it hands over each page's URL, and selects nothing.
import { Website } from '@spider-rs/spider-rs';

const site = new Website(process.argv[2]).withRespectRobotsTxt(true).build();

await site.crawl((_error, { url, statusCode }) => {
  if (statusCode === 200 && url.endsWith('.html')) console.log(JSON.stringify({ url }));
});
