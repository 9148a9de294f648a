export const EXPORT_FORMATS = ['maid', 'trace', 'context', 'replies'] as const;
export type ExportFormat = (typeof EXPORT_FORMATS)[number];
