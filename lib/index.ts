/// <reference types="node" preserve="true" />

export { SilklineError } from './base/error.js';
export type { Log, LogLevel } from './base/log.js';
export type { Stats } from './base/stats.js';
export { crawl } from './crawl.js';
export { requestFromCurl } from './curl/from-curl.js';
export { csv, type ExporterHooks, json, ndjson, xml } from './export/exporters.js';
export type { CsvOptions, ExportOptions, JsonOptions, XmlOptions } from './export/options.js';
export type { Target, WriteOptions } from './export/targets.js';
export { writeTo } from './export/write-to.js';
export type { Content } from './extract/content/content.js';
export type { Metadata } from './extract/metadata.js';
export { type ParseDateOptions, parseDate } from './extract/parse-date.js';
export type { ParseOptions } from './extract/parse-input.js';
export { parseNumber } from './extract/parse-number.js';
export { type Price, parsePrice } from './extract/parse-price.js';
export type { Product } from './extract/product.js';
export type { OnlyChangedOptions } from './items/changes/options.js';
export { defineItem, field, type ItemDeclaration } from './items/define-item.js';
export { dropDuplicates } from './items/drop-duplicates.js';
export { type Loader, type LoaderOptions, loader } from './items/loader.js';
export { type MapItemsOptions, mapItems } from './items/map-items.js';
export { onlyChanged } from './items/only-changed.js';
export { compose, identity, join, mapCompose, takeFirst } from './items/processors.js';
export { defineTableItem, type TableItemDeclaration } from './items/table-item.js';
export { validateItems } from './items/validate-items.js';
export type { JobFailure, JobReport, ReadJobOptions } from './jobs/job-report.js';
export { readJob } from './jobs/read-job.js';
export type {
  FailedMedia,
  FilesOptions,
  ImagesOptions,
  MediaOptions,
  MediaPathContext,
  StoredFile,
  StoredImage,
  StoredMember,
  UnpackOptions,
} from './media/options.js';
export { files, images } from './media/stages.js';
export type { Attachment, Progress } from './model/attachment.js';
export type {
  Callback,
  CallbackMiddleware,
  CallbackResult,
  ErrorCallback,
  GroupCallback,
  GroupInit,
  Login,
  Middleware,
  NewGroup,
  Next,
  Options,
  ResponseHead,
  Run,
  RunEvents,
  Settings,
  Spider,
  Start,
} from './model/callback.js';
export type { AutoThrottleOptions, TlsOptions } from './model/connection-options.js';
export type { BasicAuth } from './model/download-options.js';
export type { Expectations } from './model/expectations.js';
export type { FollowTarget } from './model/follow.js';
export { group } from './model/group.js';
export type { Field, Processor } from './model/item.js';
export type { ItemOf } from './model/item-of.js';
export { defaultOptions, mergeOptions, parseOption } from './model/options.js';
export { DropRequest, RetryRequest } from './model/outcomes.js';
export type { RenderAction, RenderOptions } from './model/render-options.js';
export type { AnyCallback, RequestInit, RequestTo } from './model/request.js';
export { CrawlRequest, request } from './model/request.js';
export type { RequestGroup } from './model/request-group.js';
export { CrawlResponse, RequestError, type ResponseInit } from './model/response.js';
export type { HostOptions } from './model/run-options.js';
export type { Cookie, Session } from './model/session.js';
export { defineSpider } from './model/spider.js';
export type { Stage } from './model/stage.js';
export { defineTypedSpider, type SpiderTypes, type TypedCallback } from './model/typed-spider.js';
export { createRun } from './run.js';
export type { ParseJsonOptions } from './select/big-integers.js';
export type { FormFile, FormValues } from './select/forms/values.js';
export type { PageKind } from './select/kind.js';
export type { Link, LinkOptions } from './select/links.js';
export { parseHtml, parseXml } from './select/parse.js';
export type { Selection, XPathOptions } from './select/selection.js';
export type { TableOptions } from './select/tables/read.js';
export { openShell } from './shell/open-shell.js';
export type { CategoriesOptions } from './spiders/categories.js';
export type { Category } from './spiders/category-tree.js';
export type { CsvFeedOptions } from './spiders/feeds/csv-feed.js';
export type { SitemapEntry } from './spiders/feeds/sitemap-reader.js';
export type { PagerOptions } from './spiders/pager.js';
export { categories, categoryTree, csvFeed, pager, rules, sitemap, xmlFeed } from './spiders/patterns.js';
export type { Rule, RulesOptions } from './spiders/rules.js';
export type { SitemapOptions, SitemapRule } from './spiders/sitemap.js';
export { callbacks } from './stages/callbacks.js';
export { download } from './stages/download.js';
export type { ItemStream } from './stages/item-stream.js';
export { parse } from './stages/parse.js';
