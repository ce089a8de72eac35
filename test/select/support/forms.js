const post = (controls, attributes = '') =>
  `<form id=go method=post action=/p ${attributes}>${controls}<button>x</button></form>`;
const inputs = (type, ...rest) => rest.map((more) => `<input name=v type=${type} ${more}>`).join('');

/** Pages at /dir/page?old, what Chromium sends for their `form#go`, and their charset if it is not UTF-8. */
export const FORMS = {
  'text controls': [
    post(
      '<input name=a value="1\n2 ~*"><input name=b type=odd><input value=c><textarea name=d>\nx\ny</textarea><input name=e type=email value=" a@b ">',
    ),
    'POST /p a=12+%7E*&b=&d=x%0D%0Ay&e=a%40b',
  ],
  'checkboxes and radio buttons': [
    post(
      inputs('checkbox', 'checked', '', 'checked value=""') +
        inputs('radio', 'checked value=1', 'checked value=2', 'value=3'),
    ),
    'POST /p v=on&v=&v=2',
  ],
  selects: [
    post(`<select name=a><option disabled>x<option> y  z </select><select name=b><option selected>1<option selected>2</select>
      <select name=c size=2><option>1</select><select name=d multiple><option selected>1<option selected disabled>2<option selected value=3></select>
      <select name=e><optgroup disabled><option>1</optgroup><option>2<script>0</script></select><select name=f><option selected disabled>1<option>2</select>`),
    'POST /p a=y+z&b=2&d=1&d=3&e=2',
  ],
  'values cleaned for their type': [
    post(
      inputs('number', 'value=1x', 'value=1e3') +
        inputs('range', '', 'min=0 step=5 value=7') +
        inputs('color', '', 'value=#ABCDEF'),
    ),
    'POST /p v=&v=1e3&v=50&v=5&v=%23000000&v=%23abcdef',
  ],
  dates: [
    post(
      inputs('date', 'value=2023-02-29', 'value=2024-02-29') +
        inputs('week', 'value=2021-W53') +
        inputs('datetime-local', 'value="2020-01-01 10:00:00"'),
    ),
    'POST /p v=&v=2024-02-29&v=&v=2020-01-01T10%3A00',
  ],
  'disabled controls and fieldsets': [
    post(
      '<input name=a disabled><fieldset disabled><legend><input name=b></legend><legend><input name=c></legend><p><input name=d></fieldset>',
    ),
    'POST /p b=',
  ],
  'form=': [
    `<input name=a form=go>${post('<input name=b form=other><input name=c>')}<input name=d><input name=e form=go>`,
    'POST /p a=&c=&e=',
  ],
  'a form opened inside a table': [
    '<table><form id=go method=post action=/p><tr><td><input name=a><td><button name=b>x</button></form></table><input name=c>',
    'POST /p a=&b=',
  ],
  'a form in a table that needs repair': [
    '<table><form id=go method=post action=/p><input name=a><tr><td><button name=b>x</button></form></table><input name=c>',
    'POST /p a=&b=',
  ],
  'the first submit button': [
    post(
      '<button type=button name=a></button><input type=reset name=b><input type=submit name=c><input type=submit name=d>',
    ),
    'POST /p c=Submit',
  ],
  'formaction and formmethod': [
    post('<button name=b value=1 formaction="o?x" formmethod=GET>y</button>'),
    'GET /dir/o?b=1 ',
  ],
  'an image button': [post('<input type=image name=i value=v>'), 'POST /p i.x=0&i.y=0'],
  'an empty action, which ignores <base>': [
    '<base href=/b/><form id=go method=post><button>x</button></form>',
    'POST /dir/page?old ',
  ],
  'GET, which replaces the query': [
    '<form id=go method=put><input name=q value="a b"><input type=file name=f><button>x</button>',
    'GET /dir/page?q=a+b&f= ',
  ],
  "the page's encoding": [
    post(
      '<input name=a value="&#34920;&#x1F600;"><input type=hidden name=_charset_><input name=b dirname=c dir=rtl>',
    ),
    'POST /p a=%95%5C%26%23128512%3B&_charset_=Shift_JIS&b=&c=rtl',
    'shift_jis',
  ],
  'accept-charset': [post('<input name=a value=é>', 'accept-charset="none latin1"'), 'POST /p a=%E9'],
  'plain text': [post('<input name=a value="b c">', 'enctype=text/plain'), 'POST /p a=b c\r\n'],
  multipart: [
    post('<input name="a&quot;" value=&eacute;><input type=file name=f>', 'enctype=multipart/form-data'),
    'POST /p --B\r\nContent-Disposition: form-data; name="a%22"\r\n\r\né\r\n--B\r\nContent-Disposition: form-data; name="f"; filename=""\r\nContent-Type: application/octet-stream\r\n\r\n\r\n--B--\r\n',
    'latin1',
  ],
};

/** A request on one line, with `B` for its multipart boundary. */
export function requestLine(method, target, type, body) {
  const line = `${method} ${target} ${body?.toString('latin1') ?? ''}`;
  const boundary = type?.split('boundary=')[1];
  return boundary ? line.replaceAll(boundary, 'B') : line;
}
