import JSZip from 'jszip';
import type { Api } from './api.js';

export type Content = string | Uint8Array;

export function formOf(fields: Record<string, string>, file?: Content, type = 'application/zip') {
  const form = new FormData();
  for (const [name, value] of Object.entries(fields)) form.append(name, value);
  if (file !== undefined) form.append('file', new Blob([file], { type }), 'upload');
  return form;
}

export function zipOf(files: Record<string, Content>, compression: 'STORE' | 'DEFLATE' = 'DEFLATE') {
  const zip = new JSZip();
  for (const [path, content] of Object.entries(files)) zip.file(path, content, { createFolders: false });
  return zip.generateAsync({ type: 'nodebuffer', compression });
}

export async function unzip(bytes: Uint8Array) {
  const files: Record<string, Buffer> = {};
  for (const entry of Object.values((await JSZip.loadAsync(bytes)).files))
    files[entry.name] = await entry.async('nodebuffer');
  return files;
}

/** For answers that are not text. */
export async function fetchBytes(api: Api, path: string, init: RequestInit = {}) {
  const response = await fetch(api.base + path, { ...init, headers: api.headers });
  return { status: response.status, headers: response.headers, bytes: Buffer.from(await response.arrayBuffer()) };
}
