import { connect } from "mds-wpir/client";

/** The servers' addresses and the store's id, which start.js fills in. */
const settings = /** @type {{ SETTINGS?: any }} */ (globalThis).SETTINGS;
const form = /** @type {HTMLFormElement} */ (document.querySelector("form"));
const result = /** @type {HTMLElement} */ (document.querySelector("#result"));

/**
 * @param {string} text
 * @returns {Promise<string>} its SHA-256, in hex
 */
async function sha256(text) {
  const digest = await crypto.subtle.digest("SHA-256", new TextEncoder().encode(text));
  return [...new Uint8Array(digest)].map((byte) => byte.toString(16).padStart(2, "0")).join("");
}

/**
 * @param {string} password
 * @param {number} leakageBits
 * @returns {Promise<string[]>} the lines to show
 */
async function check(password, leakageBits) {
  const key = await sha256(password);
  // The budget belongs to the connection. A page with a fixed budget would connect just once.
  const store = await connect({ ...settings, leakageBits });
  const { rows, receipt } = await store.lookup(key).finally(store.close);

  // A key's bucket is named by the key's own hash, of which a server may see the first bits.
  const bits = receipt.leakageBits;
  const start = Number.parseInt((await sha256(key)).slice(0, 8), 16).toString(2);
  const learned =
    bits === 0
      ? "nothing about the password"
      : `the bits ${start.padStart(32, "0").slice(0, bits)} of a hash, which 1 in ${2 ** bits} of all passwords share`;
  return [
    rows.length > 0 ? "This password is on the list." : "This password is not on the list.",
    `The queries took ${receipt.uploadBytes} bytes, and the answers ${receipt.answerBytes} bytes.`,
    ...receipt.servers.map((index) => `Server ${index} learned ${learned}.`),
  ];
}

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  result.textContent = "Checking…";
  result.textContent = await check(form.password.value, Number(form.bits.value)).then(
    (lines) => lines.join("\n"),
    (error) => `The check failed: ${error.message}`,
  );
});
