export type { Reply, Script, ScriptedRequest } from './script.js';
export { type ScriptedModel, type ScriptedModelOptions, startScriptedModel } from './server.js';
export { assertBaseline, type BaselineOptions } from './baseline.js';
export { replay } from './replay.js';
