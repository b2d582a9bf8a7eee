package invoicedoc

import (
	"bytes"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/invoice"
)

// ErrNeedsHTML refuses a PDF that would show some text wrongly. Send the reader to the HTML page.
var ErrNeedsHTML = errors.New("this document can be shown only as a page")

var (
	titleFace    = textStyle{"B", 21, textColor}
	headlineFace = textStyle{"B", 13.5, textColor}
	brandFace    = textStyle{"B", 12, muted}
	strongFace   = textStyle{"B", 9.5, textColor}
	bodyFace     = textStyle{"", 9.5, textColor}
	labelFace    = textStyle{"", 9.5, muted}
	headingFace  = textStyle{"", 8.25, textColor}
	noteFace     = textStyle{"", 8.25, muted}
)

const (
	gutter = 26
	middle = pageWidth / 2
)

// PDF sets a document on A4 pages; the same arguments give the same bytes. It draws Latin, Greek and
// Cyrillic. For Arabic, or any character that its font lacks, the error is ErrNeedsHTML.
func PDF(d invoice.Document, brand catalog.Brand) ([]byte, error) {
	w := newLayoutBuilder(d)
	w.symbol = !strings.ContainsFunc(normalize(w.Money(d.Total)), undrawable)
	page, err := w.layout(brand)
	if err != nil {
		return nil, fmt.Errorf("set %s as a PDF: %w", d.Number, err)
	}
	p := newPDFWriter()
	p.SetCreationDate(d.IssuedAt.UTC())
	p.SetModificationDate(d.IssuedAt.UTC())
	p.SetLang(string(page.Lang))
	p.SetTitle(normalize(page.Title+" "+page.Number), true)

	p.header(page)
	p.facts(page.Facts)
	p.parties(page.Parties)
	p.items(page)
	p.sums(page.Sums)
	if page.Notice != nil {
		p.notice(*page.Notice)
	}
	for n := 1; n <= p.PageCount(); n++ {
		p.SetPage(n)
		p.footer(page.Title+" "+page.Number, w.T("footer.page", "Page", n, "Pages", p.PageCount()))
	}
	var out bytes.Buffer
	if err := errors.Join(w.Err(), p.Output(&out)); err != nil {
		return nil, fmt.Errorf("set %s as a PDF: %w", d.Number, err)
	}
	return out.Bytes(), nil
}

func (r row) face() textStyle {
	if r.Strong {
		return strongFace
	}
	return bodyFace
}

func (p *pdfWriter) header(page layout) {
	c, _ := strconv.ParseInt(page.Color[1:], 16, 32) // color has checked it
	p.drawRule(left, 2.25, rgb{int(c >> 16), int(c >> 8 & 0xff), int(c & 0xff)})
	p.y += 18
	p.drawText(line{titleFace, page.Title}, left, p.y, false)
	under := p.y + titleFace.leading()
	p.y += (titleFace.size - brandFace.size) * baseline
	p.row(cell{x: right, right: true, lines: p.wrap(brandFace, page.Brand, right-middle)})
	p.y = max(p.y, under) + 10
}

func (p *pdfWriter) facts(facts []row) {
	var x float64
	for _, f := range facts {
		x = max(x, left+p.width(labelFace, f.Label)+18)
	}
	for _, f := range facts {
		p.row(cell{x: left, lines: []line{{labelFace, f.Label}}}, cell{x: x, lines: p.wrap(f.face(), f.Value, right-x)})
	}
	p.y += 24
}

func (p *pdfWriter) parties(parties [2]party) {
	const width = middle - left - gutter/2
	cells := []cell{{x: left}, {x: right - width}}
	for i, who := range parties {
		lines := append([]line{{noteFace, who.Heading}}, p.wrap(strongFace, who.Name, width)...)
		for _, text := range who.Lines {
			lines = append(lines, p.wrap(bodyFace, text, width)...)
		}
		cells[i].lines = lines
	}
	p.row(cells...)
	p.y += 26
}

// table lays out the items: figures take the width that they need, and names the rest.
func (p *pdfWriter) table(page layout) (head []cell, rows [][]cell) {
	rows = make([][]cell, len(page.Items))
	x := float64(right)
	figures := func(h heading, value func(item) string) {
		if h.Label == "" {
			return
		}
		lines := append([]line{{headingFace, h.Label}}, p.wrap(noteFace, h.Note, right-left)...)
		head = append([]cell{{x: x, right: true, lines: lines}}, head...)
		width := max(p.width(headingFace, h.Label), p.width(noteFace, h.Note))
		for i, it := range page.Items {
			rows[i] = append([]cell{{x: x, right: true, lines: p.wrap(bodyFace, value(it), right-left)}}, rows[i]...)
			width = max(width, p.width(bodyFace, value(it)))
		}
		x -= width + gutter
	}
	figures(page.Columns.Amount, func(i item) string { return i.Amount })
	figures(page.Columns.UnitPrice, func(i item) string { return i.UnitPrice })
	figures(page.Columns.Quantity, func(i item) string { return i.Quantity })
	for i, it := range page.Items {
		lines := append(p.wrap(bodyFace, it.Name, x-left), p.wrap(noteFace, it.When, x-left)...)
		rows[i] = append([]cell{{x: left, lines: lines}}, rows[i]...)
	}
	return append([]cell{{x: left, lines: []line{{headingFace, page.Columns.Item.Label}}}}, head...), rows
}

func (p *pdfWriter) items(page layout) {
	const (
		pad = 6
		// opening keeps the headline with the table's head and a first row.
		opening = 120
	)
	head, rows := p.table(page)
	drawHead := func() {
		p.row(head...)
		p.y += 4
		p.drawRule(left, 0.75, textColor)
	}
	p.reserve(opening)
	p.row(cell{x: left, lines: p.wrap(headlineFace, page.Headline, right-left)})
	p.y += 16
	drawHead()
	for _, cells := range rows {
		if p.reserve(height(cells...) + 2*pad) {
			drawHead()
		}
		p.y += pad
		p.row(cells...)
		p.y += pad
		p.drawRule(left, 0.5, hairline)
	}
	p.y += 10
}

func (p *pdfWriter) sums(sums []row) {
	const x, pad = middle + gutter/2, 3.5
	var (
		rows  [][]cell
		total float64
	)
	for _, s := range sums {
		cells := []cell{
			{x: x, lines: p.wrap(s.face(), s.Label, right-x-gutter/2-p.width(s.face(), s.Value))},
			{x: right, right: true, lines: []line{{s.face(), s.Value}}},
		}
		rows, total = append(rows, cells), total+height(cells...)+2*pad
	}
	p.reserve(total)
	for i, cells := range rows {
		if i > 0 {
			p.drawRule(x, 0.5, hairline)
		}
		p.y += pad
		p.row(cells...)
		p.y += pad
	}
}

func (p *pdfWriter) notice(n row) {
	text := cell{x: left, lines: append(p.wrap(strongFace, n.Label, right-left), p.wrap(bodyFace, n.Value, right-left)...)}
	p.y += 24
	p.reserve(height(text))
	p.row(text)
}

func (p *pdfWriter) footer(document, page string) {
	p.y = bottom + 20
	p.drawRule(left, 0.5, hairline)
	for i, l := range p.wrap(noteFace, document, right-left-gutter-p.width(noteFace, page)) {
		p.drawText(l, left, p.y+6+float64(i)*l.leading(), false)
	}
	p.drawText(line{noteFace, page}, right, p.y+6, true)
}
