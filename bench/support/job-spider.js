export default {
  name: 'shop',
  start: (run) => run.args.url,
  allowedDomains: ['127.0.0.1'],
  *parse(response) {
    yield { url: response.url, title: response.css('title::text').get() };
    yield* response.followAll('a');
  },
};
