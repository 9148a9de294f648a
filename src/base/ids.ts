import { randomInt } from 'node:crypto';

// No vowels, so no words; nothing that is easily misread.
const LETTERS = 'bcdfghjkmnpqrstvwxz';
const ALPHABET = `${LETTERS}23456789`;

/** Random text that is easy to type. It begins with a letter, so nothing takes it for a number. */
export function shortId(length: number): string {
  return Array.from({ length }, (_, place) => {
    return ALPHABET.charAt(randomInt(place === 0 ? LETTERS.length : ALPHABET.length));
  }).join('');
}
