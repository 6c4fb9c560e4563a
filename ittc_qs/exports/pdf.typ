// The look of every PDF. The document arrives as JSON from pdf.py, and none of it is ever evaluated.
#let data = json(bytes(sys.inputs.document))

#let accent = rgb("#0b5c8a")
#let muted = rgb("#5a6872")
#let hairline = 0.4pt + rgb("#ccd5db")
#let tones = (warning: (rgb("#b45f06"), rgb("#fdf5e7")), good: (rgb("#1d7a4f"), rgb("#edf7f1")))

#let shortened(words, most) = {
  let letters = words.replace("\n", " ").clusters()
  if letters.len() > most { letters.slice(0, most).join() + "…" } else { words.replace("\n", " ") }
}

#set document(title: data.title, author: if data.organisation == "" { () } else { data.organisation })
#set text(
  font: ("Liberation Sans", "Arial", "Helvetica", "DejaVu Sans", "Libertinus Serif"),
  size: 9.5pt, fill: rgb("#1c2730"), lang: "en", region: "gb", ligatures: false,
)
#set par(leading: 0.6em, spacing: 0.9em)
#set list(indent: 2pt, spacing: 0.7em)
#set page(
  paper: "a4", flipped: data.landscape, margin: (x: 20mm, top: 22mm, bottom: 22mm),
  header: context if here().page() > 1 {
    set text(8pt, fill: muted)
    grid(columns: (1fr, auto), gutter: 1em, shortened(data.title, 75), shortened(data.organisation, 40))
  },
  footer: context {
    set text(8pt, fill: muted)
    let place = [Page #counter(page).display() of #counter(page).final().first()]
    grid(columns: (1fr, auto), gutter: 1em, shortened(data.footer, 200), place)
  },
)
#show heading.where(level: 1): set text(12.5pt, fill: accent)
#show heading.where(level: 1): set block(above: 1.5em, below: 0.8em)
#show heading.where(level: 2): set text(10pt)
#show link: set text(fill: accent)
#set sub(typographic: false, size: 0.72em)
#set super(typographic: false, size: 0.72em)

// Few fonts have a raised minus to match their raised digits, so powers are raised by hand.
#let lowered = ("⁰¹²³⁴⁵⁶⁷⁸⁹⁻".clusters().zip("0123456789−".clusters())).to-dict()
#let raised(digits) = super(digits.clusters().map(c => lowered.at(c)).join())
#show regex("⁻[⁰¹²³⁴-⁹]+"): it => raised(it.text)
#show regex(" × 10⁻?[⁰¹²³⁴-⁹]+"): it => [~×~10#raised(it.text.trim(" × 10", at: start))]

// A hash or a file's name may break anywhere rather than run off the page.
#let breakable(words) = {
  let start = 0
  for long in words.matches(regex("[!-~\\p{Latin}\\p{Greek}\\p{Cyrillic}]{21,}")) {
    [#words.slice(start, long.start)]
    box(for piece in long.text.clusters().chunks(4) { box(piece.join()) })
    start = long.end
  }
  [#words.slice(start)]
}

#let set-symbol(s) = {
  if s.italic { emph(s.base) } else { [#s.base] }
  [#("′" * s.primes)]
  if s.sub != "" { sub(s.sub) }
  if s.sup != "" { super(s.sup) }
}

#let words(spans) = [#for span in spans {
  let body = if "symbol" in span { set-symbol(span.symbol) } else { breakable(span.text) }
  if span.style == "strong" { body = strong(body) }
  if span.style == "muted" { body = text(fill: muted, body) }
  if span.style == "code" { body = text(font: "DejaVu Sans Mono", size: 0.9em, body) }
  if "link" in span { link(span.link, body) } else { body }
}]

#let maths(node) = {
  let (kind, ..given) = node
  let parts = ()
  for part in given { parts.push(if type(part) == array { maths(part) } else { part }) }
  let (a, b, c, ..) = parts + (none, none, none)
  if kind == "row" { parts.sum(default: []) }
  else if kind == "fenced" { math.lr(parts.sum()) }
  else if kind == "symbol" { [#symbol(a)] }
  else if kind == "upright" { math.upright(symbol(a)) }
  else if kind == "text" { math.class("normal", math.upright(text(a))) }
  else if kind == "operator" { math.op(a) }
  else if kind == "space" { h(0.17em) }
  else if kind == "accent" { math.accent(a, b) }
  else if kind == "mfrac" { math.frac(a, b) }
  else if kind == "msqrt" { math.sqrt(a) }
  else if kind == "mroot" { math.root(b, a) }
  else if kind == "msub" { math.attach(a, br: b) }
  else if kind == "msup" { math.attach(a, tr: b) }
  else if kind == "msubsup" { math.attach(a, br: b, tr: c) }
  else if kind == "munder" { math.attach(math.limits(a), b: b) }
  else if kind == "mover" { math.attach(math.limits(a), t: b) }
  else if kind == "munderover" { math.attach(math.limits(a), b: b, t: c) }
}

// An equation too wide for the page is shrunk a little; beyond that it is given as it was typed.
#let formula(node) = block(inset: (left: 1em), spacing: 1.1em, layout(room => {
  let typed = text(font: "DejaVu Sans Mono", size: 8.5pt, breakable(node.typed))
  if node.maths == none { return typed }
  let at(size) = text(size, top-edge: "bounds", bottom-edge: "bounds", math.equation(math.display(maths(node.maths))))
  let fit = room.width / calc.max(measure(at(11pt)).width, 1pt)
  if fit >= 0.62 { at(11pt * calc.min(1, 0.98 * fit)) } else { typed }
}))

