// Package emailtext words the email that stores get, as text and HTML, in English and Arabic. It does no I/O.
package emailtext

import (
	"cmp"
	"embed"
	"errors"
	"html/template"
	"strconv"
	"strings"
	"unicode"

	"github.com/tollgate-billing/tollgate/internal/format/locale"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/notify"
)

var (
	//go:embed messages email.html
	files    embed.FS
	messages = locale.MustLoad(files)
	layout   = template.Must(template.ParseFS(files, "email.html"))
)

const defaultColor = "#0f766e"

// Writer is a notify.Writer.
type Writer struct{}

// Covers reports whether events of a type can have an email.
func (Writer) Covers(t subscription.EventType) bool { return composers[t] != nil }

// Write words the email of an event that it covers.
func (Writer) Write(context notify.EmailContext) (_ notify.Email, due bool, err error) {
	w := emailInput{context, messages.For(context.Details.Language)}
	c, due := composers[context.Event.Type](w)
	if !due {
		return notify.Email{}, false, nil
	}
	email, err := w.render(c)
	return email, err == nil, err
}

// content is what an email has to say, as plain text.
type content struct {
	Subject    string
	Paragraphs []string
	Rows       []row
	// Action is the label of the link.
	Action string
}

type row struct{ Label, Value string }

// add makes one more paragraph of the sentences.
func (c *content) add(sentences ...string) {
	c.Paragraphs = append(c.Paragraphs, strings.Join(sentences, " "))
}

// page is an email's content with all that surrounds it.
type page struct {
	content
	L                             *locale.Localizer
	Brand, Logo, Color, TextColor string
	Greeting, Link, LinkNote, Why string
}

func (w emailInput) render(c content) (notify.Email, error) {
	cat := w.State.Catalog()
	module, _ := cat.Module(w.Event.Module)
	product := cat.Brand.Name
	if product.IsZero() {
		product = module.Name
	}
	p := page{
		content: c, L: w.Localizer, Brand: w.Name(product), Logo: cat.Brand.LogoURL, Color: cmp.Or(cat.Brand.Color, defaultColor),
		Greeting: w.T("greeting.unnamed"), Link: w.Link,
		LinkNote: w.T("footer.link", "Days", int(notify.LinkLifetime/period.Day)), Why: w.T("footer.why", "Brand", product),
	}
	p.TextColor = textColorOn(p.Color)
	if w.Details.Name != "" {
		p.Greeting = w.T("greeting.named", "Name", w.Details.Name)
	}
	var html strings.Builder
	err := layout.Execute(&html, p)
	return notify.Email{To: w.Details.Email, Subject: oneLine(c.Subject), Text: p.text(), HTML: html.String()}, errors.Join(err, w.Err())
}

func (p page) text() string {
	blocks := append([]string{p.Greeting}, p.Paragraphs...)
	var rows []string
	for _, r := range p.Rows {
		rows = append(rows, r.Label+": "+r.Value)
	}
	if len(rows) > 0 {
		blocks = append(blocks, strings.Join(rows, "\n"))
	}
	return strings.Join(append(blocks, p.Action+":\n"+p.Link, p.LinkNote+"\n"+p.Why), "\n\n") + "\n"
}

// oneLine makes text fit for a header. Many inboxes show the marks that isolate a name as boxes, so those go too.
func oneLine(text string) string {
	return strings.Join(strings.Fields(strings.Map(func(r rune) rune {
		switch {
		case unicode.IsControl(r):
			return ' '
		case '\u2066' <= r && r <= '\u2069':
			return -1
		}
		return r
	}, text)), " ")
}

// textColorOn is black or white, whichever can be read on a color written as #rrggbb.
func textColorOn(color string) string {
	rgb, _ := strconv.ParseUint(strings.TrimPrefix(color, "#"), 16, 32)
	if brightness := 299*(rgb>>16) + 587*(rgb>>8&0xff) + 114*(rgb&0xff); brightness > 150_000 {
		return "#000000"
	}
	return "#ffffff"
}
