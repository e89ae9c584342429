// The expected figures were worked out from the CSV files, apart from Varve.
import { beforeAll, describe, expect, test } from 'vitest';
import { queriesOn } from '../api/queries/fixture.js';
import { PROVIDERS } from '../support/api.js';
import { loadChinook } from './chinook.js';

describe.each(PROVIDERS)('Chinook on %s', (provider) => {
  let chinook;

  beforeAll(async () => {
    chinook = queriesOn(await loadChinook(provider));
  });

  const valuesOf = async (table, query) => (await chinook.rows(table, query)).map(Object.values);

  test('revenue by country, by year and by artist', async () => {
    const sum = '_aggregate=sum(total)';
    expect(
      await valuesOf('invoice', `_group_by=billing_country&${sum}&_having=sum_total__gte=190&ordering=-sum_total`),
    ).toEqual([
      ['USA', 523.06],
      ['Canada', 303.96],
      ['France', 195.1],
      ['Brazil', 190.1],
    ]);
    expect(await valuesOf('invoice', `_group_by=date_trunc('year', invoice_date)&${sum}&limit=2`)).toEqual([
      ['2021-01-01T00:00:00Z', 449.46],
      ['2022-01-01T00:00:00Z', 481.45],
    ]);
    const byArtist = '_group_by=track.album.artist.name&_aggregate=sum(unit_price) as sold&ordering=-sold&limit=3';
    expect(await valuesOf('invoice_line', byArtist)).toEqual([
      ['Iron Maiden', 138.6],
      ['U2', 105.93],
      ['Metallica', 90.09],
    ]);
  });

  test('a track in two playlists of one name is counted once', async () => {
    expect((await chinook.read('track', 'playlist.name=Music&_count=true')).body.total).toBe(3290);
  });

  test('every track is reached by populating, and by cursor', async () => {
    const artists = await chinook.rows('artist', 'populate=album.track');
    expect(artists.flatMap(({ album }) => album.flatMap(({ track }) => track))).toHaveLength(3503);
    const query = 'ordering=-composer,genre_id&fields=track_id';
    expect(await chinook.walk('track', query, 250)).toEqual(await chinook.rows('track', query));
  });
});
