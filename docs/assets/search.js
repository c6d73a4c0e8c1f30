// The search takes a leading hyphen to mean "without this word", so "--seats" would find nothing.
// An option's two hyphens are therefore dropped once its first letter is typed.
document.querySelector(".md-search__input").addEventListener("input", ({ target }) => {
  const query = target.value.replace(/(^|\s)--(?=\w)/g, "$1");
  if (query !== target.value) target.value = query;
});
