import type { Catalog } from '../contracts/catalog/catalog.js';
import type { Event } from '../contracts/events/event.js';
import { evolveCatalog } from '../contracts/events/registry.js';
import type { Answer } from '../platform/http/route.js';
import type { Command, Deciding, DecisionContext } from './command.js';

/** One command's events so far, and the catalog as they would leave it. So small deciders can be composed. */
export class CatalogDraft {
  readonly events: Event[] = [];
  catalog: Catalog;

  constructor(readonly context: DecisionContext) {
    this.catalog = context.catalog;
  }

  record(...events: Event[]): void {
    // The position is not known yet, and no decider looks at it.
    this.catalog = evolveCatalog(this.catalog, events, { position: 0, time: this.context.time });
    for (const event of events) this.events.push(event);
  }
}

/** A command that needs no rows. Its answer may be logged, so that must hold nothing personal or secret. */
export function catalogCommand(decide: (draft: CatalogDraft) => Answer): Command<Answer> {
  return {
    decide: (context) => {
      const draft = new CatalogDraft(context);
      const outcome = decide(draft);
      return { events: draft.events, outcome };
    },
    respond: ({ outcome }) => outcome,
  };
}

/** The same, for one that has to look at rows first. */
export function scanningCatalogCommand(decide: (draft: CatalogDraft) => Deciding<Answer>): Command<Answer> {
  return {
    exclusive: true,
    *decide(context) {
      const draft = new CatalogDraft(context);
      const outcome = yield* decide(draft);
      return { events: draft.events, outcome };
    },
    respond: ({ outcome }) => outcome,
  };
}
