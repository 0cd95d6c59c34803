// Lays out the InvoiceDocument of document.py, which comes as JSON. Its strings stay strings.
#let doc = json(bytes(sys.inputs.document))
#let (year, month, day) = sys.inputs.date.split("-").map(int)
#let (ink, accent, tint, pale, muted, rule, alarm) = (
  "#1b232b", "#17466b", "#eaf1f7", "#a9c1d6", "#55616d", "#d3dae1", "#a3231b",
).map(rgb)

#set document(title: doc.title, date: datetime(year: year, month: month, day: day))
#set text(
  font: "Libertinus Serif", size: 10.5pt, fill: ink, lang: doc.language,
  number-width: "tabular", ligatures: false,
)
#set par(leading: 0.5em, spacing: 0.5em)
#set page(
  paper: if doc.paper == "letter" { "us-letter" } else { doc.paper },
  margin: (x: 18mm, top: 16mm, bottom: 20mm),
  footer: context text(size: 9pt, fill: muted, grid(
    columns: (1fr, auto, 1fr),
    align: (left, center, right),
    doc.title,
    text(fill: alarm, weight: "bold", if doc.stamp != none { doc.stamp }),
    [#doc.page_words.first() #counter(page).display() #doc.page_words.last() #counter(page).final().first()],
  )),
)
#show heading: set text(size: 13pt, fill: accent)
#show heading: set block(above: 1.3em, below: 0.6em)
// A long word may break anywhere, or it would run over its neighbors and off the page.
#show regex("[!-~\p{Latin}\p{Greek}\p{Cyrillic}]{28,}"): it => it.text.clusters().join(box())

#let party(it) = {
  if it.role != "" { par(text(fill: muted, it.role)) }
  if it.name != "" { par(text(size: 12pt, weight: "bold", it.name)) }
  for detail in it.details { par(detail) }
}

#let facts(pairs) = grid(
  columns: (auto, 1fr), column-gutter: 1em, row-gutter: 0.5em,
  ..pairs.map(((label, value)) => (text(fill: muted, label), value)).flatten(),
)

#let svg(view, body, ..options) = image(
  bytes("<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 " + view + "'>" + body + "</svg>"),
  format: "svg",
  ..options,
)

// Typst reads a data URL only inside an SVG, and a picture in there can open no file.
#let logo(url) = block(below: 8pt, svg(
  "240 56",
  "<image width='240' height='56' preserveAspectRatio='xMinYMid meet' href='" + url + "'/>",
  width: 60mm,
))

#let code(it) = {
  let side = if it.is_swiss { 46mm } else { 30mm }
  let square(width, height, fill) = place(center + horizon, rect(width: width, height: height, fill: fill))
  box(fill: white, inset: calc.max(4 * side / it.modules, if it.is_swiss { 5mm } else { 0mm }), {
    svg(str(it.modules) + " " + str(it.modules), "<path d='" + it.path + "'/>", width: side)
    if it.is_swiss {
      square(7mm, 7mm, white)
      square(6mm, 6mm, black)
      square(3.9mm, 1.17mm, white)
      square(1.17mm, 3.9mm, white)
    }
  })
}

#let payment(it) = block(
  above: 1.2em, width: 100%, stroke: 0.6pt + pale, inset: (x: 10pt, y: 8pt),
  breakable: it.instructions.len() > 600 or it.instructions.matches("\n").len() > 12,
  grid(
    columns: (1fr, auto),
    column-gutter: 12pt,
    {
      par(text(size: 13pt, fill: accent, strong(it.heading)))
      if it.instructions != "" { block(above: 0.8em, it.instructions) }
      block(above: 0.8em, facts(it.facts))
    },
    if it.code != none { align(center, stack(code(it.code), text(size: 8.5pt, fill: muted, it.caption))) },
  ),
)

