// The look of the PDF.
#let body-size = 10.5pt

#let captioned(label, caption) = text(size: 9pt)[#strong(label) #caption]

#let picture(label, caption, file, share) = block(breakable: false, above: 1.4em, below: 1.4em, width: 100%, {
  align(center, image(file, width: share * 1%))
  captioned(label, caption)
})

// A long word may break after punctuation, or anywhere if it is very long, so that no cell overflows.
#let breakable(words) = words.replace(regex("[^ ]{14,}"), word => word.text.replace(
  regex(if word.text.len() > 40 { "." } else { "[._/]" }), mark => mark.text + "\u{200b}",
))

#let listing(label, caption, header, cells, prose, wide) = {
  let shown((value, error)) = if error == "" { breakable(value) } else {
    value + if wide { linebreak() } else { "\u{a0}" } + text(size: 0.9em, fill: luma(80), error)
  }
  let long = cells.len() > 22 * header.len() or cells.map(cell => cell.at(0).len()).sum(default: 0) > 1500
  block(breakable: long, above: 1.4em, below: 1.4em, width: 100%, {
    block(sticky: true, below: 0.6em, captioned(label, caption))
    set text(size: if header.len() > 9 { calc.max(80pt / header.len(), 4pt) } else { 8.5pt }, number-width: "tabular")
    set table.cell(breakable: false)
    table(
      columns: header.len(),
      align: (x, y) => (if prose.at(x) { left } else { right }) + (if y == 0 { bottom } else { top }),
      inset: (x: 0.6em, y: 0.38em),
      stroke: none,
      fill: (_, y) => if y > 0 and calc.even(y) { luma(244) },
      table.header(table.hline(stroke: 0.7pt), ..header.map(name => strong(breakable(name))), table.hline(stroke: 0.4pt)),
      ..cells.map(shown),
      table.hline(stroke: 0.7pt),
    )
  })
}

#let horizontalrule = line(length: 100%, stroke: 0.4pt)

#let boxed(kind, body) = {
  let tinted(fill, edge) = block(width: 100%, inset: 0.8em, fill: rgb(fill), stroke: (left: 2pt + rgb(edge)), body)
  if kind == "warning" {
    show quote: it => it.body
    tinted("#fdf0cf", "#d55e00")
  } else if kind == "note" {
    tinted("#e8f1f8", "#0072b2")
  } else if kind == "caption" {
    block(sticky: true, width: 100%, align(left, text(size: 9pt, body)))
  } else if kind == "listing" {
    block(above: 1.4em, below: 1.4em, width: 100%, body)
  } else {
    block(breakable: false, above: 1.4em, below: 1.4em, width: 100%, align(center, body))
  }
}

// An equation is shrunk to fit its line. One that could then hardly be read is refused.
#let fitted(body) = {
  let (full-width, smallest) = (16.8cm, 0.6)
  show math.equation.where(block: true): it => block(width: 100%, layout(room => {
    let width = measure(it).width
    assert(width * smallest <= full-width, message: "it is too wide for the page")
    if width <= room.width { align(center, it) } else {
      scale(room.width / width * 100%, reflow: true, box(width: width, it))
    }
  }))
  body
}

#let report(title, notice, designs, authors, affiliations, facts, history, body) = {
  let name = designs.map(design => design.at(0)).join(", ") + ": " + title
  set document(title: name, date: none)  // so that the same report is the same bytes
  set text(size: body-size)
  set page(paper: "a4", margin: (x: 2.1cm, y: 2.3cm))
  set heading(numbering: "1.1")
  show heading: set block(above: 1.5em, below: 0.9em)
  show heading.where(level: 1): set block(above: 2.2em)
  show raw.where(block: true): set text(size: 7pt)
  set table(stroke: (_, y) => if y == 0 { (top: 0.7pt, bottom: 0.4pt) })
  // pandoc centres an author's table in a figure, which could not run over a page.
  show figure.where(kind: table): it => block(width: 100%, align(left, text(size: 9pt, it.body.body)))
  show link: set text(fill: rgb("#005a8c"))
  v(1fr)
  text(size: 28pt, weight: "bold", title)
  for (short, long, identity) in designs {
    block(above: 2em, text(size: 18pt, short))
    block(text(size: 13pt, long))
    if authors != "" { block(above: 2em, below: 1em, text(size: 12pt, authors)) }
    block(below: 2em, text(size: 9pt, [#affiliations.join(linebreak())]))
    for fact in (..facts, identity) { block(fact) }
  }
  if notice != "" { block(above: 2em, strong(notice)) }
  v(2fr)
  set page(footer: context text(size: 8.5pt)[#name #h(1fr) Page #counter(page).display("1 of 1", both: true)])
  if history.len() > 0 {
    heading(numbering: none, outlined: false, bookmarked: false, level: 2, text(size: 1.17em, "Version history"))
    table(columns: (auto, auto, 1fr), table.header(..history.first().map(strong)), ..history.slice(1).flatten())
  }
  context outline(title: "Contents", depth: if query(heading.where(level: 1)).len() == 1 { 3 } else { 2 })
  pagebreak()
  fitted(body)
}
