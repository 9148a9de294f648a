// Turns each payload's bytes round, which is enough to tell whether it went through.
const turn = async (payloads) =>
  payloads.map((payload) => ({ ...payload, data: payload.data?.toReversed() }));

export const dataConverter = { payloadCodecs: [{ encode: turn, decode: turn }] };
