import { pathOf } from './support.js';

export const a = (kind, href, text = href) => `<a class="${kind}" href="${href}">${text}</a>`;

/** Two departments with shelves, one without, and a listing of two pages. */
export const DIRECTORY = {
  '/': a('top', '/kitchen/', 'Kitchen') + a('top', '/garden/', 'Garden') + a('top', '/gifts/', 'Gifts'),
  '/kitchen/': a('sub', '/kitchen/pans/', 'Pans') + a('sub', '/kitchen/cups/', 'Cups') + a('item', '/p/1'),
  '/kitchen/pans/': a('item', '/p/1') + a('item', '/p/2') + a('next', '?page=2'),
  '/kitchen/pans/?page=2': a('item', '/p/3'),
  '/kitchen/cups/': a('item', '/p/4'),
  '/garden/': a('sub', '/garden/tools/', 'Tools'),
  '/garden/tools/': a('item', '/p/5'),
  '/gifts/': a('item', '/p/6'),
  '*': 'A product',
};

export const placeOf = (response) => ({
  place: `${response.data.categoryPath.join(' > ')}: ${pathOf(response).path}`,
});

export const LISTING = { next: 'a.next', items: 'a.item', callback: placeOf };

export const FOUND = [
  'Garden > Tools: /p/5',
  'Gifts: /p/6',
  'Kitchen > Cups: /p/4',
  'Kitchen > Pans: /p/1',
  'Kitchen > Pans: /p/2',
  'Kitchen > Pans: /p/3',
];

export const TREE = `shop: 6 items, 13 pages, done
  Kitchen: 4 items, 8 pages, done
    Pans: 3 items, 5 pages, done
    Cups: 1 item, 2 pages, done
  Garden: 1 item, 3 pages, done
    Tools: 1 item, 2 pages, done
  Gifts: 1 item, 2 pages, done`;
