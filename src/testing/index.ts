export type { ScriptedReply, Script, ScriptedRequest } from './script.js';
export { type ScriptedModel, type ScriptedModelOptions, startScriptedModel } from './server.js';
export { assertBaseline, type BaselineOptions } from './baseline.js';
export { loadReplies } from './replay.js';
