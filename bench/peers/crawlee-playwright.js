import { Configuration, LogLevel, log, PlaywrightCrawler } from '@crawlee/playwright';

log.setLevel(LogLevel.OFF);

/** Renders the URLs with `tabs` pages open at once. Gives the number of rows that it has read. */
export async function renderAll(urls, { browser, tabs }) {
  let rows = 0;
  const crawler = new PlaywrightCrawler(
    {
      minConcurrency: tabs,
      maxConcurrency: tabs,
      launchContext: {
        // Silkline's browser reaches no other host either.
        launchOptions: {
          executablePath: browser,
          args: ['--disable-gpu', '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'],
        },
      },
      // A made-up fingerprint costs time on every page, and Silkline has none.
      browserPoolOptions: { useFingerprints: false },
      async requestHandler({ page }) {
        await page.waitForSelector('li.row', { state: 'attached' });
        const texts = await page.locator('li.row').allTextContents();
        rows += texts.length;
      },
    },
    new Configuration({ persistStorage: false }),
  );
  await crawler.run(urls);
  return rows;
}
