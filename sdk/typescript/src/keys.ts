import { randomUUID } from "node:crypto";

let lastMillis = 0;
let sequence = 0;

/** `~` and a UUIDv7. The clock has only milliseconds, so a counter orders the keys within one. */
export function stampedKey(): string {
  const millis = Date.now();
  sequence = millis === lastMillis ? Math.min(sequence + 1, 0xfff) : 0;
  lastMillis = millis;
  const stamp = millis.toString(16).padStart(12, "0");
  const variantAndRandom = randomUUID().slice(19);
  return `~${stamp.slice(0, 8)}-${stamp.slice(8)}-7${sequence.toString(16).padStart(3, "0")}-${variantAndRandom}`;
}

export function plainKey(): string {
  return randomUUID();
}
