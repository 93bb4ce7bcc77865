// Search that forgives case, accents, punctuation and the order of words.

const folded = (text) =>
  text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().replaceAll("♯", "#").replaceAll("♭", "b")
    .replace(/[øłđßæœ]/g, (letter) => ({ ø: "o", ł: "l", đ: "d", ß: "ss", æ: "ae", œ: "oe" })[letter]);
const withoutPunctuation = (text) => text.replace(/[^\p{L}\p{N}\s]|\u02bc/gu, "");
const MUSICAL_KEY = /(?<![^\s,])[a-g][#b]? (?:major|minor)\b/;

// What a card is found by: its files, and any other texts.
function searchable(files, texts = []) {
  const tags = files.flatMap((file) => [file.title, file.artist, file.album, file.year, file.key, baseName(file.path)]);
  const exact = folded([...tags, ...texts].filter(Boolean).join("\n"));
  const plain = withoutPunctuation(exact.replaceAll("&", " and "));
  return { exact, plain, tight: plain.replaceAll(" ", "") };
}

// A test of what `searchable` returns.
function searchFor(query) {
  let text = folded(query).replace(/\s+/g, " ").replace(/\b([a-g])[ -](sharp|flat)\b/,
    (_, note, accidental) => note + (accidental === "sharp" ? "#" : "b"));
  const tests = [];
  // As two words, "C major" would find every major key that has a c somewhere near it.
  const [key] = text.match(MUSICAL_KEY) ?? [];
  if (key) {
    const whole = new RegExp(`(?<![\\p{L}\\p{N}])${key}`, "u");
    tests.push(({ exact }) => whole.test(exact));
    text = text.replace(MUSICAL_KEY, " ");
  }
  const tight = withoutPunctuation(text.replaceAll("&", "and")).replaceAll(" ", "");
  // Initials are one word.
  for (const word of text.replace(/(?<=\b\w\.) (?=\w\.)/g, "").split(" ").filter(withoutPunctuation)) {
    // "a-ha" finds "Aha", and "let_it_be" finds "Let It Be".
    const whole = withoutPunctuation(word);
    const parts = word.split(/[-_/.,:–—]/).map(withoutPunctuation).filter(Boolean);
    const splits = parts.every((part) => part.length > 1);
    tests.push(({ plain }) => plain.includes(whole) || (splits && parts.every((part) => plain.includes(part))));
  }
  // Only punctuation was typed, which may be the name of a band.
  if (!tests.length) tests.push(({ exact }) => exact.includes(text.trim()));
  return (words) => tests.every((test) => test(words)) || (!key && tight.length > 3 && words.tight.includes(tight));
}
