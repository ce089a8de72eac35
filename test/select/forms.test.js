import assert from 'node:assert/strict';
import { test } from 'node:test';
import { FORMS, requestLine } from './support/forms.js';
import { ORIGIN, page } from './support/pages.js';

function sent(form, ...rest) {
  const { method, url, headers, body } = form.formRequest(...rest);
  return requestLine(method, url.replace(ORIGIN, ''), headers['content-type'], body);
}

for (const [name, [html, expected, charset = 'utf-8']] of Object.entries(FORMS)) {
  test(`a form with ${name}`, () =>
    assert.equal(sent(page(html, `text/html; charset=${charset}`), '#go'), expected));
}

const order = page(`<form id=other></form><main><form method=post action=/p><input name=a value=1>
<input type=hidden name=ok value=0><input type=checkbox name=ok value=1><input type=checkbox name=t value=x checked><input type=checkbox name=t value=y>
<select name=s><option value=de>Germany<option value=fr>France</select>
<button name=do value=save>Save</button><button id=rm name=do value=rm formaction=/rm>Remove it</button></form></main>`);

test('values take the place of the controls that they name', () => {
  for (const [values, body] of [
    [{ a: undefined }, 'a=1&ok=0&t=x&s=de&do=save'],
    [{ extra: true, a: 2.5, s: 'fr' }, 'a=2.5&ok=0&t=x&s=fr&do=save&extra=true'],
    [{ a: null, ok: true, t: false, s: 'France' }, 'ok=0&ok=1&s=fr&do=save'],
    [{ a: ['p', 'q'], t: ['y', 'x'], s: 'unlisted' }, 'a=p&a=q&ok=0&t=x&t=y&s=unlisted&do=save'],
  ]) {
    assert.equal(sent(order, 'main form', values), `POST /p ${body}`);
  }
  assert.deepEqual(order.formRequest('main').headers, {
    'content-type': 'application/x-www-form-urlencoded',
    origin: ORIGIN,
  });
});

test('a button is chosen by selector, label, value or selection', () => {
  const removal = 'POST /rm a=1&ok=0&t=x&s=de&do=rm';
  for (const click of ['#rm', 'Remove it', 'rm']) assert.equal(sent(order, 'main', {}, { click }), removal);
  assert.equal(sent(order, 'main', { do: 'rm' }), removal);
  assert.equal(sent(order, order.root.xpath('//button[2]')), removal);
  assert.equal(sent(order, 'main', {}, { click: false }), 'POST /p a=1&ok=0&t=x&s=de');
});

test('a file is uploaded, and its name cannot forge a header', async () => {
  const upload = page('<form method=post enctype=multipart/form-data><input type=file name=f></form>');
  const values = {
    f: { filename: 'a"\r\n.png', body: new Uint8Array([0, 255]), type: 'image/png' },
    note: 'é',
  };
  const { headers, body } = upload.formRequest('form', values);
  const data = await new Response(body, { headers }).formData();
  assert.deepEqual([data.get('f').type, data.get('note')], ['image/png', 'é']);
  assert.deepEqual([...new Uint8Array(await data.get('f').arrayBuffer())], [0, 255]);
  assert.ok(body.includes('filename="a%22%0D%0A.png"'));
  assert.deepEqual(upload.formRequest('form', values).body, body);
});

test('what cannot be submitted is refused with the choices', () => {
  assert.throws(() => order.formRequest('#none'), {
    code: 'FORM_NOT_FOUND',
    message: /form\[id="other"\], form\[action="\/p"\]/,
  });
  assert.throws(() => order.formRequest('main', {}, { click: 'go' }), {
    code: 'BUTTON_NOT_FOUND',
    message: /button\[id="rm"\]/,
  });
  assert.throws(() => order.formRequest('main', { a: {} }), { code: 'INVALID_FORM_VALUE', message: /"a"/ });
  assert.throws(() => order.formRequest('main', new Map()), { code: 'INVALID_FORM_VALUE' });
  for (const attribute of ['action="javascript:go()"', 'method=dialog']) {
    assert.throws(() => page(`<form ${attribute}>`).formRequest('form'), { code: 'FORM_NOT_SUBMITTABLE' });
  }
});
