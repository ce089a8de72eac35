import assert from 'node:assert/strict';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { sniffType } from '../../dist/media/content-type.js';

const XLSX = 'application/vnd.openxmlformats-officedocument.spreadsheetml.sheet';

test('the bytes decide, and the server or the name only where they agree', () => {
  const cases = [
    ['%PDF-1.7', 'text/html', '', 'application/pdf'],
    ['\n\n%PDF-1.4', undefined, '', 'application/pdf'],
    ['\xef\xbb\xbf <!-- c --><HTML>%PDF-1', 'application/pdf', '.pdf', 'text/html'],
    [Buffer.from('\ufeff<html>', 'utf16le'), 'text/csv', '', 'text/html'],
    ['Access denied', 'application/pdf', '.pdf', 'text/plain'],
    ['\x01\x00\x02', 'image/png', '.png', 'application/octet-stream'],
    ['\x01\x00\x02', 'application/vnd.apache.parquet', '', 'application/vnd.apache.parquet'],
    ['MZ\x90\x00', 'application/pdf', '.pdf', 'application/x-msdownload'],
    ['PK\x03\x04', 'application/octet-stream', '.xlsx', XLSX],
    ['PK\x03\x04', 'application/pdf', '.pdf', 'application/zip'],
    [gzipSync('x'), 'text/plain', '', 'application/gzip'],
    ['a,b\n1,2', 'application/vnd.ms-excel', '.csv', 'text/csv'],
    ['{"a":1}', 'Application/JSON; charset=utf-8', '', 'application/json'],
    ['<?xml version="1.0"?><!DOCTYPE svg><svg/>', 'text/plain', '', 'image/svg+xml'],
    ['<?xml version="1.0"?><rss/>', 'application/rss+xml', '', 'application/rss+xml'],
  ];
  for (const [start, declared, extension, type] of cases) {
    assert.equal(sniffType(Buffer.from(start, 'latin1'), declared, extension), type, JSON.stringify(start));
  }
});
