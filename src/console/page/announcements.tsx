// What a person must not miss, kept until they dismiss it.
import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { visible } from '../../base/text.js';

let listener: ((text: string) => void) | undefined;

export function announce(text: string): void {
  listener?.(text);
}

export function Announcements(): JSX.Element {
  const [texts, setTexts] = useState<string[]>([]);
  useEffect(() => {
    listener = (text) => setTexts((known) => (known.includes(text) ? known : [...known, text]));
  }, []);
  return (
    <div class="announcements">
      {texts.map((text) => (
        <p class="panel" role="alert" key={text}>
          {visible(text)}
          <button onClick={() => setTexts(texts.filter((other) => other !== text))}>Dismiss</button>
        </p>
      ))}
    </div>
  );
}
