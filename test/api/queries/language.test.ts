import { aggregateCases } from './aggregates.cases.js';
import { filterCases } from './filters.cases.js';
import { onEachProvider } from './fixture.js';
import { LIBRARY } from './library.js';
import { pagingCases } from './paging.cases.js';
import { refusalCases } from './refusals.cases.js';
import { relationCases } from './relations.cases.js';

onEachProvider(LIBRARY, (library) => {
  for (const cases of [filterCases, pagingCases, relationCases, aggregateCases, refusalCases]) cases(library);
});
