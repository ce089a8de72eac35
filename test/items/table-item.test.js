import assert from 'node:assert/strict';
import { test } from 'node:test';
import { drizzle as overPostgres } from 'drizzle-orm/node-postgres';
import * as postgres from 'drizzle-orm/pg-core';
import { integer, sqliteTable, text } from 'drizzle-orm/sqlite-core';
import { drizzle } from 'drizzle-orm/sqlite-proxy';
import Database from 'libsql';
import { defineTableItem, loader, mapItems, takeFirst } from 'silkline';
import { through } from '../export/support.js';
import { needsPostgres, startPostgres } from '../support/postgres.js';

const people = sqliteTable('people', {
  id: integer().primaryKey(),
  fullName: text('full_name').notNull(),
  age: integer().default(7),
});
const Person = defineTableItem(people, { note: {}, fullName: { output: takeFirst() } });

test('takes its fields from the columns, and may add to them or override them', () => {
  assert.deepEqual(Object.keys(Person.fields), ['id', 'fullName', 'age', 'note']);
  assert.equal(Person.fields.fullName.column, people.fullName);
  assert.deepEqual(loader(Person).addValue('fullName', ['Ada', 'x']).load(), { fullName: 'Ada' });
  assert.throws(() => Person({ full_name: 'Ada' }), /"fullName"/);
  assert.throws(() => defineTableItem({}), { code: 'INVALID_TABLE' });
});

test('an unsaved row has no extra fields, in an extension either', () => {
  const Member = Person.extend({ club: { default: 'chess' } });
  assert.deepEqual(Member.toRow(Member({ fullName: 'Ada', note: 'x', age: null })), {
    fullName: 'Ada',
    age: null,
  });
});

test('saves to SQLite from a stage, and a refused row costs that item', async (t) => {
  const sqlite = new Database(':memory:');
  t.after(() => sqlite.close());
  sqlite.exec('create table people (id integer primary key, full_name text not null, age integer default 7)');
  const db = drizzle(async (sql, values) => ({ rows: sqlite.prepare(sql).raw().all(values) }));
  const given = [Person({ fullName: 'Ada', note: 'x' }), Person({ age: 1 })];
  const { items, errors } = await through(t, given, (run) => [
    mapItems(run, (item) => Person.save(db, item)),
  ]);
  assert.deepEqual(items, [{ id: 1, fullName: 'Ada', age: 7 }]);
  assert.equal(errors[0].code, 'SAVE_FAILED');
  assert.match(errors[0].message, /table people: NOT NULL/);
});

test('saves to PostgreSQL', needsPostgres, async (t) => {
  const server = await startPostgres(t);
  await server.query('create table notes (id serial primary key, body text)');
  const Note = defineTableItem(postgres.pgTable('notes', { id: postgres.serial(), body: postgres.text() }), {
    url: {},
  });
  const db = overPostgres(server.url);
  const saved = await Note.save(db, Note({ body: "it's", url: 'x' })).finally(() => db.$client.end());
  assert.deepEqual([saved], await server.query('select * from notes'));
  assert.deepEqual(saved, { id: 1, body: "it's" });
});
