import { crawlAll } from '../../support/crawling.js';

for (const name of Object.keys(process.env))
  if (/^(https?|all|no)_proxy$/i.test(name)) delete process.env[name];

export { crawlAll };

/** Fetches `start` without following links. Gives what `crawlAll` gives, with the responses and the errors' codes. */
export async function fetchAll(start, options = {}, spider = {}) {
  const responses = [];
  const result = await crawlAll(
    { start, parse: (response) => void responses.push(response), ...spider },
    options,
  );
  const texts = responses.map((response) => response.text);
  return {
    ...result,
    responses,
    response: responses[0],
    texts,
    codes: result.errors.map(({ code }) => code),
  };
}
