/// <reference lib="esnext.disposable" preserve="true" />
export { Berth, type ListOptions } from './client.js';
export * from './errors.js';
export { Files } from './files.js';
export { Machine, Sandbox } from './machine.js';
export { Process, type Output } from './process.js';
export { Terminal } from './terminal.js';
export type { CallOptions, ClientOptions, RequestOptions } from './transport.js';
export type { Schemas } from './wire.js';
export { Viewer, type AttachOptions } from './viewer.js';
