import { Refusal } from '../contracts/errors.js';
import { describeLimit, type Limits } from '../contracts/limits.js';

/** The limits on rows and on a row's size together still allow more than a process can hold. */
export class AnswerTooLarge extends Refusal {
  constructor(limits: Limits) {
    const limit = describeLimit(limits, 'answerBytes');
    super(400, 'BAD_REQUEST', `These rows have more bytes than ${limit}. Ask for a smaller page`);
  }
}
