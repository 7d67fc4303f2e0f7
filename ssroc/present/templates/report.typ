// All text arrives as JSON strings, which Typst never reads as markup.
#let report = json(bytes(sys.inputs.report))
#let blue = rgb("#0072b2")
#let tones = (answer: blue, warning: rgb("#e69f00"), note: rgb("#808080"))

// A checksum or a long file name may break anywhere, but only if it would not fit on a line of its own.
#let fitted(words) = layout(room => {
  show regex("[^\s;–]{8,}"): it => context {
    if measure(it.text.clusters().map(box).join()).width > room.width { it.text.clusters().map(box).join() } else { it }
  }
  words
})

#set document(title: report.title)
#set text(font: "DejaVu Sans", size: 9pt, lang: "en")
#set par(leading: 0.6em)
#set page(paper: "a4", margin: (x: 2cm, y: 2cm), footer: context text(7.5pt, fill: luma(90))[
  #report.subtitle #h(1fr) #counter(page).display("1 of 1", both: true)
])
#show heading: it => block(
  above: 1.6em, below: 0.9em, sticky: true, width: 100%, stroke: (bottom: 1pt + blue), inset: (bottom: 4pt),
  text(12pt, fitted(it.body)),
)

#let label(words) = block(sticky: true, below: 0.6em, fitted(text(weight: "bold", words)))
#let small(words) = if words != "" { block(above: 0.6em, text(8pt, fill: luma(70), fitted(words))) }

#let paragraph(item) = {
  let words = [#if item.lead != "" [*#item.lead* ]#item.text]
  if item.tone == "plain" { return block(fitted(par(words))) }
  if item.tone == "code" {
    return block(width: 100%, inset: 8pt, fill: luma(243), text(
      8pt, font: "DejaVu Sans Mono", fitted(item.text.split(" ").map(box).join(" ")), // a line breaks only at a space
    ))
  }
  let colour = tones.at(item.tone)
  block(
    width: 100%, inset: 8pt, fill: colour.lighten(88%), stroke: (left: 3pt + colour), breakable: false,
    text(if item.tone == "answer" { 10.5pt } else { 9pt }, fitted(words)),
  )
}

#let tiles(item) = block(breakable: false)[
  #grid(
    columns: (1fr,) * 4, gutter: 6pt,
    ..item.header.zip(item.rows.first()).map(((name, cell)) => {
      let (value, ..rest) = cell.split(" (")
      block(width: 100%, inset: 7pt, radius: 4pt, fill: blue.lighten(88%), align(center)[
        #name \ #text(if rest == () { 9pt } else { 15pt }, weight: "bold", value) \
        #text(8pt, rest.join(default: "").trim(")"))
      ])
    }),
  )
  #small(item.title + ".")
]

#let tabulate(item) = block(above: 1.4em, breakable: item.long)[
  #let cell(words) = if item.wide and " (" in words {
    let (value, ..rest) = words.split(" (")
    [#value \ #text(6.5pt, "(" + rest.join(" ("))]
  } else { fitted(words) }
  #let last = if item.long { calc.max(item.rows.len() - 3, 0) } else { item.rows.len() }
  #label(item.title)
  #set text(8.5pt)
  #table(
    columns: item.shares.map(share => share * 1fr),
    align: (column, _) => horizon + if item.numeric and column > 0 { right } else { left },
    stroke: (_, row) => (bottom: if row == 0 { 0.8pt } else { 0.4pt + luma(200) }),
    inset: (x: 2pt, y: 4pt),
    table.header(..item.header.map(words => strong(fitted(words)))),
    ..item.rows.slice(0, last).flatten().map(cell),
    // A footer is never split, so no page starts with one stray row.
    ..if item.long { (table.footer(repeat: false, ..item.rows.slice(last).flatten().map(cell)),) },
  )
  #small(item.note)
]

#let picture(item) = block(above: 1.4em, breakable: false)[
  #label(item.title)
  #align(center, image(bytes(item.svg), format: "svg", alt: item.title))
  #small(item.caption)
]

#text(17pt, weight: "bold", fitted(report.title))
#small(report.subtitle)

#for section in report.sections {
  if section.starts_part { pagebreak(weak: true) }
  let body = {
    heading(text(if section.starts_part { 17pt } else { 12pt }, section.title))
    for item in section.blocks {
      if "rows" in item { if item.tiles { tiles(item) } else { tabulate(item) } } else if "svg" in item { picture(item) } else { paragraph(item) }
    }
  }
  if section.stays_whole { block(breakable: false, above: 1.6em, width: 100%, body) } else { body }
}