#let row(it, count) = it.cells.map(cell => {
  let styled = (
    line: cell,
    subheading: text(fill: accent, style: "italic", cell),
    group: text(fill: accent, strong(cell)),
    subtotal: text(weight: "semibold", cell),
    total: strong(cell),
    remark: text(size: 9.5pt, fill: muted, cell),
  )
  let strokes = (line: (bottom: 0.4pt + rule), subtotal: (bottom: 0.4pt + rule), total: (top: 1pt + accent))
  table.cell(
    colspan: if it.cells.len() == 1 { count } else { 1 },
    stroke: strokes.at(it.style, default: (:)),
    // A row stays on one page, unless it might be too long for any.
    breakable: cell.len() > 600 or cell.matches("\n").len() > 12,
    styled.at(it.style),
  )
})

#let is-long(it) = it.rows.len() > 12 or it.rows.any(each => each.cells.first().len() > 200)

#let figures(it) = block(above: 0.6em, below: 1em, breakable: is-long(it), sticky: it.stays_with_next, table(
  columns: (1fr,) + (auto,) * (it.headings.len() - 1),
  align: (x, _) => if x == 0 { left } else { right },
  inset: (x, _) => (left: if x == 0 { 5pt } else { 12pt }, right: 5pt, y: 3.5pt),
  stroke: none,
  table.header(..it.headings.map(each => table.cell(fill: tint, text(size: 9.5pt, strong(each))))),
  ..it.rows.map(each => row(each, it.headings.len())).flatten(),
))

#let chart(it) = block(above: 1.2em, below: 1em, inset: (x: 5pt), breakable: false, {
  let (unit, headroom, slot) = (0.6pt, 14pt, 100% / it.slots)
  set text(size: 9.5pt)
  strong(it.caption)
  block(width: 100%, height: headroom + 100 * unit + 24pt, {
    set text(size: 8.5pt)
    for (index, column) in it.columns.enumerate() {
      let at(depth, body) = place(dx: index * slot, dy: headroom + depth, box(width: slot, align(center, body)))
      let fill = if column.is_on_this_bill { accent } else { pale }
      at(column.top * unit, rect(
        width: 24pt,
        height: column.height * unit,
        fill: if column.estimated { fill.lighten(40%) } else { fill },
        stroke: if column.estimated { (paint: ink, thickness: 0.9pt, dash: "dashed") },
      ))
      at(column.top * unit - 10pt, column.figure)
      at(100 * unit + 5pt, column.label.join("\n"))
    }
    place(dy: headroom + it.baseline * unit, line(length: 100%, stroke: 0.5pt + muted))
  })
  text(fill: muted, it.key)
})

#let section(it) = {
  heading(it.heading)
  if it.facts != () { block(below: 0.9em, sticky: true, facts(it.facts)) }
  for each in it.blocks { if each.kind == "table" { figures(each) } else { chart(each) } }
}

#grid(
  columns: (1fr, 1fr),
  gutter: 18pt,
  {
    if doc.logo != none { logo(doc.logo) }
    party(doc.issuer)
  },
  {
    text(size: 20pt, weight: "bold", fill: accent, doc.title)
    if doc.stamp != none {
      h(8pt)
      box(stroke: 1.2pt + alarm, inset: 4pt, baseline: 1pt, text(fill: alarm, strong(doc.stamp)))
    }
    v(4pt)
    facts(doc.facts)
  },
  party(doc.customer),
  block(width: 100%, fill: tint, inset: 10pt, {
    par(doc.headline.label)
    par(text(size: 20pt, weight: "bold", fill: accent, doc.headline.figure))
    if doc.headline.alert != "" { par(text(fill: alarm, strong(doc.headline.alert))) }
    if doc.headline.remark != "" { par(doc.headline.remark) }
  }),
)
#v(6pt)

#for callout in doc.callouts {
  let color = if callout.is_warning { alarm } else { accent }
  block(above: 0.9em, stroke: (left: 2pt + color), inset: (left: 8pt, y: 2pt), {
    par(text(fill: color, strong(callout.heading)))
    par(callout.text)
  })
}

#doc.summary.map(section).join()
#if doc.payment != none { payment(doc.payment) }
#if doc.message != "" { block(above: 1em, width: 100%, fill: tint, inset: (x: 10pt, y: 8pt), doc.message) }
#doc.sections.map(section).join()
