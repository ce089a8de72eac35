import assert from 'node:assert/strict';
import { test } from 'node:test';
import { RunPhase } from '../../dist/core/phase.js';

function running() {
  const phase = new RunPhase();
  phase.beginOpening();
  phase.opened();
  return phase;
}

const stateOf = ({ name, reason, exhausted, wantsOutput }) => [name, reason, exhausted, wantsOutput];

test('a crawl that runs out of requests is exhausted, even if a stage stops it afterwards', () => {
  const phase = running();
  phase.sourceEnded();
  assert.deepEqual(stateOf(phase), ['draining', 'finished', true, true]);
  phase.stop('late');
  assert.deepEqual(stateOf(phase), ['draining', 'late', true, true]);
});

test('the first reason to stop is kept, and a later stop can still discard output', () => {
  const phase = running();
  phase.stop('maxTime');
  assert.deepEqual(stateOf(phase), ['stopping', 'maxTime', false, true]);
  phase.stop('maxItems', { discard: true });
  phase.sourceEnded();
  assert.deepEqual(stateOf(phase), ['draining', 'maxTime', false, false]);
});

test('a run that is stopped before it opens never runs', () => {
  const phase = new RunPhase();
  phase.stop('early');
  phase.beginOpening();
  phase.opened();
  assert.equal(phase.name, 'stopping');
});

test('an error for later fails the run once it has drained, but not if it is cancelled first', () => {
  const error = new Error('start failed');
  const [drained, cancelled] = [running(), running()];
  for (const phase of [drained, cancelled]) phase.failLater(error);
  assert.equal(drained.error, undefined);
  drained.sourceEnded();
  drained.drained();
  assert.deepEqual([drained.error, drained.reason, drained.exhausted], [error, 'failed', false]);
  cancelled.destroyed(undefined);
  cancelled.fixCause();
  assert.deepEqual([cancelled.error, cancelled.reason], [undefined, 'cancelled']);
});

test('the cause of an abort may follow it, until it has been fixed', () => {
  const [early, late] = [running(), running()];
  const error = new Error('disk full');
  for (const phase of [early, late]) phase.destroyed(undefined);
  late.fixCause();
  for (const phase of [early, late]) phase.destroyed(error);
  assert.deepEqual([early.error, late.error], [error, undefined]);
  assert.ok(early.signal.aborted);
});
