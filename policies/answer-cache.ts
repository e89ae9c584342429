import type { Principal } from '../contracts/identity/principal.js';

const MOST_ANSWERS = 10_000;

/**
 * Answers by principal. A principal is replaced when anything about it changes or a membership expires, so its identity
 * is all that an answer needs to be found by. A failure is not kept.
 */
export class AnswerCache<Answer> {
  private answers = new WeakMap<Principal, Promise<Answer>>();
  private count = 0;

  get(principal: Principal): Promise<Answer> | undefined {
    return this.answers.get(principal);
  }

  keep(principal: Principal, answer: Promise<Answer>): Promise<Answer> {
    if (++this.count % MOST_ANSWERS === 0) this.answers = new WeakMap();
    this.answers.set(principal, answer);
    answer.catch(() => this.answers.delete(principal));
    return answer;
  }
}
