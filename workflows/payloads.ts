import { DefaultPayloadConverter, type Payload, type PayloadConverter } from '@temporalio/common';

/**
 * The SDK decodes a signal before any handler sees it, and a failure there fails every workflow task from then
 * on. As `null`, a payload that is not JSON is refused like any other malformed one.
 */
class LenientPayloadConverter extends DefaultPayloadConverter {
  override fromPayload<T>(payload: Payload): T {
    try {
      return super.fromPayload(payload);
    } catch {
      return null as T;
    }
  }
}

export const payloadConverter: PayloadConverter = new LenientPayloadConverter();
