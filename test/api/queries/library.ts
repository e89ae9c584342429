import { parseJson } from '../../../contracts/json/json.js';
import { field, refersTo } from '../../support/descriptors.js';

/** Tables in the order that they can be filled in. */
export const LIBRARY = {
  publishers: {
    schema: { fields: [field('id', 'integer'), field('name'), field('country')], primaryKey: 'id' },
    rows: [
      { id: 1, name: 'Alder', country: 'FR' },
      { id: 2, name: 'Birch', country: 'BR' },
    ],
  },
  authors: {
    schema: {
      fields: [field('id', 'integer'), field('name'), field('publisher_id', 'integer'), field('mentor_id', 'integer')],
      primaryKey: 'id',
      foreignKeys: [refersTo('publisher_id', 'publishers'), refersTo('mentor_id', '')],
    },
    rows: [
      { id: 1, name: 'Zoé', publisher_id: 1 },
      { id: 2, name: 'Abe', publisher_id: 2, mentor_id: 1 },
      { id: 3, name: 'Mo', mentor_id: 2 },
    ],
  },
  books: {
    schema: {
      fields: [
        field('id', 'integer'),
        field('title'),
        field('blurb'),
        field('author_id', 'integer'),
        field('price', 'number'),
        field('in_print', 'boolean'),
        field('published', 'date'),
        field('sold_at', 'datetime'),
        field('labels', 'array', { arrayItem: { type: 'string' } }),
        field('details', 'object'),
        field('page', 'integer'),
      ],
      primaryKey: 'id',
      foreignKeys: [refersTo('author_id', 'authors')],
      indexes: [
        { name: 'by_price', fields: ['price'] },
        { name: 'by_details', fields: ['details'], type: 'gin' },
      ],
      search_fields: ['title', 'blurb'],
    },
    rows: parseJson(`[
      {"id": 1, "title": "Rivers", "blurb": "Running water and old stones", "author_id": 1, "price": 0.1, "in_print": true,
        "published": "2020-01-31", "sold_at": "2024-01-31T23:30:00Z", "labels": ["x", "y"],
        "details": {"color": "black", "signed": true, "size": 5, "sizes": [10, 20]}, "page": 3},
      {"id": 2, "title": "Stones", "blurb": "A river runs through it", "author_id": 1, "price": 0.2, "in_print": false,
        "published": "2020-02-01", "sold_at": "2024-02-01T00:30:00.25Z", "labels": ["x,y"],
        "details": {"color": "Black", "size": "5"}},
      {"id": 3, "title": "100% Éclairs", "blurb": "Old pastry", "author_id": 2, "price": 987654321987654.54321, "in_print": true,
        "published": "2021-06-15", "sold_at": "2024-02-15T12:00:00Z", "labels": [], "details": {"size": 12, "color": null}},
      {"id": 4, "title": "a\\"b,c", "price": 0.2, "labels": ["y", "z"]},
      {"id": 9007199254740993}
    ]`),
  },
  tags: {
    schema: { fields: [field('id', 'integer'), field('name')], primaryKey: 'id' },
    rows: [
      { id: 1, name: 'nature' },
      { id: 2, name: 'short' },
    ],
  },
  book_tags: {
    schema: {
      fields: [field('book_id', 'integer'), field('tag_id', 'integer')],
      primaryKey: ['book_id', 'tag_id'],
      foreignKeys: [refersTo('book_id', 'books'), refersTo('tag_id', 'tags')],
    },
    rows: [
      { book_id: 1, tag_id: 2 },
      { book_id: 1, tag_id: 1 },
      { book_id: 2, tag_id: 1 },
    ],
  },
  shelves: {
    schema: { fields: [field('room'), field('number', 'integer'), field('color')], primaryKey: ['room', 'number'] },
    rows: [
      { room: 'a,b/c', number: 1, color: 'red' },
      { room: 'a,b/c', number: 2, color: 'green' },
      { room: 'hall', number: 1, color: 'blue' },
    ],
  },
  loans: {
    schema: {
      fields: ['id', 'number', 'lender_id', 'borrower_id'].map((name) => field(name, 'integer')).concat(field('room')),
      primaryKey: 'id',
      foreignKeys: [
        refersTo(['room', 'number'], 'shelves', ['room', 'number']),
        refersTo('lender_id', 'authors'),
        refersTo('borrower_id', 'authors'),
      ],
    },
    rows: [
      { id: 1, room: 'a,b/c', number: 2, lender_id: 1, borrower_id: 2 },
      { id: 2, room: 'hall', number: 1, lender_id: 1, borrower_id: 3 },
      { id: 3, room: 'hall' },
    ],
  },
};

/** The id of the book that has nothing else. */
export const BLANK = parseJson('9007199254740993');
