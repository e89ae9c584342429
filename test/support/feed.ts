import { onTestFinished } from 'vitest';
import { parseJson } from '../../contracts/json/json.js';
import type { Api, Loose } from './api.js';

/** Follows server-sent events until the test ends. */
export async function follow(api: Api, path: string) {
  const stop = new AbortController();
  onTestFinished(() => stop.abort());
  const response = await fetch(api.base + path, { headers: api.headers, signal: stop.signal });
  const feed = { response, ids: [] as number[], messages: [] as Loose[], ended: false, close: () => stop.abort() };
  const read = async () => {
    let text = '';
    for await (const chunk of response.body!.pipeThrough(new TextDecoderStream())) {
      const blocks = (text + chunk).split('\n\n');
      text = blocks.pop()!;
      for (const [, id, data] of blocks.flatMap((block) => [...block.matchAll(/^id: (\d+)\ndata: (.*)$/gs)])) {
        feed.ids.push(Number(id));
        feed.messages.push(parseJson(data!));
      }
    }
  };
  void read()
    .catch(() => undefined)
    .then(() => (feed.ended = true));
  return feed;
}
