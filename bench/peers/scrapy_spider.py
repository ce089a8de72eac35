import json
from pathlib import Path

import scrapy
from scrapy.http import HtmlResponse


class SiteSpider(scrapy.Spider):
    name = "site"
    allowed_domains = ["127.0.0.1"]
    custom_settings = {
        "CONCURRENT_REQUESTS": 16,
        "CONCURRENT_REQUESTS_PER_DOMAIN": 16,
        "ROBOTSTXT_OBEY": True,
        "TELNETCONSOLE_ENABLED": False,
        "LOG_LEVEL": "ERROR",
    }

    def start_requests(self):
        fields = json.loads(Path(self.fields).read_text()) if self.fields else {}
        self.selectors = [css + (f"::attr({rest[0]})" if rest else "::text") for css, *rest in fields.values()]
        # Unlike start_urls, this marks the first page as seen.
        yield scrapy.Request(self.url)

    def parse(self, response):
        if not isinstance(response, HtmlResponse):
            return
        hrefs = response.css("a::attr(href)").getall()
        yield {
            "url": response.url.split("#")[0],
            "title": response.css("title::text").get(),
            "links": len(hrefs),
            "fields": [response.css(selector).get() for selector in self.selectors],
        }
        # A request for each of a page's repeated links would triple Scrapy's time on the Python manual.
        targets = {href.split("#")[0] for href in hrefs} - {""}
        # follow_all raises at the first link that is not a URL it can fetch.
        yield from response.follow_all(href for href in targets if ":" not in href or href.startswith(("http://", "https://")))
