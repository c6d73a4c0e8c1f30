// The search takes a leading hyphen to mean "without this word", so "--max-wait" would find nothing.
// The theme is therefore given "+max +wait*", which needs both words, while the box keeps what was typed.
{
  const typed = Object.getOwnPropertyDescriptor(HTMLInputElement.prototype, "value");
  const asRequiredWords = (_, option) => `+${option.split("-").filter(Boolean).join(" +")}*`;
  Object.defineProperty(document.querySelector(".md-search__input"), "value", {
    get() {
      return typed.get.call(this).replace(/--(\w[\w-]*)/g, asRequiredWords);
    },
    set: typed.set,
  });
}
