/** Something to upload. A folder has no file, and comes before what it holds. */
export interface Item {
  /** Relative to where it is dropped. */
  path: string;
  file?: File;
}

/** Call it within the drop event, after which the browser takes the items away. */
export async function itemsDropped({ items }: DataTransfer): Promise<Item[]> {
  const found = [...items].map((item) => {
    const [entry, file] = [item.webkitGetAsEntry(), item.getAsFile()];
    return entry?.isDirectory ? walk(entry, entry.name) : file ? [{ path: file.name, file }] : [];
  });
  return (await Promise.all(found)).flat();
}

/** From an input for files, or for a folder. */
export function itemsChosen(files: File[]): Item[] {
  const items = files.map((file) => ({ path: file.webkitRelativePath || file.name, file }));
  const folders = new Set(items.map(({ path }) => path.split('/').slice(0, -1).join('/')).filter(Boolean));
  return [...[...folders].map((path) => ({ path })), ...items];
}

async function walk(entry: FileSystemEntry, path: string): Promise<Item[]> {
  if (entry.isFile)
    return [{ path, file: await new Promise((ok, fail) => (entry as FileSystemFileEntry).file(ok, fail)) }];
  const reader = (entry as FileSystemDirectoryEntry).createReader();
  const found: Item[][] = [[{ path }]];
  for (;;) {
    const batch = await new Promise<FileSystemEntry[]>((ok, fail) => reader.readEntries(ok, fail));
    if (batch.length === 0) return found.flat();
    for (const inner of batch) found.push(await walk(inner, `${path}/${inner.name}`));
  }
}
