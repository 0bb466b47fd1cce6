// Sphinx's own weights, but a heading that has the whole query comes before any page that has its words.
var Scorer = {
  score: ([, , anchor, description, score]) => (anchor && !description ? score + 20 : score),
  objNameMatch: 11,
  objPartialMatch: 6,
  objPrio: { 0: 15, 1: 5, 2: -5 },
  objPrioDefault: 0,
  title: 15,
  partialTitle: 7,
  term: 5,
  partialTerm: 2,
};
