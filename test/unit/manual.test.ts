import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { DEFAULT_LIMITS, limitSetting, type Limits } from '../../contracts/limits.js';
import { ROOT } from '../support/varve-process.js';

const read = (path: string) => readFileSync(join(ROOT, path), 'utf8');
const pages = readdirSync(join(ROOT, 'docs')).flatMap((name) => (name.endsWith('.md') ? [`docs/${name}`] : []));

test('the settings page lists every setting and limit', () => {
  const variables = read('platform/settings.ts').match(/\bVARVE_[A-Z0-9_]+/g)!;
  const limits = Object.keys(DEFAULT_LIMITS).map((limit) => limitSetting(limit as keyof Limits));
  expect([...variables, ...limits].filter((name) => !read('docs/settings.md').includes(`\`${name}\``))).toEqual([]);
});

test('the README lists every page', () => {
  expect(pages.filter((page) => !read('README.md').includes(`(${page})`))).toEqual([]);
});

test.each(['README.md', ...pages])('every link in %s leads somewhere', (page) => {
  const broken = [...read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g)].filter(([, file, anchor]) => {
    const target = file ? join(dirname(page), file) : page;
    if (!existsSync(join(ROOT, target))) return true;
    const headings = anchor ? (read(target).match(/^#+ .*/gm) ?? []) : [];
    return (
      anchor &&
      !headings.some(
        (heading) =>
          heading
            .toLowerCase()
            .replace(/^#+ |[^\w -]/g, '')
            .replaceAll(' ', '-') === anchor,
      )
    );
  });
  expect(broken.map(([link]) => link)).toEqual([]);
});
