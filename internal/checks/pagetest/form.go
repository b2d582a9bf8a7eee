package pagetest

import (
	"maps"
	"net/url"
	"slices"
	"strings"

	"golang.org/x/net/html"
)

// Form is what a browser would send. An empty value stands for a box that is not ticked.
type Form struct {
	Action string
	Values url.Values

	page Page
	text string
	// buttons are those that send a value, by label.
	buttons map[string]button
	// pressed is the button that sends the form: the primary one, unless Press chose another.
	pressed button
}

type button struct{ name, value string }

// Forms are all the page's forms that post.
func (p Page) Forms() (all []Form) {
	for _, n := range p.elements("form") {
		if method, _ := attribute(n, "method"); method != "post" {
			continue
		}
		f := Form{Action: p.Request.URL.String(), Values: url.Values{}, page: p, text: visibleText(n), buttons: map[string]button{}}
		if action, ok := attribute(n, "action"); ok {
			f.Action = action
		}
		for field := range n.Descendants() {
			f.read(field)
		}
		all = append(all, f)
	}
	return all
}

func (f *Form) read(field *html.Node) {
	name, named := attribute(field, "name")
	value, _ := attribute(field, "value")
	kind, _ := attribute(field, "type")
	_, checked := attribute(field, "checked")
	_, selected := attribute(field, "selected")
	switch {
	case field.Data == "option":
		if name, _ = attribute(field.Parent, "name"); selected || !f.Values.Has(name) {
			f.Values.Set(name, value)
		}
	case !named || field.Data == "select":
	case field.Data == "button":
		f.buttons[visibleText(field)] = button{name, value}
		if class, _ := attribute(field, "class"); slices.Contains(strings.Fields(class), "primary") {
			f.pressed = button{name, value}
		}
	case field.Data == "textarea" && field.FirstChild != nil:
		f.Values.Set(name, field.FirstChild.Data)
	case checked || kind != "radio" && kind != "checkbox":
		f.Values.Set(name, value)
	case !f.Values.Has(name):
		f.Values.Set(name, "")
	}
}

// Form returns the first form of that name. "revoke" also finds one row's form, "revoke-ID".
func (p Page) Form(name string) Form {
	p.reader.t.Helper()
	for _, f := range p.Forms() {
		if f.Name() == name || strings.HasPrefix(f.Name(), name+"-") {
			return f
		}
	}
	p.Fail("has no form %q", name)
	return Form{}
}

// Name tells the form from the page's others.
func (f Form) Name() string { return f.Values.Get("_form") }

// With fills in fields, given as names and values in turn. Each must be in the form.
func (f Form) With(pairs ...string) Form {
	f.page.reader.t.Helper()
	f.Values = maps.Clone(f.Values)
	for i := 0; i < len(pairs); i += 2 {
		if !f.Values.Has(pairs[i]) {
			f.page.Fail("the form has no field %q", pairs[i])
		}
		f.Values.Set(pairs[i], pairs[i+1])
	}
	return f
}

// Says checks the form's own text, as it reads once its dialog is open.
func (f Form) Says(want string) Form {
	f.page.reader.t.Helper()
	if !strings.Contains(f.text, want) {
		f.page.Fail("the form %s says %q, want %q in it", f.Name(), f.text, want)
	}
	return f
}

// Holds checks fields, given as names and values in turn.
func (f Form) Holds(pairs ...string) Form {
	f.page.reader.t.Helper()
	for i := 0; i < len(pairs); i += 2 {
		if got := f.Values.Get(pairs[i]); got != pairs[i+1] {
			f.page.Fail("%s holds %q, want %q", pairs[i], got, pairs[i+1])
		}
	}
	return f
}

// Send posts the form by its primary button, as the visitor who was shown it.
func (f Form) Send() Page {
	f.page.reader.t.Helper()
	return f.page.reader.Send(f)
}

// Press sends the form by the button with that label.
func (f Form) Press(label string) Page {
	f.page.reader.t.Helper()
	b, ok := f.buttons[label]
	if !ok {
		f.page.Fail("the form has no button %q", label)
	}
	f.pressed = b
	return f.Send()
}

func (f Form) encode() string {
	values := maps.Clone(f.Values)
	if f.pressed.name != "" {
		values.Set(f.pressed.name, f.pressed.value)
	}
	return values.Encode()
}
