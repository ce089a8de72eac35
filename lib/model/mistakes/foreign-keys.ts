// The option names that users bring from Scrapy, axios, fetch and Crawlee, and what to write in Silkline.

const IN_MS = 'in milliseconds';

type Table = readonly (readonly [advice: string, ...foreignNames: string[]])[];

const SHARED: Table = [
  [
    '"acceptStatus"',
    'validateStatus',
    'handle_httpstatus_list',
    'handle_httpstatus_all',
    'HTTPERROR_ALLOWED_CODES',
  ],
  ['"retries"', 'retry', 'maxRetries', 'maxRequestRetries', 'RETRY_TIMES', 'max_retry_times'],
  ['"retryStatus"', 'RETRY_HTTP_CODES'],
  [`"timeout", ${IN_MS}`, 'DOWNLOAD_TIMEOUT', 'navigationTimeoutSecs'],
  ['"maxBytes"', 'maxContentLength', 'DOWNLOAD_MAXSIZE'],
  ['"maxRedirects"', 'redirect', 'followRedirect', 'followRedirects', 'dont_redirect', 'REDIRECT_MAX_TIMES'],
  ['"proxy"', 'proxies', 'proxyUrl', 'proxyConfiguration'],
  ['"robots"', 'ROBOTSTXT_OBEY', 'respectRobotsTxtFile'],
  ['"cookies"', 'COOKIES_ENABLED', 'withCredentials'],
  ['"render"', 'playwright', 'headless', 'javascript'],
];

const REQUEST: Table = [
  ['"data", and read it as response.data', 'meta', 'cb_kwargs', 'userData', 'context'],
  ['"onError"', 'errback'],
  ['"callback"', 'label', 'handler', 'cb', 'parse'],
  ['"dedupe: false"', 'dont_filter', 'uniqueKey', 'force'],
  ['"query"', 'params', 'searchParams', 'qs'],
  ['"form"', 'formdata', 'fields'],
  ['"json", "form" or "body"', 'payload'],
  ['"session"', 'cookiejar'],
  ['response.json() or response.body in the callback', 'responseType'],
  ...SHARED,
];

const OPTIONS: Table = [
  [`"delay", ${IN_MS}`, 'DOWNLOAD_DELAY', 'sameDomainDelaySecs', 'rateLimit', 'maxRequestsPerMinute'],
  ['"concurrency"', 'CONCURRENT_REQUESTS', 'maxConcurrency'],
  ['"perHost"', 'CONCURRENT_REQUESTS_PER_DOMAIN'],
  ['"maxDepth"', 'DEPTH_LIMIT', 'depth', 'maxCrawlDepth'],
  ['"maxPages"', 'CLOSESPIDER_PAGECOUNT', 'maxRequestsPerCrawl'],
  ['"maxItems"', 'CLOSESPIDER_ITEMCOUNT'],
  ['"maxPages" or "maxItems"', 'limit'],
  ['"headers"', 'DEFAULT_REQUEST_HEADERS'],
  ['"autoThrottle"', 'AUTOTHROTTLE_ENABLED'],
  ['"cache", with a folder', 'HTTPCACHE_ENABLED', 'HTTPCACHE_DIR'],
  ['"job"', 'JOBDIR'],
  ['"log"', 'LOG_LEVEL'],
  ['"logTo"', 'LOG_FILE'],
  ['"middleware"', 'DOWNLOADER_MIDDLEWARES', 'interceptors', 'preNavigationHooks'],
  ['"callbackMiddleware"', 'SPIDER_MIDDLEWARES'],
  ['mapItems() in the spider\'s "stages"', 'ITEM_PIPELINES'],
  ['writeTo() in the spider\'s "stages", or -o on the command line', 'FEEDS', 'FEED_URI', 'output'],
  ['"tls"', 'httpsAgent', 'ignoreSslErrors', 'rejectUnauthorized'],
  ['"query" on each request', 'params', 'query', 'searchParams'],
  ['"data" on each request, or "args"', 'meta', 'data'],
  ['absolute URLs in "start", and response.follow() for relative ones', 'baseURL'],
  ...SHARED,
];

const SPIDER: Table = [
  ['"start"', 'start_urls', 'start_url', 'start_requests', 'url', 'urls'],
  ['"options"', 'custom_settings', 'settings', 'config'],
  ['"parse"', 'requestHandler', 'handler', 'callback'],
  ['"onError"', 'errback', 'failedRequestHandler'],
  ['"stages"', 'pipelines', 'pipeline'],
  ['"close"', 'closed'],
  ['"parse: rules([…])"', 'rules'],
  ['"start" and "parse: sitemap(…)"', 'sitemap_urls'],
];

function fold(name: string): string {
  return name.toLowerCase().replaceAll('_', '');
}

function adviser(table: Table): (name: string) => string | undefined {
  return (name) => {
    const row = table.find(([, ...names]) => names.some((each) => fold(each) === fold(name)));
    return row && `Use ${row[0]}.`;
  };
}

export const foreignRequestKey: (name: string) => string | undefined = adviser(REQUEST);
export const foreignOption: (name: string) => string | undefined = adviser(OPTIONS);
export const foreignSpiderKey: (name: string) => string | undefined = adviser(SPIDER);