#let facts(items, ..rest) = block(spacing: 1.1em, ..rest, context {
  let names = items.map(item => text(fill: muted, words(item.first())))
  let width = calc.min(170pt, calc.max(0pt, ..names.map(name => measure(name).width)))
  grid(
    columns: (width + 1pt, 1fr), column-gutter: 1.6em, row-gutter: 0.7em,
    ..names.zip(items.map(item => words(item.last()))).flatten(),
  )
})

#let panel(edge, wash, body, ..rest) = block(
  width: 100%, fill: wash, stroke: (left: 2.5pt + edge), inset: (x: 11pt, y: 9pt), spacing: 0.9em, ..rest, body,
)

#let set-table(node) = block(above: 1.7em, below: 1.5em, breakable: node.tall or node.rows.len() > 14, {
  set text(node.size * 1pt)
  set table.cell(breakable: node.tall)
  let titled = node.title != ()
  let first = if titled { 2 } else { 1 }
  let cell(spans, column, kind) = {
    let body = words(spans)
    if kind == "total" { body = strong(body) }
    if kind == "minor" { body = text(fill: muted, if column == 0 { pad(left: 0.9em, body) } else { body }) }
    body
  }
  table(
    columns: node.widths.map(width => width * 1pt),
    inset: (x, y) => (left: if x > 0 and not node.numeric.at(x) { 1em } else { 0.5em }, right: 0.5em, y: 0.48em),
    align: (x, y) => (if node.numeric.at(x) { right } else { left }) + (if y < first { bottom } else { top }),
    stroke: (x, y) => if y == first - 1 { (bottom: 0.7pt + muted) } else if y >= first { (bottom: hairline) },
    table.header(
      ..if titled {
        (table.cell(colspan: node.widths.len(), align: left, inset: (x: 0pt, top: 0pt), text(9.5pt, strong(words(node.title)))),)
      },
      ..node.heads.map(head => strong(words(head))),
    ),
    ..for (row, kind) in node.rows.zip(node.row_kinds) {
      if kind == "total" { (table.hline(stroke: 0.7pt + muted),) }
      row.enumerate().map(((column, spans)) => cell(spans, column, kind))
    },
  )
  if node.note != () { block(above: 0.7em, text(8pt, fill: muted, words(node.note))) }
})

#let chart(node) = block(above: 1.7em, below: 1.5em, breakable: false, {
  block(below: 0.6em, strong(words(node.title)))
  layout(room => {
    let drawing(..size) = image(bytes(node.svg), format: "svg", alt: node.alt, ..size)
    let (width, height) = measure(drawing())
    let tallest = if data.landscape { 380pt } else { 580pt }
    drawing(width: width * calc.min(0.92, room.width / width, tallest / height))
  })
  if node.caption != () { block(above: 0.5em, text(8pt, fill: muted, words(node.caption))) }
})

#if data.organisation != "" { block(below: 1.1em, text(11pt, fill: accent, strong(breakable(data.organisation)))) }
#block(below: 0.9em, text(17pt, strong(breakable(data.title))))
#if data.subtitle != "" { block(text(10.5pt, fill: muted, breakable(data.subtitle))) }
#if data.facts != () { facts(data.facts) }
#block(below: 1.3em, line(length: 100%, stroke: 0.8pt + accent))

#for node in data.blocks {
  let kind = node.kind
  if kind == "heading" { heading(level: node.level, words(node.text)) }
  else if kind == "paragraph" { par(words(node.text)) }
  else if kind == "bullets" { block(spacing: 1.1em, list(..node.items.map(words))) }
  else if kind == "facts" { facts(node.items, breakable: not node.short) }
  else if kind == "formula" { formula(node) }
  else if kind == "table" { set-table(node) }
  else if kind == "figure" { chart(node) }
  else if kind == "notice" {
    panel(..tones.at(node.tone), {
      block(sticky: true, below: 0.7em, strong(node.title))
      if node.items.len() == 1 { words(node.items.first()) } else { list(..node.items.map(words)) }
    })
  } else if kind == "answer" {
    panel(accent, rgb("#f2f6f9"), breakable: false, {
      if node.label != () { block(below: 0.9em, text(fill: muted, words(node.label))) }
      block(below: 1.1em, text(14pt, strong(words(node.text))))
      for detail in node.details { block(spacing: 0.7em, words(detail)) }
    })
  }
}
