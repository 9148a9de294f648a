export type { Reply, Script, ScriptedRequest } from './script.js';
export { type ScriptedModel, type ScriptedModelOptions, startScriptedModel } from './server.js';
